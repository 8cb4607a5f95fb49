"""A table from a file as people save it. All of the package's files of rows are read here."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.errors import InputError
from convsf.files import decoding, ghcn
from convsf.files.archive import ZIP, unpack
from convsf.files.body import Body
from convsf.files.cells import STORED, bare, folded, shown, signs_agree, without_brackets
from convsf.files.delimited import Row, find_delimiter, split_rows
from convsf.files.layout import Layout, find_layout, has_comments, summary_cells
from convsf.files.numbers import (
    NOT_A_NUMBER,
    Missing,
    NumberColumn,
    decimal_marks,
    missing_codes,
    read_cells,
    split_missing,
    why_no_number,
)
from convsf.files.source import File, base_name, read_content
from convsf.files.workbook import Merged, read_sheet, with_merged

FORMAT = ("encoding", "delimiter", "decimal", "sheet", "header_row")  # options of `read_table`
_HEAD_ROWS = 400


def _alike(typed: str, name: str) -> bool:
    return bare(typed) == bare(name) != "" and signs_agree(typed, name)


# Whether a typed name means a column's, from the strictest test to the loosest.
_SAME_NAME: tuple[Callable[[str, str], bool], ...] = (
    lambda typed, name: typed.strip() == name.strip(),
    lambda typed, name: folded(typed) == folded(name),
    _alike,
    lambda typed, name: _alike(typed, without_brackets(name)),
)


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows of data of a file. A column is given by its name, in any case, or its number from 1.

    Attributes
    ----------
    source, sha256
        The file's name, and the digest of its bytes.
    names, units
        Of each column; "" where the file gives none.
    header_row
        The number of the row of names, if there is one.
    rows
        The number in the file of each row of data.
    faults
        The rows whose cells do not fit the columns, each with a sentence on what is wrong.
    skipped
        The rows below the header that are not data (comments, totals, notes), by reason.
    member
        The name of the file within a zip archive, or "".
    is_dly
        Whether the file has NOAA's fixed-width format; its `rows` then count days, not lines.
    number_warnings
        Those of the `warnings` that concern the numbers, and not only the words.
    """

    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    header_row: int | None
    rows: NDArray[np.int64] = field(repr=False)
    faults: dict[int, str] = field(repr=False)
    skipped: dict[str, list[int]] = field(repr=False)
    # A column is kept as one text, parted by NULs: millions of small strings would fill the memory.
    _columns: list[str] = field(repr=False)
    _delimiter: str = field(repr=False)
    _decimal: str | None = field(repr=False)
    _code_page: str = field(repr=False)  # if it had to be guessed
    sha256: str = field(repr=False)
    member: str = ""
    is_dly: bool = field(default=False, repr=False)
    number_warnings: tuple[str, ...] = field(default=(), repr=False)
    _merged: Sequence[Merged] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> tuple[str, ...]:
        """A label for each column, by which it can be asked for."""
        return tuple(map(self.label, range(len(self.names))))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may be wrong with the table's words or numbers."""
        if not self._code_page:
            return self.number_warnings
        return (
            *self.number_warnings,
            f"{self.source} is not UTF-8, and was read as {self._code_page}. If a name looks "
            "wrong, give `encoding`, such as cp1250, cp1251 or cp1253.",
        )

    def label(self, index: int) -> str:
        """Return the name of the column at `index` (from 0), or else "column 3"."""
        return self.names[index] or f"column {index + 1}"

    def heading(self, index: int) -> str:
        """Return the column's label, with the unit that stands below it."""
        return self.label(index) + (f" ({self.units[index]})" if self.units[index] else "")

    def listing(self, indices: Iterable[int] | None = None) -> str:
        """Return the columns' numbers and names, for a message."""
        if indices is None:
            indices = (i for i, name in enumerate(self.names) if name or not any(self.names))
        items = [f"{i + 1} {shown(self.names[i])}".removesuffix(" ''") for i in indices]
        return ", ".join([*items[:40], "..."] if len(items) > 40 else items)

    def place(self, *indices: int) -> str:
        """Return the file and these columns, to begin a message (internal)."""
        return f"{self.source}, column {self.listing(indices)}"

    def index(self, column: str | int, argument: str = "column") -> int:
        """Return the place of a column, from 0. An exact name goes before one in another case.

        A refusal is about the `argument` that named the column.
        """
        if isinstance(column, str) and column.strip():
            spellings = [
                [*self.readings(name), *([self.heading(i)] if self.units[i] else [])]
                for i, name in enumerate(self.names)
            ]
            for same in _SAME_NAME:
                found = [
                    i for i, each in enumerate(spellings) if any(same(column, x) for x in each)
                ]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f"{self.source}: {column!r} may be any of the columns "
                        f"{self.listing(found)}; give the column's number",
                        path=argument,
                    )
        number = str(column).strip().removeprefix("column ")
        if number.isdecimal() and 1 <= int(number) <= len(self.names):
            return int(number) - 1
        hint = checks.near_miss(column, self.names)
        if self._code_page and not "".join(self.names).isascii():
            hint += "; the file is not UTF-8, so its names may need `encoding`, as in cp1250"
        elif holders := [i for i in range(len(self.names)) if column in self.sample(i)]:
            choice = shown(f"{self.names[holders[0]] or holders[0] + 1}={column}")
            hint = f"; to use the rows of {column!r}, give `where={choice}` and the values' column"
        elif not hint:
            where = f"row {self.header_row}" if self.header_row else "no row"
            hint = f" ({where} was taken as the header; see `header_row` and `delimiter`)"
        raise InputError(
            f"{self.source} has no column {column!r}; it has {self.listing()}{hint}", path=argument
        )

    def text(self, column: str | int) -> list[str]:
        """Return a column's cells, one for each of `rows`, without the spaces around them."""
        joined = unicodedata.normalize("NFC", self._columns[self.index(column)])
        return [cell.strip() for cell in joined.replace(STORED, "").split("\0")]

    def readings(self, text: str) -> list[str]:
        """Return a name or a cell, and what it would be in other code pages if one was guessed."""
        return [text, *decoding.other_readings(text, self._code_page)]

    def totals(self, except_in: Collection[int] = ()) -> NDArray[np.bool_]:
        """Return the rows that a column, other than these (from 0), labels as a total or a mean."""
        found = np.zeros(len(self), dtype=bool)
        for index, joined in enumerate(self._columns):
            if index not in except_in and (totals := summary_cells(joined)) is not None:
                found |= totals
        return found

    def sample(self, index: int, size: int = 200) -> list[str]:
        """Return the first cells that are not blank of the column at `index` (from 0)."""
        cells = re.finditer(r"[^\0\s][^\0]*", self._columns[index])
        return [cell[0].strip() for cell in islice(cells, size)]

    def numbers(
        self,
        column: str | int,
        *,
        missing: Missing = (),
        codes: bool = True,
        strict: bool = True,
        only: NDArray[np.bool_] | None = None,
        merged: bool = False,
    ) -> NumberColumn:
        """Return a column as numbers, one for each of `rows`, with NaN where there is none.

        Parameters
        ----------
        missing
            Further texts or numbers that mean "no value". "none" turns `codes` off.
        codes
            Whether -999 and its like mean "no value".
        strict
            Whether to refuse a row that does not fit the columns, or a cell such as "12 mm" that
            may hide a value. Otherwise these are only listed in the result's `faults`, as words
            always are.
        only
            Which of `rows` to read. The others get NaN, whatever they hold, and no reason.
        merged
            Whether a number in merged cells counts in each of their rows, or only in the first.
        """
        index = self.index(column)
        where = self.place(index)
        cells = self._columns[index].split("\0")
        covered = np.zeros(len(self), dtype=bool)
        for each in () if merged else self._merged:
            if each.column == index:
                covered[slice(*self.rows.searchsorted([each.top, each.bottom], "right"))] = True
        unwanted = np.zeros_like(covered) if only is None else ~only
        for place in np.flatnonzero(unwanted).tolist():
            cells[place] = ""
        values, doubtful = read_cells(cells, self._decimal, self._delimiter, self._decimal_marks)
        if doubtful:
            first = next(i for i, cell in enumerate(cells) if cell in doubtful)
            raise InputError(
                f"{where}, row {self.rows[first]}: the mark in {shown(cells[first])} may separate "
                "decimals or thousands; give the decimal mark as `decimal='.'` or `decimal=','`"
            )
        texts, stated = split_missing(missing)
        misfit = np.isin(self.rows, list(self.faults)) & ~unwanted
        covered &= ~np.isnan(values)
        values[misfit | covered | np.isinf(values)] = np.nan
        left_out: dict[str, list[int]] = defaultdict(list)
        if covered.any():
            left_out["merged with the cell above"] = self.rows[covered].tolist()
        faults = {row: self.faults[row] for row in self.rows[misfit].tolist()}
        if faults:
            left_out["cells that do not fit the columns"] = list(faults)
            if strict:
                raise InputError(f"{self.source}, row {min(faults)}: {faults[min(faults)]}")
        verdicts: dict[str, tuple[str, str | None]] = {}
        empty = np.flatnonzero(np.isnan(values) & ~misfit & ~covered & ~unwanted)
        for place, row in zip(empty.tolist(), self.rows[empty].tolist(), strict=True):
            cell = cells[place]
            if cell not in verdicts:
                verdicts[cell] = why_no_number(cell, texts, self._decimal)
            reason, fault = verdicts[cell]
            left_out[reason].append(row)
            if fault:
                faults[row] = fault
                if strict and reason == NOT_A_NUMBER and re.match(r"(?s)[^#]*\d|\s*=", cell):
                    raise InputError(
                        f"{where}, row {row}: {fault} (to leave it out, give "
                        f"`missing={shown(cell)}`)"
                    )
        by_reason = {reason: np.array(rows) for reason, rows in left_out.items()}

        def leave_out(found: list[float]) -> None:
            for code in found:
                if (hit := values == code).any():
                    by_reason[f"code {code:.12g}"] = self.rows[hit]
                    values[hit] = np.nan

        leave_out(stated)
        if codes and "none" not in texts:
            leave_out(missing_codes(values, self.rows, where))
        return NumberColumn(self.label(index), values, self.rows, by_reason, faults)

    def _decimal_marks(self) -> set[str]:
        return decimal_marks(cell for i in range(len(self.names)) for cell in self.sample(i))


