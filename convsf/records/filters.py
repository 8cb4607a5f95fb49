"""The user's choice of rows by what their cells hold, as in "station=Oulu" or "d>=200"."""

import operator
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from convsf.document import listed
from convsf.errors import InputError, Message
from convsf.files.cells import as_number, folded, is_number, shown, some_of, tidy
from convsf.files.layout import SUMMARY
from convsf.files.numbers import Missing
from convsf.files.rows import Mask, RowUse
from convsf.files.table import DataTable
from convsf.records import selection
from convsf.records.dates import parse_dates
from convsf.records.timeline import find_timeline, names_a_date

Where = Mapping[str | int, object] | str | Sequence[str] | None

_COMPARISONS = {"<": operator.lt, "≤": operator.le, ">": operator.gt, "≥": operator.ge}
_SPELLINGS = {"==": "=", "!=": "≠", "<>": "≠", "<=": "≤", ">=": "≥"}
_SIGN = re.compile("|".join([*_SPELLINGS, "[=≠<≤>≥]"]))


class Condition(NamedTuple):
    """A column's place (from 0), its name as it was typed, a sign, and what stands after that."""

    place: int
    column: str | int
    sign: str
    wanted: object


def _refusal(table: DataTable, text: str) -> InputError:
    return InputError(f"{table.source}: {text}", path="where")


def _from_text(table: DataTable, text: str) -> Condition:
    """Part a text at the first sign that follows a column's name, which may hold signs itself."""
    refusals = []
    for sign in _SIGN.finditer(text):
        column, wanted = text[: sign.start()].strip(), text[sign.end() :].strip()
        try:
            place = table.index(column, "where")
            return Condition(place, column, _SPELLINGS.get(sign[0], sign[0]), wanted)
        except InputError as error:
            refusals.append(error)
    form = "as in station=Oulu or d>=200, with one of =, !=, <, <=, > and >="
    raise refusals[0] if refusals else InputError.must_be("where", text, form)


def conditions(table: DataTable, where: Where) -> list[Condition]:
    """Read `where`. In a mapping, a value such as ">=200" is a sign too, unless a cell says so."""
    if not isinstance(where, Mapping):
        texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
        return [_from_text(table, str(text)) for text in texts]
    found = []
    for column, wanted in where.items():
        place = table.index(column, "where")
        signed = (
            isinstance(wanted, str) and _SIGN.match(wanted) and wanted not in table.text(column)
        )
        plain = Condition(place, column, "=", wanted)
        found.append(_from_text(table, f"{column}{wanted}") if signed else plain)
    return found


def _number(text: str) -> float | None:
    """Read a number with either decimal mark. In "1,200" the mark is in doubt."""
    point, comma = (as_number(tidy(text), mark) for mark in ".,")
    return comma if point is None else point if "," not in text or comma is None else None


def _cells_like(table: DataTable, cells: Collection[str], label: str, unique: bool) -> list[str]:
    """Return those of a column's distinct `cells` that say `label`."""
    # The case of a single letter tells r from R, and specimens 1.1 and 1.10 are not one number.
    if label in cells and (unique or (len(label) == 1 and label.isalpha())):
        return [label]
    text, number = folded(tidy(label)), _number(label)
    return [
        cell
        for cell in cells
        if any(folded(tidy(each)) == text for each in table.readings(cell))
        or (number is not None and _number(cell) == number)
    ]


def _equal(table: DataTable, condition: Condition) -> tuple[Mask, str]:
    """Return the rows that have one of the wanted cells, and those cells as the file has them."""
    _, column, _, wanted = condition
    cells = table.text(condition.place + 1)
    distinct = dict.fromkeys(cells)
    unique = len(distinct) == len(cells)
    labels = [str(x) for x in (wanted if isinstance(wanted, list | tuple | set) else [wanted])]
    if len(labels) == 1 and not _cells_like(table, distinct, labels[0], unique):
        labels = labels[0].split(",")
    same: dict[str, None] = {}
    for label in labels:
        if not (found := _cells_like(table, distinct, label.strip(), unique)):
            hint = ". To compare, write >= or <=" if _SIGN.match(label) else ""
            raise _refusal(table, f"{column!r} is never {label!r}; it is {some_of(distinct)}{hint}")
        same |= dict.fromkeys(found)
    has, blank = np.array([cell in same for cell in cells]), np.array([not c for c in cells])
    # Merged cells that were saved as text: most labels are then followed by a blank.
    heads = not blank[:2].all() and np.sum(blank[1:] & ~blank[:-1]) > np.sum(~blank) / 2
    if heads and "" not in same and (below := has[:-1] & blank[1:]).any():
        raise InputError(
            f"{table.source}, row {table.rows[below.argmax() + 1]}: {column!r} is blank below "
            f"{shown(cells[below.argmax()])}, and the label may be meant for this row too; "
            "write a label in every row",
            path="where",
        )
    return has, listed((cell or "blank" for cell in same), "or")


