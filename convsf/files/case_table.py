"""A table with one case in each row: which input each column gives, and which rows are bad."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.document import Column, Source, Table, counted
from convsf.errors import InputError, Message
from convsf.files.cells import bare, shown, signs_agree, without_brackets, without_unit
from convsf.files.source import File, base_name
from convsf.files.table import DataTable, read_table

BLOCK = 10_000
MOST_NAMED = 20  # rows that get a warning of their own
PER_CENT = "give fractions in place of per cent, 0.2 for 20 %"
_YES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BRACKETS = re.compile(r"[(\[](?!\s*[-–1]?\s*[)\]])")  # with more in them than "no unit"


def read_case_table(file: File, names: Collection[str], **reading: Any) -> DataTable:
    """Read a table whose header has some of these names."""
    # A closing "Mean" is left out, but a row that is named "max" is a case like any other.
    return read_table(file, **reading, expect=names, summaries="plain")


def yes_or_no(name: str, cell: str) -> bool:
    """Read a cell that stands for a tick."""
    return _YES[checks.choice(name, cell, _YES)]


def meaning(written: str, known: Mapping[str, str]) -> str | None:
    """Return the input that a heading names. `known` has the input of each spelling.

    Case and spaces do not matter, unless they tell two inputs apart. With a sign, as in "-beta",
    a heading is something else.
    """
    if (plain := re.sub(r"\s*[(\[].*[)\]]$", "", written).strip()) in known:
        return known[plain]
    signed = without_brackets(written).replace("%", "")
    for key in (bare(written), without_unit(written)):
        found = [x for x in known if bare(x) == key and signs_agree(signed, key)]
        if found:
            return known[min(found, key=lambda x: not plain.startswith(x.partition(".")[0]))]
    return None


def named_columns(
    table: DataTable,
    known: Mapping[str, str],
    given: Collection[str] = (),
    only_shared: Callable[[int, str], bool] = lambda *_: False,
) -> dict[str, int]:
    """Return the place of each column that gives an input, refusing those that only seem to.

    A column that nearly names an input is taken as a label only if that input is `given`.
    `only_shared` tells from a column's place and input whether that must be the same in all rows.
    """
    found: dict[str, int] = {}
    others = []
    for index, written in enumerate(table.names):
        where = table.place(index)
        if (name := meaning(written, known)) is None:
            others.append((written, where))
        elif only_shared(index, name):
            raise InputError(f"{where}: this cannot differ by row; give it as `{name}`")
        elif name in found:
            raise InputError(f"{where}: column {found[name] + 1} gives {name!r} already")
        elif "%" in written or "%" in table.units[index]:
            raise InputError(f"{where}: {PER_CENT}")
        else:
            found[name] = index
    for written, where in others:
        # A misspelt column must not leave the default in its place.
        heading = without_unit(written)
        absent = {
            bare(key): name
            for key, name in known.items()
            if name not in found and name not in given
            if "." not in name or heading.startswith(bare(name.partition(".")[0]))
        }
        for key in difflib.get_close_matches(heading, absent, n=1, cutoff=0.8):
            meant = "'beta' or 'pf'" if absent[key] in ("beta", "pf") else repr(absent[key])
            raise InputError(
                f"{where}: did you mean {meant}? If the column is only a label, give it a "
                "different name"
            )
    return found


@dataclass
class CaseRows:
    """The rows of a table. They are counted from 0; `rows` has their numbers in the file.

    Attributes
    ----------
    problems
        For each row, why it has no result; or None.
    labels
        The columns that are only copied. Each text holds `BLOCK` cells parted by NULs, because
        millions of small strings would fill the memory.
    """

    source: Source
    rows: NDArray[np.int64]
    problems: list[str | None]
    warnings: list[str]
    labels: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, table: DataTable, used: Mapping[str, int], with_unit: Collection[str] = ()) -> Any:
        """Return a table's rows. The columns `used` give inputs, some of them `with_unit`."""
        name = base_name(table.source)
        source = Source(f"The cases are from {name}", file=name, sha256=table.sha256)
        cases = cls(source, table.rows, [None] * len(table), list(table.warnings))
        for row, fault in table.faults.items():
            cases.refuse(np.searchsorted(table.rows, row), fault)
        for name, index in used.items():
            if name not in with_unit and _BRACKETS.search(heading := table.heading(index)):
                text = f"The column {heading!r} is read as {name}. Its brackets are ignored."
                cases.warnings.append(text)
        cases._copy_labels(table, used.values())
        for why, rows in table.skipped.items():
            many = f"{len(rows):,} rows, from {rows[0]} on, are"
            cases.warnings.append(f"{many if rows[1:] else f'Row {rows[0]} is'} left out as {why}.")
        return cases

    def _copy_labels(self, table: DataTable, used: Collection[int]) -> None:
        for index in range(len(table.names)):
            if index not in used and table.sample(index, 1):
                cells, label = table.text(index + 1), table.label(index)
                if label in self.labels:
                    label += f" ({index + 1})"
                starts = range(0, len(cells), BLOCK)
                self.labels[label] = ["\0".join(cells[i : i + BLOCK]) for i in starts]
        if self.labels:
            names = ", ".join(map(shown, self.labels))
            self.warnings.append(f"These columns are copied, but not used: {names}.")

    def refuse(self, places: Any, problem: str) -> None:
        """Note a problem of the rows at `places`, unless they have one already."""
        for place in np.atleast_1d(places).tolist():
            self.problems[place] = self.problems[place] or problem

    def note_blanks(self, name: str, blanks: int, value: Any, given: bool) -> None:
        """Say that `value` stands in for a column's blank cells, or that it was `given` in vain."""
        if blanks and value is not None:
            self.warnings.append(f"{name} is taken as {value} in {counted(blanks, 'blank cell')}.")
        elif given and not blanks:
            self.warnings.append(f"`{name}` is not used, since the table gives it in every row.")

    def problems_by_row(self) -> dict[int, str]:
        """Return why rows have no result, by their numbers in the file."""
        return {row: why for row, why in zip(self.rows.tolist(), self.problems, strict=True) if why}


def problem_warnings(problems: Mapping[int, str], count: int, name: str) -> Iterator[str]:
    """Yield warnings of the rows with no result, among `count` rows of the input `name`."""
    for row, why in islice(problems.items(), MOST_NAMED):
        yield Message(f"row {row}: {why}", (name, row))
    if problems:
        rest = " The output lists them all." if len(problems) > MOST_NAMED else ""
        yield f"There is no result for {len(problems):,} of {counted(count, 'row')}.{rest}"


def problem_table(problems: Mapping[int, str]) -> Table | None:
    """Return the rows with no result, if they are too many for the warnings."""
    rows = [{"row": row, "problem": why} for row, why in problems.items()]
    columns = [Column("row", "row"), Column("problem", "problem", numeric=False)]
    return Table(columns, rows, "Rows with no result") if rows[MOST_NAMED:] else None


def input_column(key: str, numeric: bool = True) -> Column:
    """Return the column of the output that repeats one of the table's own."""

    def text(row: Mapping[str, Any]) -> str:
        if isinstance(cell := row[key], float):
            return f"{cell:.6g}"
        return "" if cell is None else "".join(c if c.isprintable() else " " for c in str(cell))

    return Column(key, text, numeric)
