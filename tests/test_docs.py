"""The manual is true: its examples print what it shows, and its lists are those of the program."""

import datetime
import importlib.util
import re
from collections import Counter
from pathlib import Path

import pytest

import convsf
from convsf.cli.main import COMMANDS, options_of
from convsf.cli.options import spellings

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def _script(name):
    spec = importlib.util.spec_from_file_location(name, ROOT / "scripts" / "manual" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


examples, api, input_tables = map(_script, ("doc_examples", "api_reference", "input_tables"))


def _read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def _table(heading):
    """Return the rows of the first table under a heading of commands.md, as lists of cells."""
    section = _read("docs/commands.md").split(f"## {heading}\n")[1]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "---" not in line]


def _names(cell):
    return re.findall(r"`([^`]+)`", cell)


@pytest.fixture(scope="module")
def options():
    """The options of each command."""
    return {
        name: {flag for each in options_of(name).items() for flag in spellings(*each)}
        for name in COMMANDS
    }


@every_page
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stale = [
        "\n".join(["The page shows:", *shown, "but the output is:", *real[:60]])
        for _, shown, real in examples.run_page(page.read_text(encoding="utf-8"), str(page))
        if not examples.matches(shown, real)
    ]
    remedy = f"To rewrite them: python scripts/manual/doc_examples.py {page.relative_to(ROOT)}"
    assert not stale, "\n\n".join([*stale, remedy])


@every_page
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", examples.FENCE.sub("", page.read_text(encoding="utf-8")))
    links = re.findall(r"\]\((?![a-z]+:)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_tables_of_inputs_are_those_of_the_declarations():
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    assert list(map(input_tables.rewritten, texts)) == texts, "run scripts/manual/input_tables.py"
    stale = "<!-- inputs of snow -->\n\n| `--missed` | Old words | 1 |\n"
    assert input_tables.rewritten(stale).endswith("In one winter | 0 |\n")


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]+)", _read("README.md").split("## Manual")[1]))
    assert linked == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_every_command_is_listed_with_its_outputs(options):
    head, *rows = _table("The commands")
    assert [_names(row[0])[0] for row in rows] == list(options)
    for row in rows:
        command = _names(row[0])[0]
        for flags, cell in zip(head[2:], row[2:], strict=True):
            for flag in _names(flags):
                assert cell == ("yes" if flag in options[command] else "no"), (command, flag)


def test_shared_options_are_listed_with_commands_that_have_them(options):
    for _, flags, commands in _table("Shared options")[1:]:
        having = {name for name in options if options[name] >= set(_names(flags))}
        assert set(_names(commands)) <= having, flags


def test_no_shared_option_is_omitted_or_invented(options):
    named = set(re.findall(r"--[a-z][a-z0-9-]*", _read("docs/commands.md"))) - {"--help"}
    uses = Counter(flag for flags in options.values() for flag in flags)
    # Two commands may use one name by chance, for different things.
    assert {flag for flag in uses if uses[flag] > 2} <= named <= set(uses)


def test_the_python_reference_is_up_to_date():
    up_to_date = _read("docs/api.md") == api.reference()  # a diff of the two would take long
    assert up_to_date, "To rewrite it: python scripts/manual/api_reference.py"


def test_the_python_reference_describes_every_public_name():
    described = re.findall(r"^### (?:class )?`(\w+)`", api.reference(), re.MULTILINE)
    assert sorted(described) == sorted(["Result", *convsf.__all__, *convsf.report.__all__])


def test_a_docstring_becomes_markdown():
    docstring = (
        "Sum.\n\nParameters\n----------\na, b : float\n    Two\n    terms.\nc\n    ``None``.\n\n"
        "Notes\n-----\nFast."
    )
    assert api.as_markdown(docstring) == (
        "Sum.\n\n*Parameters*\n\n- `a`, `b` (float): Two terms.\n- `c`: `None`.\n\n*Notes*\n\nFast."
    )


@pytest.mark.parametrize(
    "text",
    [
        "```sh\npip install .\nconvsf buckling --json > a && convsf buckling \\\n  --curve z\n```",
        "```sh\nconvsf buckling --json > a\nconvsf buckling  # exit code 2\n```",
        '```text title="a"\n1\n```\n```python\nimport os\n```\n'
        "```python\nassert not os.path.exists('a')\n```",
    ],
)
def test_a_broken_example_is_noticed(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        list(examples.run_page(text, "page.md"))
    assert (tmp_path / "a").read_text()


@pytest.mark.parametrize(
    ("shown", "real", "same"),
    [
        ("Pf  1.0323044540e-4 ± 5e-14", "Pf 1.032304454e-4 ± 1e-13", True),
        ("1.0323044540e-4 ± 5e-15", "1.0323044550e-4 ± 5e-15", False),
        ("1.0323044540e-4 ± 5e-14", "1.03230e-4 ± 5e-9", False),
        ("1.0323 ± 5e-4", "1.0323 ± 0.0005", False),
        ("a  1.295857237  5e-11", "a 1.295857238 6e-11", True),
        ("1.295857237", "1.295857239", False),
        ("1.033", "1.034", False),
        ("3 rows", "4 rows", False),
        ("β = -1.2", "β = 1.2", False),
        ("reached", "not reached", False),
        ("made on 2001-02-03", f"made on {datetime.date.today()}", True),
        ("largest on 2001-02-03", "largest on 2001-02-04", False),
        ("a|...|d|...", "a|b|c|d|e", True),
        ("a|...|d", "a|b|c|d|e", False),
        ("b|...", "a|b", False),
        ("a", "a|b", False),
    ],
)
def test_only_rounding_and_gaps_are_passed_over(shown, real, same):
    assert examples.matches(shown.split("|"), real.split("|")) == same


def test_a_stale_output_is_rewritten_with_its_gaps(tmp_path):
    code = "```python\nfor word in 'one two three four five'.split():\n    print(word, 2)\n```\n\n"
    page = tmp_path / "page.md"
    page.write_text(f"{code}```text\none 1\n...\nfour 1\n...\n```\n\nText.\n\n```text\nx\n```\n")
    assert examples.rewrite(page) == 1
    assert page.read_text() == (
        f"{code}```text\none 2\n...\nfour 2\n...\n```\n\nText.\n\n```text\nx\n```\n"
    )
