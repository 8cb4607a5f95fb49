"""The values that go into a fit, with an account of every row of their file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from convsf.document import Document, Field, Result, Source, Table, counted, parts
from convsf.files.rows import row_list
from convsf.files.source import base_name
from convsf.records.seasons import AnnualMaxima
from convsf.records.services import ServiceColumn

# Part of a released key of `as_zero`, so it stays as it is. People see other words.
IMPLIED_ZERO = " (if that marks a gap, give --missing)"
_SHORT_SERIES = 15  # as many values as fit on a line


def values_text(values: NDArray[np.float64], unit: str) -> str:
    """Write a short series, or the range of a long one, so that a wrong column or unit is seen."""
    numbers = [
        f"{float(f'{value:.4g}'):g}"
        for value in (values.min(), values.max(), *values[:_SHORT_SERIES])
    ]
    if values.size > _SHORT_SERIES:
        return f"from {numbers[0]} to {numbers[1]} {unit}".strip()
    return f"{', '.join(numbers[2:])} {unit}".strip()


@dataclass(frozen=True, eq=False)
class Record(Result):
    """One column of a file, ready to be fitted.

    Attributes
    ----------
    source, column
        The names of the file and of the column.
    kind
        "maxima" or "strengths"; "daily" or "peaks" if the maxima were taken from a finer record
        or from a list of events.
    values, rows
        What is fitted, in `unit`, and the row of the file from which each value comes.
    unit, conversion
        "kN/m²" or "m/s" if the values were converted, else ""; and a sentence on what was done.
    rows_read, rows_used
        The rows below the header, and those that count: the difference is in `left_out`.
    left_out, as_zero
        The numbers of the rows that were left out, by reason; and of those read as zero, by sign.
    maxima
        For a daily record, its complete and incomplete years.
    sha256
        The digest of the file's bytes.
    density
        The density of snow in kg/m³ with which a depth was converted, if one was given.
    warnings
        What may be wrong with the file, or with the way in which it was read.
    years
        The year of each value (for a winter, that in which it begins; 0 for none), if known.
    stated_unit
        The unit of the values: `unit`, or else the one that the file states, or "".
    where, selection
        The conditions that the rows meet; and sentences on those, and on the months that count.
    doubts
        Those of the `warnings` which say that the column may not suit its job.
    """

    source: str
    column: str
    kind: str
    values: NDArray[np.float64] = field(repr=False)
    rows: NDArray[np.int64] = field(repr=False)
    unit: str
    conversion: str
    rows_read: int
    rows_used: int
    left_out: dict[str, NDArray[np.int64]] = field(repr=False)
    as_zero: dict[str, NDArray[np.int64]] = field(repr=False)
    maxima: AnnualMaxima | None = field(repr=False)
    sha256: str = field(default="", repr=False)
    density: float | None = None
    warnings: tuple[str, ...] = ()
    years: NDArray[np.int64] | None = field(default=None, repr=False)
    stated_unit: str = ""
    where: str = ""
    selection: str = ""
    doubts: tuple[str, ...] = ()
    _member: str = field(default="", repr=False)
    _known: ServiceColumn | None = field(default=None, repr=False)

    @property
    def origin(self) -> Source:
        """The file and the column, as results cite them."""
        name = base_name(self.source)
        return Source(f"{name}{self._place}", file=name, sha256=self.sha256)

    @property
    def _place(self) -> str:
        member = f" ({self._member})" if self._member else ""
        return f"{member}, column {self.column!r}{self.where and f', rows with {self.where}'}"

    @property
    def service_sources(self) -> tuple[Source, ...]:
        """Where the meaning of a weather service's column was read, if it is such a column."""
        return (self._known.source,) if self._known else ()

    def account(self) -> list[tuple[str, str]]:
        """Return what was done with the file, as labels and sentences."""
        return [(each.label, each.text) for each in self.fields() if each.label]

    def fields(self) -> list[Field]:
        """Return the account of the file, as parts of a document."""
        left = self.rows_read - self.rows_used
        lines = [
            parts.field("File", self.source + self._place),
            parts.field("Rows", f"{self.rows_read} read, {self.rows_used} used, {left} left out"),
            parts.data(
                file=self.source, sha256=self.sha256, column=self.column, unit=self.unit or None,
                conversion=self.conversion or None, rows_read=self.rows_read,
                rows_used=self.rows_used, rows_left_out=left,
                left_out={reason: len(rows) for reason, rows in self.left_out.items()},
                read_as_zero={sign: len(rows) for sign, rows in self.as_zero.items()},
                where=self.where or None, stated_unit=self.stated_unit or None,
            ),
        ]  # fmt: skip
        if known := self._known:
            meaning = f"{known}: {known.element.quantity}, in {known.unit_names}"
            meaning = meaning.removesuffix(", in ")
            lines.append(parts.field("Recognised as", meaning))
        for reason, rows in self.left_out.items():
            lines.append(parts.field("Left out", f"{reason}: {row_list(rows)}"))
        for sign, rows in self.as_zero.items():
            sign = sign.replace(IMPLIED_ZERO, " (if that marks a gap, give `missing`)")
            lines.append(parts.field("Read as zero", f"{sign}: {counted(len(rows), 'row')}"))
        if self.maxima:
            lines += self.maxima.fields()
        if self.conversion:
            lines.append(parts.field("Converted", self.conversion))
        return [*lines, parts.field("Values", values_text(self.values, self.stated_unit))]

    def table(self) -> Table:
        """Return the values with their rows in the file, for CSV."""
        columns: dict[str, Any] = {"row": self.rows.tolist(), "value": self.values.tolist()}
        if maxima := self.maxima:
            columns = {"year": maxima.years, "date": maxima.dates.astype(str).tolist(), **columns}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return Table((), rows, csv=list(columns))

    def document(self) -> Document:
        what = "test results" if self.kind == "strengths" else "annual maxima"
        return Document(
            "Record of measurements",
            [f"{self.origin} gives {self.values.size} {what}. {self.selection}".strip()],
            [*self.fields(), self.table()],
            self.warnings,
            [self.origin, *self.service_sources],
        )
