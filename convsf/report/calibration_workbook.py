"""A result's document as an .xlsx workbook: its text on the first sheet, and a sheet a table."""

import datetime
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from convsf.document import Document, Field, Paragraph, Part, Result, Section, Table
from convsf.document.exchange import plain, tables
from convsf.errors import InputError
from convsf.files.writing import FilePath, write_whole
from convsf.version import __version__

__all__ = ["write_workbook"]

_NUMBER = re.compile(r"(?P<sign>[-+]?)\d+(?:\.(?P<decimals>\d+))?(?P<percent> %)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767  # Excel's limits for a sheet's name and a cell
_WIDEST = 60  # characters, for a column


def _lines(parts: Sequence[Part | None]) -> Iterator[list[str]]:
    for part in parts:
        if isinstance(part, Field) and part.label is not None:
            yield [part.label, part.text]
        elif isinstance(part, Paragraph):
            yield [part.text]
        elif isinstance(part, Section):
            yield from ([], [part.title]) if part.title else ()
            yield from _lines(part.parts)


def _summary(document: Document) -> Iterator[list[str]]:
    yield [document.title]
    yield [f"Computed on {datetime.date.today().isoformat()} with convsf {__version__}."]
    yield from ([f"File: {x.file}", f"SHA-256 {x.sha256}"] for x in document.sources if x.file)
    yield []
    yield from ([line] for line in document.conclusion)
    yield from ([f"Warning: {warning}"] for warning in document.warnings)
    yield []
    yield from _lines(document.parts)
    yield from ([str(source)] for source in document.sources if not source.file)


class _Sheet:
    """Writes rows. Text is always stored as text, so that a spreadsheet never runs it."""

    def __init__(self, book: Any, title: str, widths: Iterable[int]) -> None:
        from openpyxl.utils import get_column_letter

        # Two characters are left for the number that openpyxl gives a repeated name.
        self._sheet = book.create_sheet(re.sub(r"[][\\/?*:']", " ", title)[: _LONGEST_NAME - 2])
        for index, width in enumerate(widths, 1):
            self._sheet.column_dimensions[get_column_letter(index)].width = min(width, _WIDEST) + 3

    def cell(self, value: Any, numeric: bool = False, bold: bool = False) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Font

        if not isinstance(value, str) or not value:
            return plain(value) if value != "" else None
        if numeric and (found := _NUMBER.fullmatch(value)):
            cell = WriteOnlyCell(self._sheet, float(value.replace(" %", "e-2")))
            digits = "0." + "0" * len(found["decimals"]) if found["decimals"] else "0"
            cell.number_format = digits + (" %" if found["percent"] else "")
            return cell
        cell = WriteOnlyCell(self._sheet, _NOT_IN_XML.sub("\ufffd", value)[:_LONGEST_TEXT])
        cell.data_type = "s"
        if bold:
            cell.font = Font(bold=True)
        return cell

    def write(
        self, header: Iterable[str], rows: Iterable[Iterable[Any]], numeric: Sequence[bool] = ()
    ) -> None:
        self._sheet.freeze_panes = "A2"
        self._sheet.append([self.cell(text, bold=True) for text in header])
        for row in rows:
            self._sheet.append(
                [self.cell(x, i < len(numeric) and numeric[i]) for i, x in enumerate(row)]
            )


def _write_table(book: Any, table: Table) -> None:
    """Write a table as people see it, with numbers as numbers; or its data, with every digit."""
    if table.columns:
        header = [column.heading for column in table.columns]
        rows = [[column.text(row) for column in table.columns] for row in table.rows]
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        sheet = _Sheet(book, table.title or "Table", widths)
        sheet.write(header, rows, [column.numeric for column in table.columns])
    elif keys := table.csv:
        sheet = _Sheet(book, table.title or "Data", (max(len(key), 14) for key in keys))
        sheet.write(keys, ([row.get(key) for key in keys] for row in table.rows))


def workbook_bytes(result: Result) -> bytes:
    """Return the content of the workbook's file."""
    import openpyxl

    if not isinstance(result, Result):
        raise InputError.must_be("result", result, "a result, such as a Calibration")
    document, book, stream = result.document(), openpyxl.Workbook(write_only=True), io.BytesIO()
    title, *lines = _summary(document)
    _Sheet(book, "Summary", (28, _WIDEST)).write(title, lines)
    for table in tables(document.parts):
        _write_table(book, table)
    book.save(stream)
    return stream.getvalue()


def write_workbook(result: Result, path: FilePath) -> None:
    """Write a result as an .xlsx workbook, with a sheet for each of its tables."""
    write_whole(path, workbook_bytes(result))
