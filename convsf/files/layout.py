"""Where a table's header and data lie among titles, comments, units and totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from convsf.files.cells import STORED, bare, is_absent, is_unit, is_value, tidy, without_unit
from convsf.files.delimited import COMMENT, Row

_PLAIN_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum(me|ma)?|somme|suma|totale|totaal|totalt|gesamt|yhteensä|razem|"
    r"celkem|итого|всего|合计|合計|mean( values?)?|averages?|avg|median|mittel(wert)?|durchschnitt|"
    r"moyenne|m[eé]dia|promedio|gemiddelde?|medel(värde)?|gjennomsnitt|gennemsnit|keskiarvo|"
    r"średnia|průměr|átlag|среднее|平均值?|std\.? ?dev|st\. ?dev|standard deviation|"
    r"standardabweichung|écart.type|variance|sd",
    re.IGNORECASE,
)
# Below measurements, such a word also counts within a longer label, as in "Mean of all years".
_SUMMARY = re.compile(
    rf"(.*\W)?(?=[^\W\d]{{3}})({_PLAIN_SUMMARY.pattern}|quantile?|fra[ck]tile?|characteristic)(\W.*)?|"
    r"sd|max(imum)?|min(imum)?|count|n|std|cov|cv|ø|⌀|x̄|mw|yht|all years|合计|合計|平均值?",
    re.IGNORECASE,
)
# Such a cell between NULs. Two letters are as likely to be a code.
_SUMMARY_CELL = re.compile(rf"(?i)\0 *(?=[^\W\d]{{3}})(?:{_PLAIN_SUMMARY.pattern})[ :.]*\0")
_GRADE = re.compile(r"(?i) *(average|m[eé]dia|mittel|moyenne|gemiddeld|medel) *")
SUMMARY = "a total or other summary"
_LONGEST_PREAMBLE = 40


@dataclass(frozen=True)
class Layout:
    """The names and units of the columns, and the index of the first row of data."""

    names: list[str]
    units: list[str]
    header_row: int | None
    start: int


def filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def extent(cells: Sequence[str]) -> int:
    """Return the number of cells up to the last that is not blank."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def _is_word(cell: str) -> bool:
    return not is_absent(tidy(cell)) and not is_value(cell)


def _uncommented(cells: list[str]) -> list[str]:
    return [re.sub(r"^\s*(#+|%+|//)", "", cells[0]), *cells[1:]]


def _is_units(cells: list[str]) -> bool:
    words = [cell for cell in _uncommented(cells) if cell.strip()]
    units = [word for word in words if is_unit(word) and word.strip("- ")]
    return bool(units) and not any(map(is_value, words)) and 2 * len(units) >= len(words)


def has_comments(head: list[Row]) -> bool:
    """Tell whether "#" starts a comment, and not the label of each row as in "#12"."""
    with_values = [cells for _, cells in head if any(map(is_value, cells[1:]))]
    labelled = sum(bool(re.fullmatch(r"\s*#\s?\w+\s*", cells[0])) for cells in with_values)
    return labelled <= 0.9 * len(with_values)


