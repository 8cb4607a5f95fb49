"""The right rows and years: series, flags, codes, gaps, and the user's own choice. All made up."""

import io

import numpy as np
import pytest
from scipy import stats

import convsf as cs

pytestmark = pytest.mark.filterwarnings("ignore::convsf.fitting.procedure.FitWarning")

DAYS = np.arange("2000-08-01", "2005-08-01", dtype="datetime64[D]")
AGE = (DAYS - DAYS[0]).astype(int) / 365.25
PEAKS = [31, 55, 24, 42, 37]
DEPTHS = np.round(np.take(PEAKS, AGE.astype(int)) * np.maximum(0, 1 - 4 * abs(AGE % 1 - 0.5)))
MONTHS = DAYS.astype("datetime64[M]").astype(int) % 12 + 1
GUSTS = np.round(stats.gumbel_r.ppf((np.arange(30) * 7 % 30 + 0.5) / 30, 25, 3), 1)


def fit(lines, column=None, **options):
    return cs.fit_file(io.BytesIO("\n".join(lines).encode()), column, **options)


def daily(header, row="{day},{x:g}", odd=None):
    """Return the record's lines; the row `odd` stands for 10 January 2002."""
    lines = [row.format(day=day, x=x) for day, x in zip(DAYS, DEPTHS, strict=True)]
    if odd:
        lines[527] = odd.format(day=DAYS[527])
    return [header, *lines]


def annual(header="year,gust", values=GUSTS):
    return [header, *(f"{1990 + i},{x:g}" for i, x in enumerate(values))]


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize(
    ("header", "row", "odd", "column"),
    [
        ("DATE,SNWD,SNWD_ATTRIBUTES", '{day},{x:g},"T,,7,0700"', '{day},70,",G,7,0700"', "SNWD"),
        ("Date,Snwd (mm),Snwd attributes", '{day},{x:g},",,7"', '{day},70,",G,7"', "snwd"),
        ("STAID,DATE,SD,Q_SD", "7,{day},{x:g},0", "7,{day},70,1", "SD"),
        ("DATE,SNWD,Measurement Flag,Quality Flag", "{day},{x:g},T,", "{day},70,,X", "SNWD"),
        ("", "ZZ1,{day},SNWD,{x:g},,,E,", "ZZ1,{day},SNWD,70,,I,E,", 4),
        ("DATE,ELEMENT,VALUE,M_FLAG,Q_FLAG", "{day},SNWD,{x:g},T,", "{day},SNWD,70,,I", "VALUE"),
        ("date,depth,qc", "{day},{x:g},ok", "{day},70,suspect", "depth"),
    ],
)
def test_a_value_that_failed_a_check_is_left_out(header, row, odd, column):
    result = fit(daily(header, row, odd), column)
    assert result.values.tolist() == PEAKS
    assert result.record.left_out["failed the service's quality check"].tolist() == [529]
    assert "up to 70" in said(result)
    assert fit(daily(header, row, odd), column, keep_flagged=True).values[1] == 70


def test_a_maximum_with_a_rare_flag_of_unknown_meaning_is_named():
    result = fit(daily("Datum,Snödjup,Kvalitet", "{day},{x:g},G", "{day},60,Y"))
    assert "row 529 has an unusual flag in 'Kvalitet', such as 'Y'" in said(result)


def test_an_isolated_spike_is_named_with_its_row():
    lines = daily("date,snow", odd="{day},120")
    assert "isolated spike in row 529: 2002-01-10 has 120" in said(fit(lines))
    assert fit(lines, skip_rows="529").values.tolist() == PEAKS
    assert "spike" not in said(fit(daily("date,snow")))


def test_codes_of_an_unknown_service_are_asked_about():
    lines = daily("date,snow", odd="{day},998")
    with pytest.raises(cs.InputError, match="998 may be a weather service's code"):
        fit(lines, missing=999)
    assert fit(lines, missing=998).values.tolist() == PEAKS


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("WESD", {"unit": "mm", "density": 250}, "is water equivalent"),
        ("WESD", {"as_load": True}, "is in 0.1 mm, mm or inches"),
        ("SNDP", {"unit": "in"}, "is a depth of snow"),
        ("SH_TAG", {"as_load": True}, "is a depth of snow"),
        ("FXX", {"as_load": True}, "is a wind speed"),
        ("fy", {}, "name is that of a strength"),
        ("Druckfestigkeit", {}, "name is that of a strength"),
        ("value [N/mm²]", {}, "unit is a stress"),
    ],
)
def test_a_column_is_not_taken_for_what_it_is_not(name, options, message):
    with pytest.raises(cs.InputError, match=message):
        fit(annual(f"year,{name}"), **options)


