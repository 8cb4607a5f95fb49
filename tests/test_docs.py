"""Every example of the README and the docs runs: a page at a time, top to bottom."""

import re
import shlex
import textwrap
from pathlib import Path

import pytest

from convsf.cli.main import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def convsf_commands(block):
    """Yield the arguments of each `convsf` command in a shell block, and its output file."""
    for line in block.replace("\\\n", " ").splitlines():
        if not line.startswith("convsf "):
            continue
        for command in line.split(" && "):
            program, *words = shlex.split(command, comments=True)
            if program == "convsf":
                yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def run_page(text, name, capsys):
    namespace = {"__name__": "__main__"}
    for fence in FENCE.finditer(text):
        info, block = fence[1], textwrap.dedent(fence[2])
        if title := re.search(r'title="([^"]+)"', info):
            Path(title[1]).write_text(block, encoding="utf-8")
        elif info.strip() == "python":
            # The blank lines make a traceback give the line of the page.
            above = "\n" * text.count("\n", 0, fence.start(2))
            exec(compile(above + block, name, "exec"), namespace)
        elif info.strip() == "sh":
            for arguments, saved in convsf_commands(block):
                capsys.readouterr()
                code = run(arguments)
                out, err = capsys.readouterr()
                assert code == 0, f"convsf {shlex.join(arguments)}\n{err}"
                if saved:
                    Path(saved).write_text(out, encoding="utf-8")


@every_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text(encoding="utf-8"), str(page), capsys)


@every_page
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    links = re.findall(r"\]\((?![a-z]+:)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "text",
    [
        "```sh\npip install .\nconvsf buckling --json > a && convsf buckling \\\n  --curve z\n```",
        '```text title="a"\n1\n```\n```python\nimport os\n```\n'
        "```python\nassert not os.path.exists('a')\n```",
    ],
)
def test_a_broken_example_is_noticed(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        run_page(text, "page.md", capsys)
    assert (tmp_path / "a").read_text()
