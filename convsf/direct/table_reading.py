"""The design situations of a table file, one a row. A bad row is noted, and loses no other."""

import difflib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.direct.fields import BASES, DISTRIBUTIONS, NUMBERS
from convsf.direct.model import SituationModel
from convsf.direct.rules import rule_name
from convsf.document import Source, counted
from convsf.errors import InputError
from convsf.files.cells import bare, shown, signs_agree, without_brackets, without_unit
from convsf.files.numbers import BLANK
from convsf.files.source import File, base_name
from convsf.files.table import DataTable, read_table
from convsf.library.typed import LOW_BETA
from convsf.model.target import INDEX

Arguments = dict[str, Any]  # the arguments that all rows share
BLOCK = 10_000
TARGETS = ("beta", "pf")
_NUMBERS = NUMBERS | {"gamma_m": checks.positive, "beta": INDEX, "pf": checks.probability}
_OPTIONS_ONLY = (
    "resistance_model",
    "load_model",
    "target_years",
    "annual_beta",
    "rtol",
    "equation",
)
_PER_CENT = "give fractions in place of per cent, 0.2 for 20 %"
_YES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


_WORDS: dict[str, Callable[[str], Any]] = {
    "rule": rule_name,
    "ratio_basis": lambda x: checks.choice("ratio_basis", x, BASES),
    "dependent": lambda x: _YES[checks.choice("dependent", x, _YES)],
}
_SPELLINGS = {"target_beta": "beta", "target_pf": "pf", "psi_0": "psi0"} | {
    "γG": "gamma_g", "γQ": "gamma_q", "γM": "gamma_m", "ψ0": "psi0", "ξ": "xi", "β": "beta",
}  # fmt: skip
_KNOWN = {bare(name): name for name in (*_NUMBERS, *_WORDS, *_OPTIONS_ONLY)}
_KNOWN |= {bare(spelling): name for spelling, name in _SPELLINGS.items()}


@dataclass
class CaseRows:
    """The columns of a table. Rows are counted from 0; `rows` has their numbers in the file.

    Attributes
    ----------
    numbers
        NaN where a cell holds none.
    words
        For each column, its distinct values and each row's index into them.
    labels
        The columns that are only copied. Each text holds `BLOCK` cells parted by NULs, because
        millions of small strings would fill the memory.
    problems
        For each row, why it has no result; or None.
    """

    source: Source
    rows: NDArray[np.int64]
    problems: list[str | None]
    numbers: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    words: dict[str, tuple[list[Any], NDArray[np.intp]]] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def refuse(self, places: Any, problem: str) -> None:
        """Note a problem of the rows at `places`, unless they have one already."""
        for place in np.atleast_1d(places).tolist():
            self.problems[place] = self.problems[place] or problem


def _meaning(written: str) -> str | None:
    """Return the input that a column names. With a sign, as in "-beta", it is something else."""
    key = bare(written) if bare(written) in _KNOWN else without_unit(written)
    return _KNOWN.get(key) if signs_agree(without_brackets(written).replace("%", ""), key) else None


def _named_columns(table: DataTable, given: Arguments, sought: str) -> dict[str, int]:
    """Return the place of each column that is used, refusing those that only seem to be."""
    found: dict[str, int] = {}
    for index, written in enumerate(table.names):
        name = _meaning(written)
        typed = bare(written) in DISTRIBUTIONS and any("=" in cell for cell in table.sample(index))
        where = f"{table.source}, column {table.listing([index])}"
        if name in _OPTIONS_ONLY or typed:
            argument = name or bare(written)
            raise InputError(f"{where}: this cannot differ by row; give it as `{argument}`")
        if name in found:
            raise InputError(f"{where}: column {found[name] + 1} gives {name!r} already", path=())
        if name and ("%" in written or "%" in table.units[index]):
            raise InputError(f"{where}: {_PER_CENT}", path=())
        if name and name != sought:
            found[name] = index
    absent = [key for key, name in _KNOWN.items() if name not in {*found, *given}]
    for index, written in enumerate(table.names):
        if _meaning(written) or {bare(written), without_unit(written)} & {*DISTRIBUTIONS}:
            continue
        # A misspelt column must not leave the default in its place.
        for key in difflib.get_close_matches(bare(written), absent, n=1, cutoff=0.8):
            meant = "'beta' or 'pf'" if _KNOWN[key] in TARGETS else repr(_KNOWN[key])
            raise InputError(
                f"{table.source}, column {table.listing([index])}: did you mean {meant}? "
                "If the column is only a label, give it a different name"
            )
    return found


def _require(table: DataTable, found: dict[str, int], given: Arguments, sought: str) -> None:
    needed = {
        "material_cov": "material" not in given,
        "load_ratio": True,
        "gamma_m": sought != "gamma_m",
    }
    for name, is_needed in needed.items():
        if is_needed and name not in found and name not in given:
            raise InputError(
                f"{table.source} has no column {name!r}, and `{name}` is not given; "
                f"its columns are {table.listing()}"
            )
    for name in DISTRIBUTIONS:
        if name in given and f"{name}_cov" in found:
            raise InputError(f"give `{name}` or the column '{name}_cov', not both")