def test_values_without_years_are_questioned():
    with pytest.raises(cs.InputError, match="a column 'Specimen', and no years"):
        fit(["Specimen,P", *(f"S{i},{x}" for i, x in enumerate(GUSTS))])
    assert "The file has no years" in said(fit(["x", *map(str, GUSTS)]))
    assert fit(annual("year,stress (MPa)"), kind="maxima").kind == "maxima"
    assert fit(annual(), family="lognormal").kind == "maxima"
    assert fit(annual("year,wind uplift capacity"), family="lognormal").kind == "strengths"


@pytest.mark.parametrize(
    ("name", "options", "factor", "warning"),
    [
        ("FXX", {}, 1, "in units of 0.1 m/s, and so are the results"),
        ("FXX", {"unit": "0.1 m/s"}, 0.1, None),
        ("FXX", {"unit": "m/s"}, 1, "though FXX of KNMI is in 0.1 m/s"),
        ("gust", {"unit": "m/s"}, 1, "Is 'gust' in m/s?"),
        ("gust", {"unit": "0.1 knots"}, 0.0514444444, None),
        ("gust", {"unit": "km/h", "multiplier": 0.5}, 0.5 / 3.6, None),
        ("WESD", {"unit": "mm"}, 0.00980665, "usually in 0.1 mm"),
        ("NSH_TAG", {"density": 100}, 0.00980665, "one day's new snow"),
    ],
)
def test_units_and_their_tenths(name, options, factor, warning):
    result = fit(annual(f"year,{name}", 10 * GUSTS), **options)
    assert result.values == pytest.approx(10 * GUSTS * factor)
    assert warning in said(result) if warning else not result.warnings


def test_stations_in_different_years_are_not_joined_unless_asked():
    lines = daily("Asema,date,snow", "A,{day},{x:g}")
    lines[1096:] = ["B" + line[1:] for line in lines[1096:]]
    with pytest.raises(cs.InputError, match="2 stations"):
        fit(lines)
    assert fit(lines, where="Asema=A,B").values.tolist() == PEAKS
    assert "may name different places" in said(fit(["Hely,date,snow", *lines[1:]]))
    renamed = ["STATION,NAME,date,snow", *(f"X1,{line}" for line in lines[1:])]
    assert fit(renamed).values.tolist() == PEAKS


def test_annual_maxima_of_several_stations_are_pooled_only_on_request():
    lines = [
        "station,year,gust",
        *(f"{'AB'[i % 2]},{2000 + i // 2},{x}" for i, x in enumerate(GUSTS)),
    ]
    with pytest.raises(cs.InputError, match="2 stations"):
        fit(lines)
    assert "fitted together, but the file holds 2 stations" in said(fit(lines, kind="maxima"))


def test_series_are_told_from_the_hours_of_a_day():
    rows = [f"{day},{k},{x:g}" for day, x in zip(DAYS, DEPTHS, strict=True) for k in ("{0}", "{1}")]
    text = "\n".join(["date,k,snow", *rows])
    assert fit([text.format(600, 1800)], "snow").values.tolist() == PEAKS
    with pytest.raises(cs.InputError, match="2 series for the same dates"):
        fit([text.format(6260, 6380)], "snow")


def without(year, *months):
    return np.where((AGE.astype(int) == year) & np.isin(MONTHS, months), np.nan, DEPTHS)


def test_gaps_in_spring_and_autumn_cost_no_winter_but_one_in_midwinter_does():
    assert cs.annual_maxima(DAYS, without(2, 10, 11, 4, 5)).values.tolist() == PEAKS
    (lost,) = cs.annual_maxima(DAYS, without(2, 1)).left_out
    assert (lost.year, lost.reason) == ("2002/03", "incomplete")


