"""Any calculation for each row of a table. The options give what all rows share."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from convsf import checks
from convsf.calculations import CALCULATIONS, declared_class
from convsf.calculations.declaration import Calculation, DataFile, Options
from convsf.calculations.inputs import Input, as_text, data_file
from convsf.calculations.shared import FILE_FORMAT, WORKERS
from convsf.calculations.table_result import CaseTable, Figure, Tally, plain_document
from convsf.calculations.targets import Targeted
from convsf.document import Document, Result, Source
from convsf.errors import AccuracyError, InputError, Message, within
from convsf.files.case_table import CaseRows, named_columns, read_case_table, yes_or_no
from convsf.files.cells import is_absent
from convsf.files.source import File
from convsf.files.table import DataTable
from convsf.numerics.chunks import Progress, Workers, check_workers, results_of
from convsf.records.units import same_unit, unit_of, unit_text

__all__ = ["CaseTable", "solve_table"]

# The numbers of a variable that may have columns of their own, as "resistance.mean" has.
_NUMBERS = (
    "mean", "cov", "std", "value", "fractile", "lower", "upper", "loc", "scale", "shape", "maximum",
    "characteristic", "nominal", "kmod", "load_duration", "service_class", "area", "years", "kappa",
)  # fmt: skip
# How a shared file is read in one row. Its other parts have names that labels often have.
_PARTS = ("where", "column", "density", "prior", "record_years")
_TARGETS = ("beta", "pf", "annual_beta", "target")
_SPELLINGS = {"target_beta": "beta", "target_pf": "pf"}
_ONE_MODEL = re.compile(r"\s*([^\W\d][\w-]*)\s*(?::([^()*/:]*?))?\s*")


def with_number(name: str, variable: Any, key: str, value: Any) -> Any:
    """Return a variable, as it is typed or as a file has it, with another value of one number."""
    if isinstance(variable, Mapping):
        return {**variable, key: value}
    found = _ONE_MODEL.fullmatch(variable) if isinstance(variable, str) else None
    if found is None or re.search(r"\s[-+]", found[2] or ""):
        raise InputError.of(
            name, f"must be one distribution or model, such as lognormal:cov=0.1, to take a {key}"
        )
    others = [
        x for x in (found[2] or "").split(",") if x.partition("=")[0].strip() not in ("", key)
    ]
    return f"{found[1]}:{','.join([*others, f'{key}={as_text(value)}'])}"


class Tabled(Calculation):
    """A calculation that can be done for each row of a table."""

    outputs: ClassVar[tuple[str, ...]] = ("csv", "plot", "xlsx")
    figures: ClassVar[tuple[Figure, ...]] = ()  # what people see of each row's result

    table: DataFile | None = data_file(
        "Table of cases",
        "A CSV or .xlsx file with a case in each row. A column is named as the input that it "
        "gives, or as one number of a variable: resistance.mean.",
        blank="none",
        parts=FILE_FORMAT,
        prefix="table_",
    )
    workers: int | None = WORKERS

    def run_one(self, progress: Progress = None) -> Result:
        """Return the result of the one case that these inputs describe."""
        raise NotImplementedError

    def run(self, progress: Progress = None) -> Result:
        self.require_with("workers", "table")
        if self.table is None:
            return self.run_one(progress)
        shared = replace(self, table=None, workers=None).with_contents()
        workers = check_workers(1 if self.workers is None else self.workers)
        return _solved(shared, self.table, workers, progress)

    def status(self, result: Any) -> int:
        return 0 if self.table is None else 2 if result.bad_rows else int(bool(result.problems))

    def for_rows(self) -> tuple[Self, dict[str, Input], list[Source]]:
        """Return what the rows share, the inputs that a column can give, and what they rest on."""
        columns = {
            name: each
            for name, each in self.options().items()
            if each.path[0] not in Tabled.options()
            and (len(each.path) == 1 or each.path[1] in _PARTS)
        }
        return self, columns, []

    def shared_value(self, name: str) -> Any:
        """Return the value of a column's input where a row does not give it, if there is one."""
        return self.as_options().get(name)

    def with_row(self, row: Options) -> Self:
        """Return the inputs with the values of one row."""
        shared = self.as_options()
        if not row.keys().isdisjoint(_TARGETS):  # its own target, over the period of the shared one
            if isinstance(self, Targeted) and self.target and "target" not in row:
                shared["target_years"] = self.goal().years
            shared = {name: x for name, x in shared.items() if name not in _TARGETS}
        return self.from_options(shared | row)