def _stand_in(cases: CaseRows, name: str, given: Arguments, blanks: int) -> Any:
    """Return the value for a column's blank cells, if there is one, and say that it is used."""
    value = given.get(name, getattr(SituationModel, name, None))
    if blanks and value is not None:
        cases.warnings.append(f"{name} is taken as {value} in {counted(blanks, 'blank cell')}.")
    elif name in given and not blanks:
        cases.warnings.append(f"`{name}` is not used, since the table gives it in every row.")
    return value


def _read_numbers(
    cases: CaseRows, table: DataTable, index: int, name: str, given: Arguments
) -> None:
    column = table.numbers(index + 1, codes=False, strict=False, merged=True)
    for row, fault in column.faults.items():
        advice = _PER_CENT if "%" in fault else fault
        cases.refuse(np.searchsorted(cases.rows, row), f"{name}: {advice}")
    places = {why: np.searchsorted(cases.rows, rows) for why, rows in column.left_out.items()}
    value = _stand_in(cases, name, given, len(places.get(BLANK, ())))
    for why, where in places.items():
        if why != BLANK or (value is None and name not in TARGETS):
            cases.refuse(where, f"{name} is {why}")
        elif value is not None:
            column.values[where] = value
    cases.numbers[name] = column.values
    domain = _NUMBERS[name]
    for place in np.flatnonzero(column.used & np.logical_not(domain.test(column.values))).tolist():
        try:
            domain(name, float(column.values[place]))
        except InputError as error:
            cases.problems[place] = cases.problems[place] or str(error)


def _read_words(cases: CaseRows, cells: list[str], name: str, given: Arguments) -> None:
    stand_in = _stand_in(cases, name, given, cells.count(""))
    values: list[Any] = [None]
    codes, faults = {}, {}
    for cell in set(cells):
        try:
            value = _WORDS[name](cell or str(stand_in))
        except InputError as error:
            value, faults[cell] = None, str(error)
        if value not in values:
            values.append(value)
        codes[cell] = values.index(value)
    indices = np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))
    for place in np.flatnonzero(indices == 0).tolist():
        cases.refuse(place, faults[cells[place]])
    cases.words[name] = values, indices


def _check_targets(cases: CaseRows) -> None:
    blank = np.full(len(cases.rows), np.nan)
    beta, pf = (cases.numbers.get(name, blank) for name in TARGETS)
    cases.refuse(np.flatnonzero(~np.isnan(beta + pf)), "give either beta or pf, not both")
    if (low := cases.rows[beta < LOW_BETA]).size:
        cases.warnings.append(
            f"beta is below {LOW_BETA:g}, first in row {low[0]}. If you meant a failure "
            "probability, name the column pf."
        )


def _copy_labels(cases: CaseRows, table: DataTable, used: Collection[int]) -> None:
    for index in range(len(table.names)):
        if index not in used and table.sample(index, 1):
            cells, label = table.text(index + 1), table.label(index)
            if label in cases.labels:
                label += f" ({index + 1})"
            starts = range(0, len(cells), BLOCK)
            cases.labels[label] = ["\0".join(cells[i : i + BLOCK]) for i in starts]
    if cases.labels:
        names = ", ".join(map(shown, cases.labels))
        cases.warnings.append(f"These columns are copied, but not used: {names}.")


def read_cases(file: File, reading: Arguments, given: Arguments, sought: str) -> CaseRows:
    """Read a table; the arguments `given` stand in for its absent columns and blank cells."""
    # A closing "Mean" is left out, but a row that is named "max" is a case like any other.
    table = read_table(file, **reading, expect=(*_NUMBERS, *_WORDS), summaries="plain")
    found = _named_columns(table, given, sought)
    _require(table, found, given, sought)
    name = base_name(table.source)
    source = Source(f"The cases are from {name}", file=name, sha256=table.sha256)
    cases = CaseRows(source, table.rows, [None] * len(table), warnings=list(table.warnings))
    for row, fault in table.faults.items():
        cases.refuse(np.searchsorted(table.rows, row), fault)
    for name, index in found.items():
        if re.search(r"[(\[](?!\s*[-–1]?\s*[)\]])", table.heading(index)):
            text = (
                f"The column {table.heading(index)!r} is read as {name}. Its brackets are ignored."
            )
            cases.warnings.append(text)
        if name in _WORDS:
            _read_words(cases, table.text(index + 1), name, given)
        else:
            _read_numbers(cases, table, index, name, given)
    if sought != "gamma_m" and "load_ratio" in found:
        absent = cases.numbers["load_ratio"] == (sought == "gamma_g")
        cases.refuse(np.flatnonzero(absent), f"at this load_ratio, {sought} has no load to act on")
    _check_targets(cases)
    _copy_labels(cases, table, found.values())
    for why, rows in table.skipped.items():
        where = (
            f"Row {rows[0]} is" if len(rows) == 1 else f"{len(rows):,} rows, from {rows[0]} on, are"
        )
        cases.warnings.append(f"{where} left out as {why}.")
    return cases