def test_a_winter_that_is_still_growing_at_a_gap_is_not_complete():
    depths = without(2, 4, 5)
    depths[(AGE.astype(int) == 2) & (MONTHS == 3)] = np.arange(31)
    (lost,) = cs.annual_maxima(DAYS, depths).left_out
    assert lost.reason == "the largest value is next to a long gap"
    never_in_february = cs.annual_maxima(DAYS, np.where(MONTHS == 2, np.nan, DEPTHS))
    assert "A gap may hide the true maximum of 2000/01 to 2004/05" in said(never_in_february)


def test_a_row_is_incomplete_if_a_blank_column_could_hold_its_maximum():
    lines = ["winter,Oct,Jan,Feb", "2000,1,30,25", "2001,,41,50", "2002,2,,12", "2003,0,22,28"]
    result = fit(lines, ["Oct", "Jan", "Feb"])
    assert result.values.tolist() == [30, 50, 28]
    assert "gaps in row 4" in said(result)
    assert "calendar year" in said(
        fit(["y,Jan,Dec", "2000,3,4", "2001,6,5", "2002,2,1"], "2,3", unit="psf")
    )
    tests = fit(["mix,a,b", "1,30,31", "1,33,", "2,35,29"], "a,b", family="normal")
    assert (tests.values.tolist(), "'mix' has 2" in said(tests)) == ([30, 31, 33, 35, 29], True)


def test_the_users_choice_of_years_and_months():
    lines = daily("date,snow")
    record = fit(lines, record_years=(2001, 2004), skip_years="2002/03").record
    assert record.values.tolist() == [55, 42, 37]
    assert record.maxima.reasons() == ["2002/03: skipped as asked"]
    assert record.rows_used + sum(map(len, record.left_out.values())) == DAYS.size
    spring = [DEPTHS[(AGE.astype(int) == y) & (MONTHS == 3)].max() for y in range(5)]
    assert fit(lines, season="Mar-May").values.tolist() == spring
    assert fit(lines, season="Feb-Sep").record.maxima.year_start == 1
    assert fit(annual(), record_years="2010-").values.tolist() == GUSTS[20:].tolist()
    assert fit([*annual(), "2020,12 m/s"], skip_rows=32).n == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip_years": 1887}, "no such year; its years run from 1990 to 2019"),
        ({"skip_rows": "1"}, "no such row"),
        ({"record_years": "2010-1990"}, "must be as in 1991-2020"),
        ({"season": "Nov-Apr"}, "for a daily record"),
        ({"column": "gust,gust"}, "each once"),
        ({"multiplier": 0}, "above 0"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(options, message):
    with pytest.raises(cs.InputError, match=message):
        fit(annual(), **options)


def test_a_trend_is_tested():
    assert not fit(annual()).trend.significant
    rising = np.arange(8.0) * 2 + 20
    result = fit(annual(values=rising))
    # Of the 8! orders, one rises and one falls throughout.
    assert (result.trend.slope, result.trend.p_value) == pytest.approx((2, 2 / 40320))
    assert "The maxima rise with time" in said(result)


def test_outliers_are_found_on_either_side_and_in_pairs_but_seldom_in_sound_samples():
    assert "70 in values[31] and 69 in values[30] lie far" in said(cs.fit([*GUSTS, 69, 70]))
    assert "3.1 in values[30] lies far" in said(cs.fit([*GUSTS, 3.1], "lognormal"))
    random = np.random.default_rng(3)
    assert sum("far" in said(cs.fit(random.gumbel(9, 1, 30))) for _ in range(60)) <= 2


def test_too_few_years_are_explained_by_what_was_left_out():
    depths = np.where(AGE < 2, np.where(1 + AGE.astype(int) == MONTHS, -999, DEPTHS), 0)
    lines = ["date,snow", *(f"{day},{x:g}" for day, x in zip(DAYS, depths, strict=True))]
    lost = np.count_nonzero(depths > 0)
    with pytest.raises(cs.InputError, match=f"0 of them above zero.*{lost} values .*: 2000/01"):
        fit(lines)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("code", "12", "47"), ("Pos", "1", "2"), ("Пункт", "А", "Б"), ("lat", "60.1", "65.0")],
)
@pytest.mark.parametrize("interleaved", [True, False])
def test_stations_are_found_under_any_name(header, first, second, interleaved):
    one, other = (daily("", f"{label},{{day}},{{x:g}}")[1:] for label in (first, second))
    rows = np.ravel([one, other], "F" if interleaved else "C").tolist()
    with pytest.raises(cs.InputError, match=f"holds 2 .*where='{header}={first}'"):
        fit([f"{header},date,depth", *rows], "depth")