def _as_dates(table: DataTable, place: int, text: str, order: str | None) -> tuple[Any, Any] | None:
    """Return a column's dates and the date `text`, both to the year, month or day that it gives."""
    if not names_a_date(table.names[place]) and all(map(is_number, table.sample(place, 3))):
        return None
    timeline = None
    with suppress(InputError):  # it may hold words, or a count of days
        timeline = find_timeline(table, (), place + 1, order)
    if timeline and timeline.doubt:
        raise InputError(f"{table.source}: {timeline.doubt}", path="date_order")
    winter = r"(/\d+)?" if timeline and timeline.days is None else ""
    if timeline and re.fullmatch(rf"\d{{4}}{winter}", text):
        return np.where(timeline.years > 0, timeline.years, np.nan), int(text[:4])
    (day,), doubt = parse_dates([text], order)
    if not timeline or timeline.days is None:
        return None
    if doubt or np.isnat(day):
        raise _refusal(table, f"{text!r} is no clear date; write it as in 2024-01-31")
    unit = "datetime64[D]" if re.fullmatch(r"\d{8}|\w+\W+\w+\W+\w+", text) else "datetime64[M]"
    return timeline.days.astype(unit), day.astype(unit)


def _compared(
    table: DataTable, condition: Condition, rows: Mask, missing: Missing, order: str | None
) -> tuple[Any, Any]:
    """Return the two sides of a comparison; a row with no value has NaN."""
    place, text = condition.place, str(condition.wanted)
    if dates := _as_dates(table, place, text, order):
        return dates
    if (number := _number(text)) is None:
        raise _refusal(
            table,
            f"{condition.sign} needs one number, such as 1200 or 1.2, but {text!r} follows it. "
            "For a range, give two conditions",
        )
    return table.numbers(place + 1, missing=missing, only=rows, merged=True).values, number


class Chosen(NamedTuple):
    """The columns in which cells were named; the conditions in words; the rows that met them."""

    settled: set[int]
    text: str
    met: int
    warnings: tuple[str, ...]

    def sentence(self, rows: int) -> str:
        """Say how many of a table's `rows` are used, if there are conditions."""
        return self.text and f"Only the rows with {self.text} are used: {self.met} of {rows}."


def _censoring(table: DataTable, asked: list[Condition], values: Collection[int]) -> Iterator[str]:
    for place in {each.place for each in asked if each.sign in _COMPARISONS} & set(values):
        yield Message.of(
            "where",
            f"chooses rows by the very values that are evaluated, {table.label(place)!r}. That "
            "cuts off a tail, so the result does not hold for the whole population.",
        )


def choose_rows(
    table: DataTable,
    row_use: RowUse,
    where: Where,
    values: Collection[int],
    skip_rows: selection.Numbers | None,
    missing: Missing,
    date_order: str | None = None,
) -> Chosen:
    """Leave out totals, skipped rows, and those that fail a condition.

    `values` are the columns that are evaluated.
    """
    skipped = selection.spans("skip_rows", skip_rows, "19 or 7,12-15")
    selection.require_found("skip_rows", skipped, table.rows, "row")
    row_use.drop("skipped as asked", selection.within(skipped, table.rows))
    asked, texts = conditions(table, where), []
    settled = {each.place for each in asked if each.sign == "="}
    # Labels first, so that a comparison reads no cell of another station or series.
    for each in sorted(asked, key=lambda each: each.sign in _COMPARISONS):
        name = table.label(each.place)
        if each.sign in _COMPARISONS:
            row_use.drop(SUMMARY, table.totals(settled))
            cells, limit = _compared(table, each, row_use.used, missing, date_order)
            row_use.drop(f"{name} has no value to compare", np.isnan(cells))
            met, wanted = _COMPARISONS[each.sign](cells, limit), f"{each.wanted}"
            reason = f"{each.column} is not {each.sign} {wanted}"
        else:
            has, wanted = _equal(table, each)
            met = has if each.sign == "=" else ~has
            typed = each.wanted if isinstance(each.wanted, list | tuple | set) else [each.wanted]
            verb = "is not" if each.sign == "=" else "is"
            reason = f"{each.column} {verb} {' or '.join(map(str, typed))}"
        row_use.drop(reason, ~met)
        texts.append(f"{name} {each.sign} {wanted}")
    row_use.drop(SUMMARY, table.totals(settled))
    if asked and not row_use.used.any():
        twice = sum(each.sign == "=" for each in asked) > len(settled)
        hint = "; for one of two cells, give both with a comma" if twice else ""
        raise _refusal(table, f"no row has {listed(texts)}{hint}")
    warnings = tuple(_censoring(table, asked, values))
    return Chosen(settled, listed(texts), int(row_use.used.sum()), warnings)
