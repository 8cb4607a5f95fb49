"""Rewrite the manual's tables of inputs from the declarations in convsf/calculations/.

    python scripts/manual/input_tables.py

Such a table follows the line `<!-- inputs of COMMAND -->`. Its first column chooses the options,
and the rest is written here. `tests/test_docs.py` fails if a table is out of date.
"""

import re
from pathlib import Path

from convsf.calculations import declared_class
from convsf.cli.options import flag, meaning
from convsf.errors import MARK

ROOT = Path(__file__).resolve().parents[2]
_TABLE = re.compile(r"^(<!-- inputs of ([\w-]+) -->\n\n)((?:\|.*\n)+)", re.MULTILINE)


def _table(found: re.Match[str]) -> str:
    declared = declared_class(found[2]).options()
    lines = ["| Option | Meaning | Default |", "|---|---|---|"]
    for option in re.findall(r"^\| `--([\w-]+)", found[3], re.MULTILINE):
        each = declared[option.replace("-", "_")]
        text = MARK.sub(lambda mark: f"`{flag(mark['name'])}`", meaning(each))
        text = text.removesuffix(".").replace("*", r"\*")
        lines.append(f"| `--{option}` | {text} | {each.if_absent or '–'} |")
    return found[1] + "\n".join(lines) + "\n"


def rewritten(text: str) -> str:
    """Return a page with its tables as the declarations give them."""
    return _TABLE.sub(_table, text)


if __name__ == "__main__":
    for page in (ROOT / "docs").glob("*.md"):
        page.write_text(rewritten(page.read_text(encoding="utf-8")), encoding="utf-8")
