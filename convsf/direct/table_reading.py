"""The design situations of a table file, one a row. A bad row is noted, and loses no other."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.direct.fields import BASES, DISTRIBUTIONS, NUMBERS
from convsf.direct.model import SituationModel
from convsf.direct.rules import rule_name
from convsf.errors import InputError
from convsf.files.case_table import PER_CENT, CaseRows, named_columns, read_case_table, yes_or_no
from convsf.files.numbers import BLANK
from convsf.files.source import File
from convsf.files.table import DataTable
from convsf.library.typed import LOW_BETA
from convsf.model.target import INDEX

Arguments = dict[str, Any]  # the arguments that all rows share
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


_WORDS: dict[str, Callable[[str], Any]] = {
    "rule": rule_name,
    "ratio_basis": lambda x: checks.choice("ratio_basis", x, BASES),
    "dependent": lambda x: yes_or_no("dependent", x),
}
_SPELLINGS = {"target_beta": "beta", "target_pf": "pf", "psi_0": "psi0"} | {
    "γG": "gamma_g", "γQ": "gamma_q", "γM": "gamma_m", "ψ0": "psi0", "ξ": "xi", "β": "beta",
}  # fmt: skip
_KNOWN = {name: name for name in (*_NUMBERS, *_WORDS, *_OPTIONS_ONLY)} | _SPELLINGS


@dataclass
class SituationRows(CaseRows):
    """The columns of a table of design situations.

    Attributes
    ----------
    numbers
        NaN where a cell holds none.
    words
        For each column, its distinct values and each row's index into them.
    """

    numbers: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    words: dict[str, tuple[list[Any], NDArray[np.intp]]] = field(default_factory=dict)


def _named_columns(table: DataTable, given: Arguments, sought: str) -> dict[str, int]:
    def only_shared(index: int, name: str) -> bool:
        typed = name in DISTRIBUTIONS and any("=" in cell for cell in table.sample(index))
        return typed or name in _OPTIONS_ONLY

    # A column such as "material" is a label, unless it holds distributions.
    labels = [name for name in DISTRIBUTIONS if name not in _OPTIONS_ONLY]
    known = _KNOWN | {name: name for name in labels}
    found = named_columns(table, known, [*given, *labels], only_shared)
    return {name: index for name, index in found.items() if name not in (sought, *labels)}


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


def _stand_in(cases: SituationRows, name: str, given: Arguments, blanks: int) -> Any:
    """Return the value for a column's blank cells, if there is one, and say that it is used."""
    value = given.get(name, getattr(SituationModel, name, None))
    cases.note_blanks(name, blanks, value, name in given)
    return value


def _read_numbers(
    cases: SituationRows, table: DataTable, index: int, name: str, given: Arguments
) -> None:
    column = table.numbers(index + 1, codes=False, strict=False, merged=True)
    for row, fault in column.faults.items():
        advice = PER_CENT if "%" in fault else fault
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


def _read_words(cases: SituationRows, cells: list[str], name: str, given: Arguments) -> None:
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


def _check_targets(cases: SituationRows) -> None:
    blank = np.full(len(cases.rows), np.nan)
    beta, pf = (cases.numbers.get(name, blank) for name in TARGETS)
    cases.refuse(np.flatnonzero(~np.isnan(beta + pf)), "give either beta or pf, not both")
    if (low := cases.rows[beta < LOW_BETA]).size:
        cases.warnings.append(
            f"beta is below {LOW_BETA:g}, first in row {low[0]}. If you meant a failure "
            "probability, name the column pf."
        )


def read_cases(file: File, reading: Arguments, given: Arguments, sought: str) -> SituationRows:
    """Read a table; the arguments `given` stand in for its absent columns and blank cells."""
    table = read_case_table(file, (*_NUMBERS, *_WORDS), **reading)
    found = _named_columns(table, given, sought)
    _require(table, found, given, sought)
    cases: SituationRows = SituationRows.of(table, found)
    for name, index in found.items():
        if name in _WORDS:
            _read_words(cases, table.text(index + 1), name, given)
        else:
            _read_numbers(cases, table, index, name, given)
    if sought != "gamma_m" and "load_ratio" in found:
        absent = cases.numbers["load_ratio"] == (sought == "gamma_g")
        cases.refuse(np.flatnonzero(absent), f"at this load_ratio, {sought} has no load to act on")
    _check_targets(cases)
    return cases
