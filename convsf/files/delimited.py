"""From text to rows of cells: which character parts the columns, and parting them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice, pairwise

from convsf.errors import InputError
from convsf.files.cells import is_unit, is_value
from convsf.files.writing import FilePath

Row = tuple[int, list[str]]  # the row's number in the file, and its cells

SPACES = " "
ONE_COLUMN = "\n"
COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|[A-Z/0]+[!?])|%|//|```)")

_NAMED = {
    "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES,
    "whitespace": SPACES, "none": ONE_COLUMN,
}  # fmt: skip
_SAMPLE_LINES = 600
_LINES_IN_A_CELL = 20
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')
_DECIMAL_COMMA = re.compile(r"[-+−]?(?:\d+|\d{1,3}(?:\.\d{3})+),\d+(?:[eE][-+]?\d+)?")


def _lines(text: str) -> Iterator[str]:
    """Yield the lines without holding them all at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 18))
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _quoted(line: str, delimiter: str, strict: bool = False) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict), [])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == ONE_COLUMN:
        return [line.strip().strip('"')]
    if delimiter == SPACES:
        if '"' in line or "(" in line or "[" in line:
            return [quoted or word for quoted, word in _WORD.findall(line)]
        return line.split()
    try:
        return _quoted(line, delimiter) if '"' in line else line.split(delimiter)
    except csv.Error:
        return line.split(delimiter)


def _is_data(line: str) -> bool:
    words = line.split()
    return 2 * sum(map(is_value, words)) >= len(words) > 0


def _usual_width(lines: list[str], delimiter: str) -> int:
    widths = Counter(len(_split(line, delimiter)) for line in reversed(lines))
    return widths.most_common(1)[0][0] if widths else 0


def _comma_or_decimal(lines: list[str], data: list[str], path: FilePath) -> str:
    """Decide a file in which every comma could be a decimal comma, as in "12,5"."""
    first = next(i for i, line in enumerate(lines) if _is_data(line) or line == data[0])
    above = [_split(line, ",") for line in lines[max(first - 2, 0) : first]]
    width = _usual_width(data, ",")
    # "Strength, MPa" is one name.
    if any(len(names) >= width and not all(map(is_unit, names[1:])) for names in above):
        return ","
    if _usual_width(data, SPACES) > 1:
        return SPACES
    starts = [line.split(",")[0].strip() for line in data]
    years = all(re.fullmatch(r"(1[6-9]|20)\d\d", s) for s in starts) and starts == sorted(starts)
    if years and not above:
        return ","
    if above and not years and len(above[-1]) == 1:
        return ONE_COLUMN
    raise InputError(
        f"{path}: {data[0].strip()!r} may be one number or two; give `decimal=','` for one, "
        "or `delimiter=','` for two"
    )


def find_delimiter(text: str, path: FilePath, given: str | None, decimal: str | None) -> str:
    """Return the delimiter that was given or declared, or else the one that frees most values."""
    if given is not None:
        delimiter = _NAMED.get(str(given).lower(), str(given))
        if len(delimiter) != 1 or delimiter.isalnum() or delimiter == '"':
            raise InputError.must_be("delimiter", given, "one character, or tab, space or none")
        return delimiter
    if declared := re.match(r'"?sep=([^\w"\n])"?\n', text):
        return declared[1]
    filled = [line[:20_000] for line in islice(_lines(text), _SAMPLE_LINES) if line.strip()]
    lines = [line for line in filled if not COMMENT.match(line)]
    if not any(character.isdigit() for line in lines for character in line):
        lines = filled
    values = {
        mark: [sum(map(is_value, _split(line, mark))) if mark in line else 0 for line in lines]
        for mark in "\t;|,"
    }
    best = max(values, key=lambda mark: sum(values[mark]))
    data = [line for line, found in zip(lines, values[best], strict=True) if found]
    loose = [line for line in lines if best not in line and _is_data(line)]
    if not data and not loose:
        best = max(values, key=lambda mark: sum(mark in line for line in lines))
        if 2 * sum(best in line for line in lines) > len(lines):
            return best
        loose = [line for line in lines if any(map(is_value, line.split()))]
    if best == "," and data:
        words = (word for line in data for word in line.split() if "," in word)
        if all(map(_DECIMAL_COMMA.fullmatch, words)) and decimal != ".":
            if decimal == ",":
                return SPACES if _usual_width(data, SPACES) > 1 else ONE_COLUMN
            return _comma_or_decimal(filled, data, path)
    if len(loose) > len(data) or not data:
        alone = 2 * sum(map(is_value, loose)) > len(loose)  # such as "12 mm" or "1 234"
        spaced = _usual_width(loose, SPACES) > 1
        grouped = all(re.fullmatch(r"\s*\d+ +[\d.]+\s*", line) for line in loose)
        return SPACES if spaced and (grouped or not alone) else ONE_COLUMN
    if best == "\t" and _tabs_only_align(data):
        return SPACES
    return best