def _spellings(columns: Mapping[str, Input]) -> dict[str, str]:
    """Return the input of each heading: its option, a variable's number, or its label."""
    known = {name: name for name in columns}
    for name, each in columns.items():
        numbers = [f"{name}.{key}" for key in _NUMBERS] if each.kind == "variable" else []
        known |= {key: key for key in numbers}
    known |= {x: name for x, name in _SPELLINGS.items() if name in columns and x not in known}
    return known | {x.label: name for name, x in columns.items() if x.label not in known}


def _stated_units(
    table: DataTable, used: Mapping[str, int], columns: Mapping[str, Input], shared: Tabled
) -> dict[str, str]:
    """Return the units that headings state and that are of use. Another unit is refused."""
    units: dict[str, str] = {}
    for name, index in used.items():
        own, _, number = name.partition(".")
        stated, expected = unit_text(table.heading(index)), columns[own].unit
        known = unit_of(stated)
        if not stated or number in ("cov", "fractile", "kmod", "area", "years", "maximum"):
            continue
        if columns[own].kind == "text" and known and known.quantity == "length":
            expected = stated  # a depth of snow, which its cells are then given as
        elif expected.startswith("{"):  # all such inputs have one unit
            option = expected.strip("{}")
            expected = units.setdefault(option, shared.shared_value(option) or stated)
        if expected and not same_unit(stated, expected):
            raise InputError(
                f"{table.source}, column {table.listing([index])}: it is in {stated}, but "
                f"{expected} is needed. Nothing is converted"
            )
        units |= {name: stated} if expected else {}
    return units


def _values(table: DataTable, index: int, declared: Input, unit: str) -> Iterator[Any]:
    """Yield each cell of a column as its input's value, as an `InputError`, or as None if blank."""
    name, cells = declared.path[-1], table.text(index + 1)
    numbers = np.full(len(cells), np.nan)
    faults: Mapping[int, str] = {}
    if declared.kind in ("number", "whole", "variable", "text", "formula") and not declared.several:
        column = table.numbers(index + 1, codes=False, strict=False, merged=True)
        numbers, faults = column.values, column.faults
    for row, cell, number in zip(table.rows.tolist(), cells, numbers.tolist(), strict=True):
        try:
            if not cell:
                yield None
            elif not np.isnan(number):
                whole = declared.kind == "whole" and number.is_integer()
                depth = declared.kind == "text" and unit
                yield f"{as_text(number)} {unit}" if depth else int(number) if whole else number
            elif is_absent(cell):
                raise InputError.of(name, f"is {cell!r}; leave the cell empty for the shared value")
            elif declared.kind in ("number", "whole") and not declared.several:
                raise InputError(f"{name}: {faults.get(row, f'{cell!r:.40} is not a number')}")
            elif declared.kind == "tick":
                yield yes_or_no(name, cell)
            else:
                yield declared.read(cell)
        except InputError as error:
            yield error


def _read(
    shared: Tabled, columns: Mapping[str, Input], file: DataFile
) -> tuple[Tabled, CaseRows, dict[str, list[Any]]]:
    """Return the shared inputs, the table's rows, and the values of its columns by their inputs."""

    def only_shared(_: int, name: str) -> bool:
        return name in columns and columns[name].kind == "file"

    known = _spellings(columns)
    table = read_case_table(file.file, list(columns), **file.options)
    if not (used := named_columns(table, known, only_shared=only_shared)):
        names = [name for name, each in columns.items() if each.kind in ("variable", "number")]
        raise InputError(
            f"{table.source} has no column that names an input, such as {', '.join(names[:6])}; "
            f"its columns are {table.listing()}"
        )
    units = _stated_units(table, used, columns, shared)
    stated = {name: units[name] for name in units.keys() & columns.keys() - used.keys()}
    shared = shared.with_row(stated) if stated else shared  # the unit of all loads
    cases, values = CaseRows.of(table, used, units), {}
    for name, index in used.items():
        part = Input("text" if name.endswith("duration") else "number", name, path=(name,))
        declared = replace(columns.get(name, part), path=(name,))
        values[name] = list(_values(table, index, declared, units.get(name, "")))
        for place, cell in enumerate(values[name]):
            if isinstance(cell, InputError):
                cases.refuse(place, str(cell))
        if name in columns and name in shared.as_options():
            blanks = values[name].count(None)
            cases.note_blanks(name, blanks, as_text(shared.shared_value(name)), True)
    return shared, cases, values


def _case(shared: Tabled, cells: Options) -> Tabled:
    """Return the inputs of one row. The numbers of a variable are put into it."""
    row = {name: x for name, x in cells.items() if x is not None and "." not in name}
    for column, value in cells.items():
        name, _, key = column.partition(".")
        if key and value is not None:
            row[name] = with_number(name, row.get(name, shared.shared_value(name)), key, value)
    return shared.with_row(row)


