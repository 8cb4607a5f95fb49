"""What one cell holds: a number in some spelling, a date, a sign for "no value", or words."""

import re
import unicodedata
from collections.abc import Collection
from itertools import islice

# Marks a number that a workbook stored as one: no decimal convention applies to it.
STORED = "\x01"

_ABSENT = frozenset(
    {"na", "n/a", "n.a.", "n.a", "nan", "null", "none", "missing", "nd", "n.d.", "k.a.", "<na>",
     "#n/a", "#nv", "?"}
)  # fmt: skip
_DASHES = str.maketrans({"−": "-", "–": "-", "‐": "-", "—": "-", "’": "'"})
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
        rf"|[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?)"
    )
    for mark, other in (".,", ",.")
}
_UNGROUP = {
    ".": str.maketrans("", "", ", '"),
    ",": str.maketrans(",", ".", ". '"),
}
_DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3,9}[-., ]+\d{2,4}"
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4})(?:[T:]\S*| +\d\d?:\S*(?: [A-Za-z]+| \+\d{4})?)?"
    r"|\d{4}\s?[-/–]\s?\d{1,4}|\d{1,2}:\d\d(?::\d\d)?"
)
_MEASURE = re.compile(r"[<>~≈≤≥]\s*-?[\d.,]+|-?\d[\d.,]*\s?(?:[*%]|[^\W\d][\w/²³]{0,5})")
_UNIT = re.compile(
    r"[\[(].*[\])]|-+|%|°\w?|deg ?\w?|units?:?|[mck]?m[²³23]?|in|inch(es)?|ft|[kmg]?(n|pa)|kg|t|"
    r"psf|psi|ksi|kips?|k?nm|kt|mph|y|yrs?|mo|dy|hr|y{2,4}[-/.]?(mm[-/.]?dd)?|[a-z]{1,3}/[a-z]\S{0,2}",
    re.IGNORECASE,
)
# A hyphen within a word is no minus sign.
_SIGN = re.compile(r"[<>=!≤≥≠+±*'′%‰]|(?<![^\W_])-|-(?![^\W_])")


def tidy(cell: str) -> str:
    """Return a cell with plain digits, spaces and minus signs."""
    if cell.isascii():
        return cell.strip()
    # NFKC would turn a footnote mark or a power, as in 10², into a digit.
    parts = re.split("([²³¹⁰⁴-⁹₀-₉])", cell)
    parts[::2] = (unicodedata.normalize("NFKC", part) for part in parts[::2])
    return "".join(parts).translate(_DASHES).strip()


def as_number(cell: str, decimal: str) -> float | None:
    """Read a tidy cell with the given decimal mark; None if it is no number in that spelling."""
    if cell.startswith(STORED):
        return float(cell[1:])
    match = _SPELLING[decimal].fullmatch(cell)
    if match is None:
        return None
    return float(cell.translate(_UNGROUP[decimal]) if match[1] or decimal == "," else cell)


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def is_absent(cell: str) -> bool:
    """Tell whether a tidy cell is one of the usual signs for "no value"."""
    return cell.casefold() in _ABSENT or not cell.strip("-.*/_")


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a number with a unit, and so not a name."""
    cell = tidy(cell)
    return is_number(cell) or bool(_DATE.fullmatch(cell) or _MEASURE.fullmatch(cell))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip())) and cell.strip().casefold() not in _ABSENT


def folded(name: str) -> str:
    """Return a name without its differences of case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare(name: str) -> str:
    """Return the letters and digits of a name, so that "Snow depth" is "snow_depth"."""
    return re.sub(r"[\W_]+", "", folded(name))


def without_brackets(name: str) -> str:
    return re.sub(r"[\[(].*?[\])]", "", folded(name))


def without_unit(name: str) -> str:
    """Return the letters and digits of a name, less what it has in brackets."""
    return bare(without_brackets(name))


def signs_agree(typed: str, name: str) -> bool:
    """Tell whether `bare` drops nothing that tells two names apart: M+ and M-, or 1.5 and 15.

    The signs of `name` need not be typed, but any that are typed must be its own.
    """
    texts = [tidy(folded(each)) for each in (typed, name)]
    signs = [_SIGN.findall(each) for each in texts]
    digits = [re.findall(r"\d+", each) for each in texts]
    return digits[0] == digits[1] and signs[0] in ([], signs[1])


def shown(cell: str) -> str:
    """Quote a cell for a message."""
    cell = cell.replace(STORED, "").strip()
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def some_of(cells: Collection[str], most: int = 8) -> str:
    """Quote the first few of many cells for a message."""
    return ", ".join([*map(shown, islice(cells, most)), *(["..."] if len(cells) > most else [])])
