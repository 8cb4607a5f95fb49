"""From an .xlsx workbook to rows of cells."""

import datetime
import io
import re
import threading
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from convsf.checks import near_miss
from convsf.errors import InputError
from convsf.files.cells import STORED, bare, folded, is_number
from convsf.files.decoding import LIMITS, MAX_BYTES
from convsf.files.delimited import Row
from convsf.files.layout import matches
from convsf.files.writing import FilePath

# Any element may have a namespace prefix, as in <x:f>.
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FORMULA_END = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*"
_NO_RESULT = re.compile(_FORMULA_END + rb"(?!<(?:\w+:)?v>[^<]|\s)")
_WITH_RESULT = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>-?[0.]*[1-9]")
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# The filters of warnings belong to the process, and two threads could restore each other's.
_WARNINGS_LOCK = threading.Lock()


def _text(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return STORED + repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value).replace("\0", "").replace(STORED, "")


def _open(content: bytes, results: bool = True) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)


def _rows(sheet: Any, formulas: Any = None, stale: bool = False) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
    if formulas is None:
        yield from ([_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
        return
    # A formula that was never calculated must not pass for a blank, nor for the 0 that some
    # programs write in its place. It is given as its text, which is then refused as a number.
    formulas.reset_dimensions()
    for cells, sources in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        texts = []
        for cell, source in zip(cells, sources, strict=True):
            empty = cell.data_type == "n" and (cell.value is None or (stale and cell.value == 0))
            formula = empty and source.data_type == "f"
            texts.append(
                _text(getattr(source.value, "text", source.value) if formula else cell.value)
            )
        yield texts


def _choose(book: Any, path: FilePath, sheet: str | int | None, expect: Sequence[str]) -> Any:
    sheets = book.worksheets
    titles = [each.title for each in sheets]
    if sheet is not None:
        for each in sheets:
            if isinstance(sheet, str) and folded(each.title) == folded(sheet):
                return each
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(sheets):
            return sheets[int(sheet) - 1]
        raise InputError.of(
            "sheet",
            f"is {sheet!r}, but {path} has {', '.join(map(repr, titles))}"
            + near_miss(sheet, titles),
        )
    sheets = [each for each in sheets if each.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    tops = {each: list(islice(_rows(each), 200)) for each in sheets}
    wanted = set(map(bare, expect))
    tables = [s for s in sheets if sum(any(map(is_number, row)) for row in tops[s]) >= 1]
    named = [each for each in tables if any(matches(row, wanted) for row in tops[each])]
    longer = [s for s in tables if sum(any(map(is_number, row)) for row in tops[s]) >= 3]
    found = named or longer or tables or sheets[:1]
    if len(found) > 1:
        listed = ", ".join(repr(each.title) for each in found)
        raise InputError(f"{path} has tables on the sheets {listed}; choose one with `sheet`")
    return found[0]


class Merged(NamedTuple):
    """Cells of one column (from 0) that are merged from the row `top` to the row `bottom`."""

    column: int
    top: int
    bottom: int


class Sheet(NamedTuple):
    """A sheet's rows, its merged cells, and what the user should know of its numbers."""

    rows: Iterator[Row]
    merged: list[Merged]
    warnings: tuple[str, ...]


@contextmanager
def _reading(path: FilePath) -> Iterator[None]:
    try:
        # The warnings are about styles and extensions, which hold no values.
        with _WARNINGS_LOCK, warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is damaged, or is not an .xlsx workbook; save its table as .xlsx or .csv"
        ) from error


def _numbered(rows: Iterator[list[str]], path: FilePath) -> Iterator[Row]:
    numbered = enumerate(rows, 1)
    while True:
        with _reading(path):
            block = list(islice(numbered, 5000))
        if not block:
            return
        yield from block


def read_sheet(
    content: bytes, path: FilePath, sheet: str | int | None, expect: Sequence[str]
) -> Sheet:
    """Return the sheet that was asked for, or the only one that holds a table."""
    with _reading(path), zipfile.ZipFile(io.BytesIO(content)) as archive:
        from openpyxl.utils import range_boundaries

        if sum(item.file_size for item in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{path}, when unpacked, is too large: {LIMITS}")
        chosen = _choose(_open(content), path, sheet, expect)
        # Read-only openpyxl gives neither the merged cells nor the workbook's own flag.
        xml = archive.read(chosen._worksheet_path)
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        stale = bool(_FORMULA.search(xml)) and any(map(_TO_CALCULATE.search, books))
        check = stale or _NO_RESULT.search(xml)
        formulas = _open(content, results=False)[chosen.title] if check else None
        ranges = (range_boundaries(found.decode()) for found in _MERGED.findall(xml))
        merged = [Merged(left - 1, top, bottom) for left, top, _, bottom in ranges if bottom > top]
    warning = (
        f"{path} says that its formulas must be calculated again, so their results may be out of "
        "date. Open the file in a spreadsheet and save it."
    )
    rows = _numbered(_rows(chosen, formulas, stale), path)
    return Sheet(rows, merged, (warning,) if stale and _WITH_RESULT.search(xml) else ())


def with_merged(rows: Iterable[Row], merged: list[Merged]) -> Iterator[Row]:
    """Yield the rows, with the text of each merged cell in all of the rows that it covers."""
    starting = defaultdict(list)
    for each in merged:
        starting[each.top].append(each)
    open_cells: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        for column, (bottom, text) in open_cells.items():
            if number <= bottom:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        for column, _, bottom in starting.get(number, ()):
            open_cells[column] = bottom, "".join(cells[column : column + 1])
        yield number, cells