def _solve_row(shared: Tabled, cells: Options) -> Document | InputError | AccuracyError:
    """Return what a table keeps of a row's result, or else why there is none."""
    try:
        with warnings.catch_warnings(record=True, action="always") as raised:
            document = _case(shared, cells).run_one().brief_document()
    except (InputError, AccuracyError) as error:
        return type(error)(error.message)  # without its traceback, which holds the whole model
    return plain_document(document, [str(each.message) for each in raised])


def _blank_warnings(shared: Tabled, columns: Mapping[str, Input], cells: Options) -> Iterator[str]:
    """Say what stands in for a blank cell of which the table as a whole does not say so."""
    if None not in cells.values():
        return
    given = shared.as_options() | {name: x for name, x in cells.items() if x is not None}
    if not given.keys().isdisjoint(_TARGETS):
        given |= dict.fromkeys(_TARGETS)
    for name in (name for name, cell in cells.items() if cell is None):
        own = name.partition(".")[0]
        if own != name:
            yield f"{name} is blank, so {own} keeps its own."
        elif columns[name].if_absent and name not in given:
            # With its path it is a doubt, so that a forgotten load does not pass as none.
            default = columns[name].if_absent
            yield Message(f"{name} is blank, and is taken as {default}.", name)


def _solved(shared: Tabled, file: DataFile, workers: Workers, progress: Progress) -> CaseTable:
    shared, columns, sources = shared.for_rows()
    with within("table"):
        shared, cases, values = _read(shared, columns, file)
    tally, refusals = Tally(cases, values, [cases.source, *sources]), []
    # Rows that read a shared file in one way follow each other, so that it is fitted once for them.
    parts = [values[name] for name in values if name in columns and len(columns[name].path) > 1]
    good = [place for place, problem in enumerate(cases.problems) if problem is None]
    good.sort(key=lambda place: [str(each[place]) for each in parts])
    rows = [{name: column[place] for name, column in values.items()} for place in good]
    answers = results_of(partial(_solve_row, shared), rows, len(rows), workers)
    for done, (place, cells, answer) in enumerate(zip(good, rows, answers, strict=True), 1):
        if not isinstance(answer, Document):
            cases.refuse(place, str(answer))
            refusals.append(answer)
        else:
            if not tally.solved and not parts:
                tally.fits = [*_case(shared, cells).fits().values()]
            tally.add(place, answer, _blank_warnings(shared, columns, cells))
        if progress is not None:
            progress(done, len(good))
    if len(refusals) == len(good) > 1 and len({str(each) for each in refusals}) == 1:
        raise refusals[0]  # one mistake in what the rows share, and not a mistake in every row
    problems, unsolved = cases.problems_by_row(), sum(type(x) is AccuracyError for x in refusals)
    given = {
        k: x for k, x in shared.as_options().items() if k not in shared.files() and k != "file"
    }
    return CaseTable(problems, len(problems) - unsolved, given, shared.figures, tally)


def solve_table(calculation: str, table: File | Mapping[str, Any], /, **shared: Any) -> CaseTable:
    """Do a calculation for each row of a table. A bad row is reported, and loses no other.

    Parameters
    ----------
    calculation : str
        "snow", "proof-load", "limit-state", "beta", "design-value" or "annex-a". For partial
        factors, `factor_table` is much quicker.
    table : path, binary file, DataFrame, or dict of columns
        Its columns are named as the command's options, such as "roof_factor", or as a limit state's
        variables. "resistance.mean" gives one number of a variable. Other columns are copied.
    **shared
        The command's options, for absent columns and blank cells: ``data="station.csv"``, or
        ``file="beam.toml"``. A variable may also be a `Distribution` or a `Fit`. `progress` is
        called with the number of rows that are done, and their total.
    """
    tabled = [name for name in CALCULATIONS if issubclass(declared_class(name), Tabled)]
    name = checks.choice("calculation", str(calculation).replace("_", "-"), tabled)
    progress = shared.pop("progress", None)
    if hasattr(table, "keys"):
        table = _as_file(table)
    return declared_class(name).from_options({**shared, "table": table}).run(progress)


def _as_file(columns: Any) -> io.BytesIO:
    """Return a data frame or a dict of columns as a CSV file, with NaN and None as blank cells."""
    if len({len(columns[name]) if np.ndim(columns[name]) else 0 for name in columns}) != 1:
        raise InputError.of("table", "must have columns that are lists of one length")
    rows = zip(*(columns[name] for name in columns), strict=True)
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t")
    writer.writerow(list(columns))
    writer.writerows(["" if x is None or x != x else as_text(x) for x in row] for row in rows)
    file = io.BytesIO(stream.getvalue().encode())
    file.name = "the table"
    return file