def _value_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns that hold mostly numbers or dates, judged away from the titles."""
    rows = [cells for cells in rows if any(map(is_value, cells))]
    rows = rows[len(rows) // 2 :][-60:]
    columns = []
    for index in range(max(map(len, rows), default=0)):
        cells = [row[index] for row in rows if index < len(row)]
        values = sum(map(is_value, cells))
        if values and values >= sum(map(_is_word, cells)):
            columns.append(index)
    return columns


def matches(cells: list[str], wanted: set[str]) -> int:
    """Return how many cells have one of the `wanted` bare names, with or without a unit."""
    return sum(bool(wanted & {bare(cell), without_unit(cell)}) for cell in cells)


def _labelled_alike(cells: list[str], below: list[str]) -> bool:
    """Tell whether two rows begin with labels that differ only in a number, as T1 and T2 do."""
    first, second = (re.sub(r"\d+", "0", row[0].strip()) for row in (cells, below))
    return first == second and "0" in first and _is_word(cells[0]) and len(cells) == len(below)


def _names_numbered_columns(cells: list[str]) -> bool:
    """Tell whether a row is a header such as "year, month, 1, 2, ..., 31"."""
    numbers = [cell.strip().lstrip(STORED) for cell in dropwhile(_is_word, cells[: extent(cells)])]
    if not (7 <= len(numbers) < extent(cells) and all(map(str.isdecimal, numbers))):
        return False
    return bool(np.all(np.diff(list(map(int, numbers))) == 1))


def _guess_header(head: list[Row], comment: list[bool], wanted: set[str]) -> int | None:
    """Return the index of the row of names: the one with words above the columns of values."""
    rows = [(i, cells) for i, (_, cells) in enumerate(head) if not comment[i]]
    columns = _value_columns([cells for _, cells in rows])
    if not columns:
        return max(rows, key=lambda row: filled(row[1]))[0] if rows else None

    def tally(cells: list[str]) -> tuple[int, int]:
        under = [cells[index] for index in columns if index < len(cells)]
        return sum(map(_is_word, under)), sum(map(is_value, under))

    above: list[int] = []
    first = None
    for i, cells in rows:
        words, values = tally(cells)
        if i + 1 < len(head) and _labelled_alike(cells, head[i + 1][1]) and above:
            break  # a test that gave no number, as in "T1, failed"
        if values > words or (values and above and filled(cells) >= filled(head[above[-1]][1])):
            first = i if first is None else first
            if not _is_detail(head, i):
                break
        elif words and 2 * (words + values) >= len(columns):
            if first is not None:
                # Details such as "Altitude, 45" end at an empty row, or at a wider one.
                gap = head[i][0] > head[i - 1][0] + 1
                if not (gap or filled(cells) > 2 or matches(cells, wanted)):
                    break
                above, first = [], None
            if not values or words > values:
                above.append(i)
    if not above:
        width = max(columns) + 1
        stop = len(head) if first is None else first
        above = [
            i
            for i in range(max(stop - 3, 0), stop)
            if (comment[i] and extent(head[i][1]) >= width and not tally(head[i][1])[1])
            or (not comment[i] and filled(head[i][1]) > 1 and not tally(head[i][1])[1])
        ]

    def rank(i: int) -> tuple[int, bool, bool, int]:
        cells = head[i][1]
        # Names such as "y, m, d" look like units, but units stand below a row about as full.
        units = _is_units(cells) and i > 0 and 2 * filled(head[i - 1][1]) > filled(cells)
        named = not units and not any(re.search(r"\s-?\d+\.\d+$", c) for c in cells)
        return matches(cells, wanted), tally(cells)[0] >= len(columns) and named, named, i

    return max(above, key=rank, default=None)


def _is_ruled(cells: list[str]) -> bool:
    return bool(re.fullmatch(r"[-=_:+ ]*[-=_]{3}[-=_:+ ]*", "".join(cells)))


def _below_titles(
    head: list[Row], comment: list[bool], wanted: set[str], guess: int | None
) -> int | None:
    """Return the row of names directly above the even rows of data, if `guess` is only a title.

    Titles that hold numbers, such as "SKIP 10", look like the start of the data.
    """
    rows = [(i, c) for i, (_, c) in enumerate(head) if not comment[i] and not _is_ruled(c)]
    columns = _value_columns([cells for _, cells in rows])
    if not columns:
        return guess
    width = max(extent(cells) for _, cells in rows[-3:])

    def is_data(cells: list[str]) -> bool:
        under = [cells[index] for index in columns if index < len(cells)]
        return (
            extent(cells) <= width and any(map(is_value, under)) and not any(map(_is_word, under))
        )

    start = next((k for k in range(len(rows)) if all(is_data(c) for _, c in rows[k : k + 3])), 0)
    if start > 1 and _is_units(rows[start - 1][1]) and extent(rows[start - 2][1]) == width:
        start -= 1
    if not start or (guess is not None and rows[start - 1][0] <= guess):
        return guess
    index, names = rows[start - 1]
    if filled(names) != width or any(map(is_value, names)):
        return guess
    if any(is_data(cells) for i, cells in rows[:start] if guess is None or i > guess):
        return guess
    if guess is None:
        return index
    title = head[guess][1]
    between = any(is_value(cell) for _, cells in head[guess:index] for cell in cells)
    better = matches(names, wanted) >= matches(title, wanted)
    better = better and not _labelled_alike(names, rows[start][1])
    return index if better and (extent(title) != width or (between and width > 1)) else guess


def _is_detail(head: list[Row], index: int) -> bool:
    """Tell whether a row with a value may be a line such as "Altitude, 45" above the header."""
    cells = [cell for cell in head[index][1] if cell.strip()]
    return index < _LONGEST_PREAMBLE and len(cells) <= 2 and _is_word(cells[0])


def find_layout(
    head: list[Row], comments: bool, header_row: int | None, expect: Sequence[str]
) -> Layout:
    """Find the header among a file's first rows, none of them empty.

    `expect` holds names that the caller will ask for; they settle which row is the header.
    """
    comment = [comments and bool(COMMENT.match(cells[0])) for _, cells in head]
    wanted = set(map(bare, expect)) - {""}
    if header_row is not None:
        index = next((i for i, (number, _) in enumerate(head) if number == header_row), None)
    else:
        index = _guess_header(head, comment, wanted)
        index = _below_titles(head, comment, wanted, index)
        if wanted and (index is None or not matches(head[index][1], wanted)):
            found = [
                i
                for i, (_, cells) in enumerate(head)
                if matches(cells, wanted) and not any(map(is_value, cells))
            ]
            widest = max((filled(cells) for _, cells in head[-20:]), default=0)
            found = [i for i in found if 2 * filled(head[i][1]) > widest]
            # A block of details above the table may name the column too, but is narrower.
            index = max(found, key=lambda i: filled(head[i][1]), default=index)
        if index is None:
            index = next((i for i, row in enumerate(head) if _names_numbered_columns(row[1])), None)
    if index is None:
        values = (i for i, (_, cells) in enumerate(head) if not comment[i] and _is_data(cells))
        return Layout([], [], None, 0 if header_row == 0 else next(values, 0))
    number, cells = head[index]
    names = [_clean(cell) for cell in (_uncommented(cells) if comment[index] else cells)]
    units: list[str] = []
    start = index + 1
    while start < min(len(head), index + 4):
        cells = head[start][1]
        if not units and _is_units(cells):
            units = [_clean(cell).strip("[]()") for cell in _uncommented(cells)]
        elif not _is_ruled(cells):
            break
        start += 1
    return Layout(names, units, number, start)


def _is_data(cells: list[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and 3 * values >= filled(cells)


def _clean(name: str) -> str:
    return " ".join(name.replace(STORED, "").split())


def closing_rows(tail: list[Row], width: int, plain_only: bool) -> dict[int, str]:
    """Return the numbers of the totals and notes that end a table, each with what it is."""
    closing: dict[int, str] = {}
    summary = _PLAIN_SUMMARY if plain_only else _SUMMARY
    columns = _value_columns([cells for _, cells in tail])
    for index in range(len(tail) - 1, 0, -1):
        number, cells = tail[index]
        place, label = next((i, cell.strip()) for i, cell in enumerate(cells) if cell.strip())
        # A word that other rows have in the same column is a category, not a label.
        repeated = any(row[place : place + 1] == [cells[place]] for _, row in tail[:index])
        plain = re.sub(r"[\[(].*", "", label).strip(" :.=")
        is_label = (
            summary.fullmatch(plain) and (plain.lower() != "n" or place in columns) and not repeated
        )
        # Below the row "Max", an unlabelled row may give the years in which the maxima occurred.
        continues = place > 0 and not plain_only and _SUMMARY.fullmatch(tail[index - 1][1][0])
        if (is_label and not _labelled_alike(cells, tail[index - 1][1])) or continues:
            closing[number] = SUMMARY
        elif (
            width > 1 and _is_note(cells, place, columns) and not (plain_only and filled(cells) > 1)
        ):
            closing[number] = "a note below the table"
        else:
            break
    return closing


def summary_cells(column: str) -> NDArray[np.bool_] | None:
    """Return which cells of a column, parted by NULs, label a total or a mean within the table."""
    if not _SUMMARY_CELL.search(f"\0{column}\0"):
        return None
    cells = column.split("\0")
    distinct = set(cells)
    labels = {cell for cell in distinct if _SUMMARY_CELL.match(f"\0{cell}\0")}
    # Among a few other words that repeat, such as "good" and "poor", "average" is a grade.
    if 2 * len(distinct) < len(cells) and any(
        len(x) > 2 and _is_word(x) for x in distinct - labels
    ):
        labels = {label for label in labels if not _GRADE.fullmatch(label)}
    found = np.array([cell in labels for cell in cells])
    return found if 0 < found.mean() <= 1 / 3 else None  # more would label the rows of data


def _is_note(cells: list[str], place: int, columns: list[int]) -> bool:
    first = cells[place].strip()
    if not _is_word(first) or place > min(columns, default=0):
        return False
    prose = first.endswith(":") or first.startswith(("©", "*")) or ": " in first
    return prose or (filled(cells) == 1 and (place in columns or first.count(" ") > 1))