def test_a_number_that_changes_before_the_dates_may_be_another_station():
    lines = [f"{12 if i < 800 else 47},{line}" for i, line in enumerate(daily("")[1:])]
    assert "may name different places" in said(fit(["code,date,depth", *lines], "depth"))
    assert "places" not in said(fit(["QN_3,date,depth", *lines], "depth"))


@pytest.mark.parametrize("hours", [(7, 19), ("0600", "1800")])
def test_two_readings_a_day_are_one_series(hours):
    rows = np.ravel([daily("", f"{{day}},{hour},{{x:g}}")[1:] for hour in hours], "F").tolist()
    assert fit(["date,срок,depth", *rows], "depth").values.tolist() == PEAKS


@pytest.mark.parametrize("shift", [150, 184, 215])
def test_a_southern_winter_is_not_cut_in_two(shift):
    days = DAYS + np.timedelta64(shift, "D")
    result = fit(["date,snow", *(f"{d},{x:g}" for d, x in zip(days, DEPTHS, strict=True))])
    assert (result.values.tolist(), result.record.maxima.year_start) == (PEAKS, 1)
    assert "`year_start=1`" in said(cs.annual_maxima(days, DEPTHS))


@pytest.mark.parametrize(
    "name",
    ["Druckfestigkeit", "Bruchspannung", "myötöraja", "Murtokuorma", "Limite d'élasticité",
     "Предел текучести", "R (кгс/см2)", "V_test"],
)  # fmt: skip
def test_strengths_are_known_in_other_languages_even_beside_years(name):
    with pytest.raises(cs.InputError, match="seems to hold strengths"):
        fit(annual(f"year,{name}"))


def test_a_force_is_a_strength_only_without_years():
    assert fit(annual("year,Zugkraft kN")).n == 30
    with pytest.raises(cs.InputError, match="a force or a stress"):
        fit(["Zugkraft kN", *map(str, GUSTS)])


def test_an_unknown_code_on_many_days_is_a_spike():
    lines = daily("date,depth")
    for row in range(150, 1400, 150):
        lines[row] = f"{DAYS[row - 1]},6999"
    assert "isolated spike in 4 rows" in said(fit(lines))


TESTS = ["test,fc", "T2,31.2", "T3,36.8", "T4,29.4", "T5,39.9"]


@pytest.mark.parametrize(
    "closing",
    ["Average strength,34.3", "Ø,34.3", "Среднее значение,34.3", "Valeur moyenne,34.3",
     "5%-Quantil,27", "Max,39.9\n,5"],
)  # fmt: skip
def test_closing_summaries_are_left_out_and_named(closing):
    result = fit([*TESTS, closing], family="lognormal")
    assert (result.n, list(result.record.left_out)) == (4, ["a total or other summary"])


def test_a_last_row_without_a_specimens_number_is_questioned():
    content = io.BytesIO("\n".join([*TESTS, ",34.3"]).encode())
    assert "number in row 6" in said(cs.fit_file(content, "fc", "lognormal"))
    assert "number in row 6" in said(cs.annex_d_file(content, "fc"))
    assert fit(["test,fc", *(f"Mittel {i},3{i}" for i in range(5))], family="normal").n == 5


@pytest.mark.parametrize(("cell", "reason"), [("n/a", "marked 'n/a'"), ("failed", "not a number")])
def test_a_first_test_without_a_result_is_neither_a_header_nor_a_unit(cell, reason):
    record = fit([TESTS[0], f"T1,{cell}", *TESTS[1:]], family="lognormal").record
    assert (record.column, record.left_out[reason].tolist()) == ("fc", [2])


def test_a_table_with_a_column_for_each_day():
    months = DAYS.astype("datetime64[M]")
    rows = (
        ",".join([*str(month).split("-"), *(f"{x:g}" for x in DEPTHS[months == month])])
        for month in np.unique(months)
    )
    header = ",".join(["year", "month", *map(str, range(1, 32))])
    assert fit([header, *rows], "1:31").values.tolist() == PEAKS
