"""Run the examples of a docs page, and rewrite the outputs that it shows from the real ones.

    python scripts/manual/doc_examples.py docs/snow.md

A `text` block directly after a `python` or `sh` block shows that block's output, and a line `...`
in it stands for lines left out. A block with a `title="name"` is saved as that file. Of a shell
block only the `convsf` commands run, except `serve`; one that ends in `# exit code 2` must fail so,
and its message is its output. `tests/test_docs.py` does the same for every page, and compares.
"""

import contextlib
import datetime
import difflib
import io
import re
import shlex
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from convsf.cli.main import run

FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
GAP = "..."
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_FIGURE = re.compile(rf"({_NUMBER})(?: ± ({_NUMBER}))?")
_DATE = r"\d{4}-\d\d-\d\d"
# Another processor rounds otherwise. That moves an error estimate, which has one digit, and the
# last digit of a long number; a number printed in full is right only to the default rtol.
_ERROR_RATIO = 5
_SMALL_ERROR = Decimal("1e-6")
_LONG = 7
_RTOL = Decimal("1e-9")


class Output(NamedTuple):
    """An output as the page shows it, and as it really is. `block` is its place in the page."""

    block: re.Match[str]
    shown: list[str]
    real: list[str]


def _run_shell(block: str) -> None:
    for line in block.replace("\\\n", " ").splitlines():
        if not line.startswith("convsf "):
            continue
        expected = re.search(r"# exit code (\d)$", line)
        for command in line.split(" && "):
            program, *words = shlex.split(command, comments=True)
            if program != "convsf" or words[:1] == ["serve"]:  # the server would never return
                continue
            saved = words[-1] if words[-2:-1] == [">"] else None
            out, err = io.StringIO(), io.StringIO()
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
                code = run(words[:-2] if saved else words)
            assert code == (int(expected[1]) if expected else 0), f"{command}\n{err.getvalue()}"
            if saved:
                Path(saved).write_text(out.getvalue(), encoding="utf-8")
            else:
                print(out.getvalue() or err.getvalue(), end="")


def run_page(text: str, name: str) -> Iterator[Output]:
    """Run a page's examples from top to bottom in the current folder; yield each shown output."""
    namespace = {"__name__": "__main__"}
    printed, end = None, 0
    for fence in FENCE.finditer(text):
        info, block = fence[2].strip(), textwrap.dedent(fence[3])
        if info == "text" and printed is not None and not text[end : fence.start()].strip():
            real = printed.replace(str(Path.cwd()), ".")
            yield Output(fence, block.rstrip().splitlines(), real.rstrip().splitlines())
        with contextlib.redirect_stdout(io.StringIO()) as out:
            if title := re.search(r'title="([^"]+)"', info):
                Path(title[1]).write_text(block, encoding="utf-8")
            elif info == "python":
                # The blank lines make a traceback give the line of the page.
                above = "\n" * text.count("\n", 0, fence.start(3))
                exec(compile(above + block, name, "exec"), namespace)
            elif info == "sh":
                _run_shell(block)
        printed, end = out.getvalue() if info in ("python", "sh") else None, fence.end()


def _similar_errors(first: Decimal, second: Decimal) -> bool:
    return max(first, second) <= _ERROR_RATIO * min(first, second)


def _same_figure(shown: tuple[str, str], real: tuple[str, str]) -> bool:
    """Whether two numbers, each with its error or "", differ only as two machines might."""
    if shown == real:
        return True
    first, second = Decimal(shown[0]), Decimal(real[0])
    if shown[1] and real[1]:
        errors = Decimal(shown[1]), Decimal(real[1])
        one_notation = ("e" in shown[0]) == ("e" in shown[1]) or shown[0] == "0"
        return one_notation and _similar_errors(*errors) and abs(first - second) <= sum(errors)
    if shown[1] or real[1]:
        return False
    digits = sorted(len(each.as_tuple().digits) for each in (first, second))
    if digits[1] == 1:  # an error estimate that stands alone, as in a table
        return first < _SMALL_ERROR and _similar_errors(first, second)
    last_place = Decimal(10) ** max(int(each.as_tuple().exponent) for each in (first, second))
    within = abs(first - second) <= max(last_place, _RTOL * first)
    return digits[0] >= _LONG and digits[1] - digits[0] <= 2 and within


def same_line(shown: str, real: str) -> bool:
    """Whether a line is the real one, but for rounding, the width of columns and today's date."""
    if str(datetime.date.today()) in real:
        shown, real = (re.sub(_DATE, "date", each) for each in (shown, real))
    shown, real = (re.sub("-{2,}", "--", " ".join(each.split())) for each in (shown, real))
    if _FIGURE.sub("0", shown) != _FIGURE.sub("0", real):
        return False
    return all(map(_same_figure, _FIGURE.findall(shown), _FIGURE.findall(real)))


def matches(shown: list[str], real: list[str]) -> bool:
    """Whether the lines shown are the real ones, with any number of lines for each gap."""
    reached = {0}
    for line in shown:
        if line.strip() == GAP:
            reached = set(range(min(reached), len(real) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(real) and same_line(line, real[i])}
        if not reached:
            return False
    return len(real) in reached


def refreshed(shown: list[str], real: list[str]) -> list[str]:
    """Return the real lines that are most like those shown, with the gaps kept."""
    pieces: list[list[str]] = [[]]
    for line in shown:
        if line.strip() == GAP:
            pieces.append([])
        else:
            pieces[-1].append(line)
    if len(pieces) == 1:
        return real
    first, *middle, last = pieces
    lines, place = real[: len(first)], len(first)
    for piece in middle:
        likeness = {
            start: difflib.SequenceMatcher(
                None, "\n".join(piece), "\n".join(real[start : start + len(piece)])
            ).ratio()
            for start in range(place, len(real) - len(last) - len(piece) + 1)
        }
        if likeness:
            start = max(likeness, key=likeness.__getitem__)
            place = start + len(piece)
            lines += [GAP, *real[start:place]]
    return [*lines, GAP, *real[max(place, len(real) - len(last)) :]]


def rewrite(page: Path) -> int:
    """Replace each output of a page that is not the real one, and return how many there were."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        stale = [each for each in run_page(text, str(page)) if not matches(each.shown, each.real)]
    for block, shown, real in reversed(stale):
        lines = "".join(f"{block[1]}{line}".rstrip() + "\n" for line in refreshed(shown, real))
        text = text[: block.start(3)] + lines + text[block.end(3) :]
    page.write_text(text, encoding="utf-8")
    return len(stale)


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for each in sys.argv[1:]:
        print(f"{each}: {rewrite(Path(each).resolve())} rewritten")