def _tabs_only_align(data: list[str]) -> bool:
    """Tell whether runs of tabs and spaces line the columns up, with no cell empty."""
    if len({len(line.split()) for line in data}) > 1:
        return False
    patterns = {tuple(bool(cell.strip()) for cell in line.split("\t")) for line in data}
    return len({len(pattern) for pattern in patterns}) > 1


def _aligned_spans(data: list[str], width: int) -> list[tuple[int, int]]:
    """Return where the columns lie, if the full rows are padded so that they line up."""
    full = [line for line in data if len(line.split()) == width]
    if len(full) < 2 or not any("  " in line for line in full) or any("\t" in x for x in full):
        return []
    places = zip(*([word.span() for word in re.finditer(r"\S+", x)] for x in full), strict=True)
    spans = [(min(a for a, _ in place), max(b for _, b in place)) for place in places]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """Put the words of a row with gaps into the columns under which they stand."""
    cells = [""] * len(spans)
    for word in re.finditer(r"\S+", line):
        under = [i for i, (a, b) in enumerate(spans) if word.start() < b and a < word.end()]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0]
    return cells


def _spaced_rows(text: str) -> Iterator[Row]:
    sample = islice(_lines(text), _SAMPLE_LINES)
    data = [x for x in sample if not COMMENT.match(x) and any(map(is_value, x.split()))]
    width = _usual_width(data, SPACES)
    spans = _aligned_spans(data, width)
    for number, line in enumerate(_lines(text), 1):
        comment = COMMENT.match(line)
        cells = _split(line[comment.end() :] if comment else line, SPACES)
        if len(cells) > width:  # names with spaces in them, set apart by wider gaps
            wide = re.split(r"\s{2,}|\t", line[comment.end() if comment else 0 :].strip())
            cells = wide if len(wide) == width else cells
        elif len(cells) < width and spans and not comment:
            cells = _placed(line, spans) or cells
        if comment:
            cells[:1] = [comment[0] + "".join(cells[:1])]
        yield number, cells


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield each row with its line's number. A stray quote spoils no row but its own."""
    if delimiter == SPACES:
        yield from _spaced_rows(text)
        return
    lines = enumerate(_lines(text), 1)
    ahead: deque[tuple[int, str]] = deque()
    while item := ahead.popleft() if ahead else next(lines, None):
        number, line = item
        if '"' not in line:
            yield number, line.split(delimiter)
        elif line.count('"') % 2 == 0 or delimiter == ONE_COLUMN:
            yield number, _split(line, delimiter)
        else:
            ahead.extend(islice(lines, _LINES_IN_A_CELL - len(ahead)))
            yield number, _continued(line, ahead, delimiter)


def _continued(line: str, ahead: deque[tuple[int, str]], delimiter: str) -> list[str]:
    """Split a line with an odd quote, taking from `ahead` the lines of a cell that runs on."""
    joined = line
    for taken in range(len(ahead) + 1):
        try:
            cells = _quoted(joined, delimiter, strict=True)
        except csv.Error:
            joined += "\n" + (ahead[taken][1] if taken < len(ahead) else "")
            continue
        for _ in range(taken):
            ahead.popleft()
        return cells
    return line.split(delimiter)
