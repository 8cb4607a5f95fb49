"""The columns of measurements: which they are, and their numbers with signs and flags applied."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError
from convsf.files.cells import bare, is_absent, is_number, shown
from convsf.files.numbers import NOT_A_NUMBER, split_missing
from convsf.files.rows import Mask, row_list
from convsf.files.table import DataTable
from convsf.records import filters, kinds, services, signs
from convsf.records.options import Columns, Reading
from convsf.records.timeline import find_timeline

FLAGGED = "failed the service's quality check"


@dataclass(frozen=True, eq=False)
class Measured:
    """One column: its `values` (NaN for none), and its rows that are left out or read as zero."""

    index: int
    heading: str
    values: NDArray[np.float64]
    left_out: dict[str, Mask]
    as_zero: dict[str, Mask]
    known: services.ServiceColumn | None
    flags: services.Flags | None


def expected_names(column: Columns | None) -> list[str | int]:
    """Return the names that `column` may consist of, which help to find the header."""
    if isinstance(column, str):
        return list(dict.fromkeys([column, *re.split("[,:]", column)]))
    return [] if column is None else list(column) if isinstance(column, list | tuple) else [column]  # type: ignore[list-item]


def _numeric(table: DataTable) -> list[int]:
    samples = map(table.sample, range(len(table.names)))
    return [i for i, cells in enumerate(samples) if 2 * sum(map(is_number, cells)) > len(cells)]


def _only_column(table: DataTable, how: Reading) -> int:
    """Return the one column of measurements, beside dates and counters."""
    if len(numeric := _numeric(table)) > 1:
        timeline = find_timeline(table, (), how.date, how.date_order)
        taken = [each.place for each in filters.conditions(table, how.where) if each.sign == "="]
        taken += timeline.columns if timeline else ()
        taken += (i for i in numeric if kinds.COUNTER.fullmatch(bare(table.names[i])))
        numeric = [index for index in numeric if index not in taken]
    if len(numeric) != 1:
        raise InputError(f"choose a column of {table.source} with `column`: {table.listing()}")
    return numeric[0]


def require_numbers(table: DataTable, index: int, argument: str = "column") -> None:
    """Refuse a column of words, labels or dates, and name those that hold measurements."""
    cells = set(table.text(index + 1)) if not any(map(is_number, table.sample(index))) else {"0"}
    # "12 mm" and a formula are faults of their cells, which the reader of numbers explains.
    measures = (re.fullmatch(r"=.*|\W*\d[\d., ]*(\D+\d?)?", cell) for cell in cells)
    if not all(map(is_absent, cells)) and not any(measures):
        others = _numeric(table)
        advice = f"; the numbers are in {table.listing(others)}" if others else ""
        raise InputError(
            f"{table.place(index)} holds text such as "
            f"{shown(table.sample(index)[0])}, and no numbers{advice}",
            path=argument,
        )


def choose(table: DataTable, column: Columns | None, how: Reading) -> list[int]:
    """Return the places of the columns that `column` names: one, "A,B,C", or the run "A:C"."""
    if column is None:
        return [_only_column(table, how)]
    parts = expected_names(column)
    if isinstance(column, str):
        try:
            return [table.index(column)]
        except InputError:
            if not re.search("[,:]", column):
                raise
        parts = list(column.split(","))
    found: list[int] = []
    for part in parts:
        run = isinstance(part, str) and part not in table.names and part.count(":") == 1
        ends = sorted(map(table.index, str(part).split(":") if run else [part]))
        found += range(ends[0], ends[-1] + 1)
    if not found or len(set(found)) < len(found):
        raise InputError.of(
            "column", f"is {column!r}, but must name one or more columns, each once"
        )
    return found


def measure(table: DataTable, index: int, rows: Mask, how: Reading, notes: list[str]) -> Measured:
    """Read the column at `index` (from 0) in these `rows`."""
    gaps, nothing = split_missing(how.missing)[0], split_missing(how.zero)[0]
    if both := gaps & nothing:
        raise InputError(f"{min(both)!r} is given both as missing and as zero", path="zero")
    known = services.recognise(table, index, rows)
    zeros = {", ".join(sorted(nothing)): nothing} if nothing else {}
    codes = set()
    if known and "none" not in gaps:
        codes = {str(code) for code in known.element.gaps}
        for code, meaning in known.element.zeros.items():
            if str(code) not in gaps | nothing:
                zeros[f"{code} ({known.service.name}: {meaning})"] = {str(code)}
    flags = services.quality_flags(table, index, known)
    column = table.numbers(index + 1, missing=gaps.union(codes, *zeros.values()), only=rows)
    for sign in sorted(gaps | nothing):
        # Whoever types "997,998" means two codes, but it reads as one number with a decimal comma.
        if re.fullmatch(r"-?\d+(,\d+)+", sign) and not any(
            f"code {number:.12g}" in column.left_out for number in split_missing(sign)[1]
        ):
            notes.append(f"No cell is {sign}. For several codes, give the option once for each.")
    values, as_zero = column.values, {}
    left_out = {reason: np.isin(table.rows, found) for reason, found in column.left_out.items()}
    for label, texts in zeros.items():
        zero = signs.stated_zeros(values, table.text(index + 1), texts) & rows
        for number in split_missing(texts)[1]:
            zero |= left_out.get(f"code {number:.12g}", False)
        if zero.any():
            values[zero], as_zero[label] = 0.0, zero
            left_out = {reason: found & ~zero for reason, found in left_out.items()}
    if (words := table.rows[left_out.get(NOT_A_NUMBER, slice(0))]).size:
        notes.append(
            f"Words were left out in {row_list(words)}: {column.faults[words[0]]}. Give such a "
            "word as `missing` if it marks a gap, or as `zero` if it means 0."
        )
    if flags and (failed := flags.failed & ~np.isnan(values)).any():
        remedy = (
            "kept, as asked"
            if how.keep_flagged
            else "left out. To keep them, give `keep_flagged=True`"
        )
        notes.append(
            f"The flags in {flags.name!r} mark {row_list(table.rows[failed])} as having failed a "
            f"quality check, with values up to {values[failed].max():.6g}. Such rows were {remedy}."
        )
        if not how.keep_flagged:
            values[failed], left_out[FLAGGED] = np.nan, failed
    return Measured(index, table.heading(index), values, left_out, as_zero, known, flags)
