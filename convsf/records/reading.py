"""From a file and its columns to a record: what the rows are, and which of them count."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.document import listed
from convsf.errors import InputError, Message
from convsf.files.numbers import BLANK, split_missing
from convsf.files.rows import Mask, RowUse, reasons, row_list
from convsf.files.source import File
from convsf.files.table import FORMAT, DataTable, read_table
from convsf.numerics.arrays import Array
from convsf.records import (
    columns,
    daily,
    events,
    filters,
    kinds,
    seasons,
    selection,
    series,
    services,
    signs,
    snow,
    suitability,
    units,
)
from convsf.records.conversion import convert, wants_snow_load
from convsf.records.coverage import peak_coverage
from convsf.records.dates import NO_DAY, Days, compose, month_number, month_of, months_text
from convsf.records.options import Columns, Reading
from convsf.records.record import IMPLIED_ZERO, Record
from convsf.records.timeline import Timeline, find_timeline

_OUTSIDE, _SKIPPED = "outside the chosen years", "in a year that was skipped"
_BY_YEAR = ("daily", "peaks")  # the kinds of record from which each year's largest is taken


@dataclass
class _Reader:
    """One reading of a table. `cells` has a row for each of the table's, and NaN for no value."""

    table: DataTable
    how: Reading
    indices: list[int]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        table, how = self.table, self.how
        self.row_use = RowUse(table)
        self.where = table.place(*self.indices)
        self.least = checks.share(
            "min_coverage", 0.9 if how.min_coverage is None else how.min_coverage
        )
        self.years = selection.year_range(how.record_years)
        self.skipped_years = selection.spans("skip_years", how.skip_years, "1987 or 2001/02")
        self.filter = filters.choose_rows(
            table, self.row_use, how.where, self.indices, how.skip_rows, how.missing, how.date_order
        )
        self.settled = {*self.indices, *self.filter.settled}
        self.notes += self.filter.warnings
        self.chosen = self.row_use.used.copy()
        self.columns = [
            columns.measure(table, i, self.chosen, how, self.notes) for i in self.indices
        ]
        self.cells = np.column_stack([column.values for column in self.columns])
        self.month_columns: list[int] = []  # the months, if each row is a year with one in a column
        self.as_zero: dict[str, NDArray[np.int64]] = {}
        empty = np.isnan(self.cells).all(axis=1)
        for column in self.columns:
            for sign, zero in column.as_zero.items():
                self._read_as_zero(sign, zero)
            for reason, rows in column.left_out.items():
                self.row_use.drop(reason, rows & empty)
                if reason not in (BLANK, columns.FLAGGED) and (rows & ~empty).any():
                    found = row_list(table.rows[rows & ~empty])
                    self.notes.append(f"{column.heading!r} has no value in {found} ({reason}).")
        self._require_rows()
        if unfilled := [repr(c.heading) for c in self.columns if np.isnan(c.values).all()]:
            self.notes.append(f"There are no numbers at all in {listed(unfilled)}.")

    def _require_rows(self) -> None:
        if not self.row_use.used.any():
            raise InputError(
                f"{self.where} has no numbers to fit ({reasons(self.row_use.left_out)})",
                path="column",
            )

    def _read_as_zero(self, sign: str, rows: Mask) -> None:
        self.as_zero[sign] = np.union1d(self.as_zero.get(sign, rows[:0]), self.table.rows[rows])

    @property
    def largest(self) -> Array:
        """The largest value of each row that is in use."""
        return np.where(self.row_use.used, np.fmax.reduce(self.cells, axis=1), np.nan)

    def find_kind(self, for_strengths: bool, is_snow: bool) -> tuple[str, Timeline | None]:
        """Return what the rows are, and when each was measured if that matters."""
        table, how, heading = self.table, self.how, self.columns[0].heading
        kind = how.kind and checks.choice("kind", how.kind, kinds.KINDS)
        by_year = any(
            x is not None for x in (how.year_start, how.min_coverage, how.season, how.date)
        )
        weather = is_snow or self.columns[0].known or kinds.is_weather(heading)
        # A "wind uplift capacity" is a strength.
        weather = weather and (wants_snow_load(how) or not kinds.names_a_strength(heading))
        if kind is None and for_strengths and not (weather or by_year):
            kind = "strengths"
        if kind == "strengths" and not (self.years or self.skipped_years):
            return kind, None
        timeline = find_timeline(table, self.indices, how.date, how.date_order)
        if kind == "strengths":
            return kind, timeline
        if kind is None and not (for_strengths or self.columns[0].known):
            kinds.refuse_strengths(table, heading, timeline is not None)
        if timeline:
            self.settled.update(timeline.columns)
        try:
            series.refuse_stations(table, self.row_use.used, self.settled)
            if timeline:
                times = timeline.years if timeline.days is None else timeline.days
                dated = self.row_use.used & (timeline.years > 0)
                series.refuse_series(table, times, dated, self.settled, self.notes)
        except InputError as error:
            if kind != "maxima":  # the maxima of a region's stations may be pooled on purpose
                raise
            self.notes.append(f"All rows were fitted together, but {error}.")
        if not (timeline or kind or weather) and not kinds.looks_daily(
            self.largest[self.row_use.used]
        ):
            self.notes.append(
                "The file has no years, and each value was taken as the largest of a year. For "
                "test results, give `family='lognormal'`."
            )
        if kind not in _BY_YEAR:
            stated = kind is not None
            kind = kinds.kind_of(table, timeline, self.largest, self.chosen, stated, self.notes)
        return kind, timeline

    def read_signs(self, is_snow: bool, is_daily: bool) -> None:
        """Read −1 and its like as zero where they mean that, and refuse them where they may."""
        if is_snow or "none" not in split_missing(self.how.missing)[0]:
            cells, rows = self.cells.reshape(-1), self.table.rows.repeat(len(self.indices))
            zero = signs.implied_zeros(cells, rows, self.where, is_snow, is_daily)
            if zero.any():
                sign = "-1" if np.all(cells[zero] == -1) else "-1 to 0"
                zero = zero.reshape(self.cells.shape)
                self.cells[zero] = 0.0
                self._read_as_zero(sign + IMPLIED_ZERO, np.asarray(zero.any(axis=1)))

    def choose_years(self, years: NDArray[np.int64] | None) -> Mask:
        """Leave out the years that the user does not want; return the rows within the range."""
        if not (self.years or self.skipped_years):
            return self.chosen
        if years is None or not (known := years[self.chosen & (years > 0)]).size:
            raise InputError(
                f"{self.table.source}: no years were found to choose from; name their column with "
                "`date`, or give `skip_rows`"
            )
        selection.require_found("record_years", self.years, known, "year")
        selection.require_found("skip_years", self.skipped_years, known, "year")
        inside = self.chosen & (years > 0)
        if self.years:
            inside &= selection.within(self.years, years)
            self.row_use.drop(_OUTSIDE, ~inside)
        self.row_use.drop(_SKIPPED, selection.within(self.skipped_years, years))
        self._require_rows()
        return inside

    def _days(self, timeline: Timeline | None, kind: str) -> tuple[Days, int]:
        """Return the rows' days, and the month in which a year starts."""
        start, months = self.how.year_start, selection.season_months(self.how.season)
        if kind == "peaks" and timeline and timeline.days is None:
            one = np.ones_like(timeline.years)
            return compose(timeline.years, one, one), 1
        days = daily.checked_days(self.table, timeline, self.row_use.used, self.notes)
        if start is None and not months:
            if kind == "peaks":
                start = events.quiet_start(days[self.row_use.used])
            elif self._is_snow():
                start = seasons.quiet_start(days, self.largest, seasons.USUAL_START)
            else:
                start = seasons.own_start(days, self.largest)
        return days, seasons.start_of_year(start, months)

    def annual_maxima(
        self, timeline: Timeline | None, kind: str, factor: float
    ) -> seasons.AnnualMaxima:
        """Return the maxima of a daily record, or of a list of events."""
        (days, start), months = self._days(timeline, kind), selection.season_months(self.how.season)
        self.row_use.drop("no date", np.isnat(days))
        years = np.where(np.isnat(days), 0, seasons.year_of(days, start))
        inside = self.choose_years(years)
        if months:
            in_season = np.isin(month_of(days), months)
            names = ", ".join(calendar.month_abbr[month] for month in months)
            self.row_use.drop(f"outside the season ({names})", ~in_season)
            inside = inside & in_season
        self._require_rows()
        days, values = np.where(inside, days, NO_DAY), self.largest * factor
        skipped = set(years[selection.within(self.skipped_years, years)].tolist())
        if kind == "peaks":
            maxima = events.maxima_of(days, values, start, skipped)
            self.notes += events.warnings(maxima, np.nanmin(values), self.how.kind is not None)
            return maxima
        maxima = seasons.maxima_of(days, values, start, self.least, skipped, months)
        lost = [int(each.year[:4]) for each in maxima.left_out if each.maximum is not None]
        rows = self.table.rows[inside & np.isin(years, lost)]
        advice = daily.usual_gap(self.row_use.left_out, rows)
        daily.require_years(self.where, maxima, values, advice)
        self.notes += maxima.warnings
        self.notes += daily.spikes(days, values, maxima, self.table.rows, self._is_snow())
        if wants_snow_load(self.how):
            daily.check_lying_snow(self.columns[0].heading, days, values, self.notes)
        elif suitability.is_wind(self.columns[0].heading, self.columns[0].known):
            self.notes += daily.calm_times(days, values, maxima)
            self.notes += [advice] if advice and len(lost) > 2 else []
        self.row_use.drop("in an incomplete year", ~maxima._used)
        return maxima

    def doubts(self, kind: str, values: Array, unit: str, days: Days | None) -> Iterator[str]:
        """Question the columns that do not suit their job. `values` are those that are fitted."""
        # Months that the file has were left out on purpose, and snow keeps to its season.
        missed = set(range(1, 13)).difference(map(month_number, self.table.names))
        if self.month_columns and missed and not self._is_snow():
            text = f"The file has no values for {months_text(missed)}, which may hold higher ones."
            yield Message(text, "column")
        for column in self.columns:
            known, index = column.known, column.index
            if kind == "strengths":
                yield from suitability.strength_doubts(self.table, index, values)
                continue
            fallen = [services.NEW_SNOW, services.SAMPLE]
            fallen += [services.RAIN] if wants_snow_load(self.how) else []
            if known and known.element.quantity in fallen:
                yield suitability.snow_doubt(self.table, index, known)
            stated = units.unit_of(unit) if unit else units.stated_unit(column.heading, known)
            speeds = values * stated.size if stated and stated.quantity == "speed" else None
            # A mean over an hour, or over a day of lying snow, is nearly the peak.
            hourly = days is not None and 2 * np.unique(days).size < days.size
            brief = kind == "daily" and (hourly or self._is_snow())
            yield from suitability.maxima_doubts(self.table, index, known, values, speeds, brief)

    def selection_text(self, maxima: seasons.AnnualMaxima | None) -> str:
        """Return what the result must say, near its top, of the rows that it rests on."""
        texts = [self.filter.sentence(len(self.table))]
        months = set(selection.season_months(self.how.season) or range(1, 13))
        months = set(self.month_columns) or months - set(maxima.unobserved if maxima else ())
        if len(months) < 12:
            texts.append(f"The maxima are those of {months_text(months)} only.")
        return " ".join(filter(None, texts))

    def drop_incomplete_rows(self) -> None:
        """Leave out a year whose blank columns, such as its February, could hold its maximum."""
        cells = np.where(self.row_use.used[:, None], self.cells, np.nan)
        short = (
            np.isnan(cells).any(axis=1) & (peak_coverage(cells) < self.least) & self.row_use.used
        )
        if short.any():
            self.row_use.drop("an incomplete year, with gaps in its columns", short)
            self.notes.append(
                "The columns that usually hold the largest value have gaps in "
                f"{row_list(self.table.rows[short])}. Such rows were left out. To use them, give a "
                "lower `min_coverage`, or give `zero='blank'` if a blank means 0."
            )

    def check_flags(self, places: NDArray[np.intp]) -> None:
        """Warn of fitted values with a rare flag whose meaning is not known."""
        flags = self.columns[0].flags
        if flags and not flags.is_documented:
            cells = np.array(flags.cells)
            marks, counts = np.unique(cells[self.row_use.used], return_counts=True)
            rare = marks[(counts < 0.1 * counts.sum()) & (marks != "")]
            if (odd := places[np.isin(cells[places], rare) & ~flags.failed[places]]).size:
                self.notes.append(
                    f"The value fitted from {row_list(np.sort(self.table.rows[odd]))} has an "
                    f"unusual flag in {flags.name!r}, such as {flags.cells[odd[0]]!r}. Look up its "
                    "meaning, and give `skip_rows` if the value cannot be trusted."
                )

    def _is_snow(self) -> bool:
        known = self.columns[0].known
        lying = known and known.element.quantity in services.LYING_SNOW
        return bool(lying or wants_snow_load(self.how) or snow.is_snow(self.columns[0].heading))

    def record(self, for_strengths: bool) -> Record:
        table, how, several = self.table, self.how, len(self.indices) > 1
        is_snow = str(how.kind).lower() != "strengths" and self._is_snow()
        kind, timeline = self.find_kind(for_strengths, is_snow)
        is_snow = is_snow and kind != "strengths"
        combine = how.combine or ("pool" if kind == "strengths" else "max")
        pooled = several and checks.choice("combine", combine, ("max", "pool")) == "pool"
        if kind not in _BY_YEAR and how.season is not None:
            raise InputError(f"`season` is for a daily record, but the values are taken as {kind}")
        if kind not in _BY_YEAR and (
            how.year_start is not None or (how.min_coverage is not None and not several)
        ):
            self.notes.append(
                f"`year_start` and `min_coverage` have no effect, because the values are {kind}."
            )
        if wants_snow_load(how):
            suitability.refuse_no_snow(table, self.indices[0], self.largest[self.row_use.used])
        self.read_signs(is_snow, kind == "daily")
        factor, unit, text = convert(self.columns, self.largest, how, self.notes)
        maxima, years = None, timeline.years if timeline else None
        days = timeline.days[self.row_use.used] if timeline and timeline.days is not None else None
        if kind in _BY_YEAR:
            maxima = self.annual_maxima(timeline, kind, factor)
            places, values, years = maxima._places, maxima.values, maxima.first_years
        else:
            self.choose_years(years)
            if kind == "strengths":
                self.notes += series.specimen_warnings(table, self.row_use.used, self.settled)
            elif several and not pooled:
                self.drop_incomplete_rows()
                months = [month_number(table.names[index]) for index in sorted(self.indices)]
                named = all(table.names[index][:1].isalpha() for index in self.indices)
                self.month_columns = months if all(months) and named else []
                if is_snow and {1, 12} <= set(months) and months.index(1) < months.index(12):
                    self.notes.append(
                        "January stands before December, so each row seems to be a calendar year. "
                        "One winter's snow may then count in two years."
                    )
            cells = self.cells if pooled else self.largest[:, None]
            places, which = np.nonzero(~np.isnan(cells) & self.row_use.used[:, None])
            values = cells[places, which] * factor
            years = None if years is None else years[places]
        self.check_flags(places)
        if is_snow and not np.any(self.cells == 0):
            daily.check_snow_free_days(self.row_use.left_out, maxima, self.notes)
        if several:
            how_combined = "pooled as one sample" if pooled else "reduced to each row's largest"
            text = "; ".join(filter(None, [f"the columns were {how_combined}", text]))
        first = self.columns[0]
        own_unit = "" if how.multiplier else units.unit_text(first.heading, first.known)
        doubts = (*self.doubts(kind, values, unit, days), *(maxima.doubts if maxima else ()))
        return Record(
            table.source, ",".join(map(table.label, self.indices)), kind, values,
            table.rows[places], unit, text, self.row_use.read, int(self.row_use.used.sum()),
            self.row_use.left_out, self.as_zero, None if days is None else maxima, table.sha256,
            None if how.density in (None, snow.WATER) else how.density,
            tuple(dict.fromkeys([*doubts, *table.number_warnings, *self.notes])), years,
            unit or own_unit, self.filter.text, self.selection_text(maxima), doubts, table.member,
            first.known,
        )  # fmt: skip


def read_record(path: File, column: Columns | None, how: Reading, for_strengths: bool) -> Record:
    """Return the record of a file's column, or of several.

    `for_strengths` says what the values are if neither `how` nor the column's name does.
    """
    if how.year_start is not None:
        how = replace(how, year_start=seasons.first_month(how.year_start))
    file_format = {name: getattr(how, name) for name in FORMAT}
    table = read_table(path, **file_format, expect=columns.expected_names(column))
    indices = columns.choose(table, column, how)
    if len(indices) == 1:  # of several, one may well hold nothing but signs for no snow
        columns.require_numbers(table, indices[0])
    return _Reader(table, how, indices).record(for_strengths)