def read_table(
    path: File,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    expect: Iterable[str | int | None] = (),
    summaries: bool | Literal["plain"] = True,
) -> DataTable:
    """Read a CSV, TSV, whitespace, .xlsx or .dly table of up to 5,000,000 rows and 500 MB.

    The file may be packed as zip, gzip, bzip2 or xz; the limit then holds for what is unpacked.
    Each option is found from the file if it is not given; where the file is ambiguous, an
    `InputError` names the option to give.

    Parameters
    ----------
    path
        A file's path, or a binary file object, whose `name` is used only as a label.
    encoding
        Such as "utf-8" or "cp1250".
    delimiter
        One character, "tab", "space" (any run of whitespace) or "none" (one column).
    decimal
        "." or ",".
    sheet
        A workbook's sheet, by name or by number from 1; or the name of a file in a zip archive.
    header_row
        The number of the row of names; 0 if there is none.
    expect
        Columns that will be asked for. Their names help to find the header and the sheet.
    summaries
        Whether closing rows labelled "Total", "Mean" and so on are set aside, with closing notes.
        With "plain", labels that may also name a case, such as "max" or "n", stay.
    """
    if decimal is not None:
        decimal = {"point": ".", "dot": ".", "comma": ","}.get(str(decimal).lower(), decimal)
        if decimal not in (".", ","):
            raise InputError.must_be("decimal", decimal, "'.' or ','")
    if header_row is not None:
        header_row = checks.count("header_row", header_row, 0)
    names = [name for name in expect if isinstance(name, str) and not name.strip().isdecimal()]
    path, sha256, content = read_content(path)
    content, member = unpack(content, path, sheet, names)
    if member and folded(str(sheet)) in (folded(member), folded(base_name(member))):
        sheet = None
    rows: Iterator[Row]
    merged: list[Merged] = []
    warnings: tuple[str, ...] = ()
    guessed, dly = "", False
    if content.startswith(ZIP):
        (rows, merged, warnings), delimiter = read_sheet(content, path, sheet, names), ""
    elif sheet is not None:
        what = f"its table is the file {member!r}" if member else "is text and not a workbook"
        raise InputError.of(
            "sheet", f"is {sheet!r}, but {path} {'is an archive, and ' if member else ''}{what}"
        )
    else:
        text, guessed = decoding.decode(content, path, encoding)
        dly = ghcn.is_dly(text)
        if text.count("\n") > decoding.MAX_ROWS + _HEAD_ROWS:
            raise InputError(f"{path} has too many rows: {decoding.LIMITS}")
        if re.match(r'(?i)\s*(<!doctype|<html|<\?xml|\[?\s*\{\s*")', text):
            raise InputError(f"{path} is HTML, XML or JSON; save its table as .csv or .xlsx")
        if dly:
            rows, delimiter, header_row = ghcn.dly_rows(text, path), ",", 1
        else:
            delimiter = find_delimiter(text, path, delimiter, decimal)
            rows = split_rows(text, delimiter)
    del content
    layout, body = _gather(rows, path, delimiter, header_row, names, summaries, merged)
    return DataTable(
        path, body.padded(layout.names), body.padded(layout.units), layout.header_row,
        np.concatenate(body.rows), body.faults, dict(body.skipped),
        ["\0".join(blocks) for blocks in body.columns], delimiter, decimal, guessed, sha256,
        member, dly, warnings, merged,
    )  # fmt: skip


def _gather(
    rows: Iterator[Row],
    path: str,
    delimiter: str,
    header_row: int | None,
    expect: list[str],
    summaries: bool | str,
    merged: list[Merged],
) -> tuple[Layout, Body]:
    """Find the header, and gather the rows below it into columns."""
    rows = (row for row in rows if "".join(row[1]).strip())
    head = list(islice(rows, _HEAD_ROWS + (header_row or 0)))
    if not head:
        raise InputError(f"{path} is empty")
    comments = has_comments(head)
    layout = find_layout(head, comments, header_row, expect)
    if header_row and layout.header_row is None:
        raise InputError.of("header_row", f"is {header_row}, but {path} has nothing in that row")
    body = Body(layout, head[layout.start :], delimiter, comments)
    rows = chain(head[layout.start :], rows)
    body.take(with_merged(rows, merged) if merged else rows, summaries)
    if not body.rows:
        raise InputError(f"{path} has no rows of data below its header")
    return layout, body
