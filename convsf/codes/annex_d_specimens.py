"""The tests in a file's columns, with an account of the rows that hold none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf.document import Field, Source, data, field
from convsf.errors import InputError, Message
from convsf.files.numbers import Missing
from convsf.files.rows import RowUse, row_list
from convsf.files.source import File, base_name
from convsf.files.table import read_table
from convsf.numerics.arrays import Array
from convsf.records.columns import require_numbers
from convsf.records.filters import Where, choose_rows
from convsf.records.record import values_text
from convsf.records.selection import Numbers
from convsf.records.series import specimen_warnings
from convsf.records.suitability import strength_doubts
from convsf.records.units import same_unit, unit_text


@dataclass(frozen=True, eq=False)
class Specimens:
    """The `values` of each of the `columns`, in the file's `rows` that have them all."""

    file: str
    columns: tuple[str, ...]
    values: tuple[Array, ...]
    rows: list[int]
    left_out: dict[str, list[int]]
    source: Source
    unit: str  # of the test results, if the file states it
    where: str
    selection: str

    def fields(self) -> list[Field]:
        """Return the lines that say what was read."""
        return [
            data(
                file=self.file,
                columns=self.columns,
                left_out=self.left_out,
                where=self.where or None,
            ),
            field("file", f"{self.file}: {' against '.join(self.columns)}"),
            field("values", values_text(self.values[0], self.unit)),
            *(
                field("left out", f"{row_list(rows)} ({why})")
                for why, rows in self.left_out.items()
            ),
        ]


def _unit_doubts(units: list[str]) -> Iterator[str]:
    if all(units) and not same_unit(units[0], units[-1]):
        yield Message(
            f"The tests are in {units[0]}, but the model's values are in {units[-1]}. Nothing is "
            "converted, so the result is wrong by the ratio of these units.",
            "predicted",
        )


def read_specimens(
    file: File,
    columns: Sequence[str | int],
    missing: Missing,
    where: Where,
    skip_rows: Numbers | None = None,
    **file_format: Any,
) -> Specimens:
    """Read the columns of tests. A test that lacks a number is left out, with a warning."""
    table = read_table(file, expect=columns, **file_format)
    name = table.source
    columns = columns or ([1] if len(table.columns) == 1 else [])
    if not columns:
        raise InputError(f"choose the tests' column with `measured`; {name} has {table.listing()}")
    places = []
    for column, argument in zip(columns, ("measured", "predicted"), strict=False):
        places.append(table.index(column, argument))
        require_numbers(table, places[-1], argument)
    if len(set(places)) < len(places):
        raise InputError("`measured` and `predicted` name the same column, but must name two")
    row_use = RowUse(table)
    chosen = choose_rows(table, row_use, where, places[:1], skip_rows, missing)
    deselected, settled = set(row_use.left_out), {*places, *chosen.settled}
    # One prediction may be merged over several specimens; a merged result is still one test.
    read = [
        table.numbers(place + 1, missing=missing, only=row_use.used, merged=place != places[0])
        for place in places
    ]
    for each in read:
        for reason, rows in each.left_out.items():
            row_use.drop(f"{each.name}: {reason}", np.isin(table.rows, rows))
    left_out = {reason: rows.tolist() for reason, rows in row_use.left_out.items()}
    gaps = "; ".join(
        f"{row_list(left_out[why])} ({why})" for why in left_out if why not in deselected
    )
    if not row_use.used.any():
        raise InputError(f"{name} has no test with numbers: {gaps}", path="measured")
    values = tuple(each.values[row_use.used] for each in read)
    units = [unit_text(table.heading(place)) for place in places]
    warnings = (
        *(Message(each, "measured") for each in strength_doubts(table, places[0], values[0])),
        *_unit_doubts(units),
        *chosen.warnings,
        *table.number_warnings,
        *([f"These tests have no number, and are left out: {gaps}."] if gaps else []),
        # A model is tested on many series on purpose; one property is not.
        *specimen_warnings(table, row_use.used, settled, groups=len(places) == 1),
    )
    return Specimens(
        name,
        tuple(each.name for each in read),
        values,
        table.rows[row_use.used].tolist(),
        left_out,
        Source(f"The tests: {base_name(name)}", False, base_name(name), table.sha256, warnings),
        units[0],
        chosen.text,
        chosen.sentence(len(table)),
    )
