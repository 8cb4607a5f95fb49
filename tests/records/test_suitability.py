"""A column is held against its job, and a record against the whole year. All data are made up."""

import io
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import convsf as cs
from convsf.records.units import same_unit, unit_text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = Path(__file__).parent / "files"
DAYS = np.arange("2010-01-01", "2014-01-01", dtype="datetime64[D]")
MONTHS = DAYS.astype("datetime64[M]").astype(int) % 12 + 1
YEARS = DAYS.astype("datetime64[Y]").astype(int) + 1970
GUSTS = np.round(np.random.default_rng(5).gumbel(9, 2.5, DAYS.size), 1)
HIGHEST = [GUSTS[year == YEARS].max() for year in range(2010, 2014)]


def file(header, *columns):
    rows = (";".join(map(str, row)) for row in zip(*columns, strict=True))
    return io.BytesIO("\n".join([header, *rows]).encode())


def doubts(header, *columns, column=2, **options):
    return " ".join(cs.fit_file(file(header, *columns), column, **options).record.doubts)


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("Diameter (mm)", "a length"), ("Durchmesser", "a length"), ("Ø", "a length"),
        ("h_mm", "a length"), ("Halkaisija, mm", "a length"), ("Longueur", "a length"),
        ("A [mm²]", "an area"), ("Rohdichte (kg/m³)", "a density"), ("Masse (kg)", "a mass"),
        ("Weight, g", "a mass"), ("Age", "an age"), ("w (%)", "a percentage"), ("L/D", "a ratio"),
    ],
)  # fmt: skip
def test_a_column_that_is_no_strength_is_questioned(name, what):
    data = f"Probe;{name};f_c,is [N/mm²]", "ABCD", [100, 99, 101, 100], [33, 38, 30, 41]
    found = doubts(*data, family="lognormal")
    assert f"holds {what}" in found
    assert "Did you mean the column 'f_c,is [N/mm²]'?" in found
    (warning, *_) = cs.annex_d_file(file(*data), 2).warnings
    assert (what in warning, warning.path) == (True, ("measured",))


@pytest.mark.parametrize(
    "name", ["f_cm", "P (kN)", "Failure load (t)", "M (kN m)", "q (kN/m)", "fc at age 28", "x", "R"]
)
def test_a_strength_is_not_questioned(name):
    assert not doubts(f"Probe;{name}", "ABCD", [33, 38, 30, 41], family="lognormal")


def test_the_numbers_of_rows_and_years_are_no_measurements():
    data = range(1, 6), range(2001, 2006), [33, 38, 30, 41, 35]
    assert "rows' numbers" in doubts("Core no;cast;fc", *data, column=1, family="normal")
    assert "only counts" in doubts("no;Jahr;gust", *data)


def test_a_short_series_is_shown_with_its_unit():
    result = cs.fit_file(FILES / "cores_kp.csv", family="lognormal")
    assert result.record.stated_unit == "kp/cm2"
    for shown in (result, cs.annex_d_file(FILES / "cores_kp.csv", "fc")):
        assert "334, 381, 302, 410, 357, 369 kp/cm2" in str(shown)
    assert not cs.fit_file(FILES / "cores_kp.csv", family="normal", multiplier=2).record.stated_unit


def test_tests_and_a_model_in_two_units_are_questioned():
    def warnings(unit):
        tests = file(f"V (kN);model ({unit})", [410, 520, 350, 610], [0.4, 0.45, 0.3, 0.5])
        return " ".join(cs.annex_d_file(tests, "V", "model").warnings)

    assert "in kN, but the model's values are in MN" in warnings("MN")
    assert "Nothing is converted" not in warnings("KN")


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("fc_MPa", "MPa"), ("Прочность, кгс/см2", "kgf/cm²"), ("f_cm", ""), ("q (kN/m)", "kN/m"),
        ("swe_kg_m2", "kg/m²"), ("u (m s⁻¹)", "m s⁻¹"), ("gust (10 m)", ""), ("ratio [-]", ""),
        ("SWE (10^-1 mm)", ""), ("Depth (cm) at 1500 m", "cm"), ("M kN m", ""),
    ],
)  # fmt: skip
def test_the_unit_of_a_heading(heading, unit):
    assert unit_text(heading) == unit


def test_equal_units():
    for pair in ("MPa|N/mm²", "MN/m^2|N mm-2", "kPa|kN/m2", "kN·m|kNm", "kN/m|kN m-1", "kt|knots"):
        assert same_unit(*pair.split("|")), pair
    for pair in ("MPa|kp/cm2", "kN/m|kNm", "kN m-2|kN m", "mm|kg/m2", "kN|kN/m2", "0.1 mm|mm"):
        assert not same_unit(*pair.split("|")), pair


@pytest.mark.parametrize(
    "header",
    [
        "MESS_DATUM;FM;FX", "YYYYMMDD;FG;FXX", "YYYYMMDD;FHN;FXX", "DATE;AWND;WSF5",
        "DATE;WDSP;GUST", "AAAAMMJJ;FFM;FXI", "time;fu3010d0;fu3010d1", "fecha;velmedia;racha",
        "date;Mean wind (m/s);Max gust (m/s)", "Datum;Tagesmittel Wind;Windspitze",
        "date;wspd;wpgt", "Datum;FM;FX", "pvm;Keskituulen nopeus;Puuskanopeus",
        "date;vent moyen;rafale",
        "date;wind_speed;wind_speed_max", "date;mean flow (m3/s);max flow (m3/s)",
    ],
)  # fmt: skip
def test_a_mean_is_no_maximum(header):
    more = ";MXSPD" if "WDSP" in header else ""
    data = header + more, DAYS, GUSTS / 2, GUSTS, *([GUSTS] if more else [])
    found = doubts(*data)
    assert "too low" in found
    assert f"Did you mean the column {header.split(';')[2]!r}?" in found
    assert not doubts(*data, column=3)


@pytest.mark.parametrize(
    ("name", "what"), [("JA_MX_TX", "a temperature"), ("JA_MX_RS", "precipitation")]
)
def test_another_element_of_a_service_is_no_wind(name, what):
    data = f"year;{name};JA_MX_FX", range(2001, 2031), GUSTS[:30] + 20, GUSTS[30:60] + 15
    found = doubts(*data, unit="m/s")
    assert f"is {what}, but its values are taken as wind speeds" in found
    assert "Did you mean the column 'JA_MX_FX'?" in found
    assert not doubts(*data)
    assert not doubts(*data, column=3, unit="m/s")


def test_a_temperature_of_a_service_is_no_snow():
    record = file("year;JA_MX_TX", range(2001, 2031), GUSTS[:30] + 20)
    with pytest.raises(ValueError, match="is a temperature, and no amount of snow"):
        cs.fit_snow(record, 2, unit="cm", density=250)


def test_other_columns_of_weather():
    assert "is a direction" in doubts("date;Windrichtung;Böe", DAYS, GUSTS * 10, GUSTS)
    assert "may be a mean" in doubts("date;wind (m/s)", DAYS, GUSTS / 2)
    assert not doubts("date;wind (m/s)", DAYS, GUSTS)
    assert not doubts("date;highest 10-min mean wind (m/s);gust", DAYS, GUSTS / 2, GUSTS)
    assert not doubts("date;level above mean sea level", DAYS, GUSTS)
    summer = cs.fit_file(
        file("year;May;Jun;Jul", range(2001, 2011), *GUSTS[:30].reshape(3, 10)), "2:4"
    )
    assert "no values for August to April" in summer.warnings[0]
    assert "those of May to July only" in summer.record.selection
    hours = DAYS.repeat(3), GUSTS.repeat(3)
    assert not doubts("date;mean wind (m/s)", *hours)
    new_snow = doubts("MESS_DATUM;NSH_TAG;SH_TAG", DAYS, GUSTS, GUSTS, density=100)
    assert "far too low. Did you mean the column 'SH_TAG'?" in new_snow


@pytest.mark.parametrize(
    ("months", "never"),
    [
        ((5, 6, 7), "August to April"),
        ((10, 11, 12, 1, 2, 3), "April to September"),
        ((1, *range(3, 12)), "February and December"),
    ],
)
@pytest.mark.parametrize("blank", [False, True])
def test_months_that_were_never_observed_are_not_out_of_season(months, never, blank):
    seen = np.isin(MONTHS, months)
    data = (DAYS, np.where(seen, GUSTS, -999)) if blank else (DAYS[seen], GUSTS[seen])
    result = cs.fit_file(file("date;gust", *data))
    assert f"No year has values in {never}" in result.warnings[0]
    assert "The maxima are those of" in result.document().conclusion[-1]
    assert never in cs.annual_maxima(DAYS[seen], GUSTS[seen]).warnings[0]
    assert not doubts("date;gust", *data, season=months)


def test_months_and_years_of_no_wind_at_all_were_not_measured():
    for calm, named in ((MONTHS < 3, "January to February"), (YEARS == 2011, "2011")):
        result = cs.fit_file(file("date;gust", DAYS, np.where(calm, 0, GUSTS)), year_start=1)
        assert f"never above 0 in {named}," in " ".join(result.warnings)


def test_wind_keeps_its_own_whole_years():
    assert cs.fit_file(file("date;gust", DAYS, GUSTS)).values.tolist() == HIGHEST
    water_years = cs.fit_file(file("date;flow", DAYS + 273, GUSTS)).record.maxima
    assert (water_years.year_start, len(water_years.years)) == (10, 4)
    assert cs.fit_file(file("date;gust", DAYS, GUSTS), year_start=8).n == 3
    assert cs.fit_file(file("date;gust", DAYS[70:], GUSTS[70:])).record.maxima.year_start == 8


def test_a_code_on_half_of_the_days_gets_short_advice():
    data = "DATE;GUST;MXSPD", DAYS, np.where(np.median(GUSTS) < GUSTS, GUSTS, 999.9), GUSTS
    with pytest.raises(cs.InputError, match=r"give `zero=999\.9`") as refusal:
        cs.fit_file(file(*data), "GUST")
    assert len(str(refusal.value)) < 250
    assert cs.fit_file(file(*data), "GUST", zero=999.9).values.tolist() == HIGHEST


WINTER_DAYS = np.arange("2001-08-01", "2009-08-01", dtype="datetime64[D]")
AGE = (WINTER_DAYS - WINTER_DAYS[0]).astype(int) / 365.25
DAY, PEAKS = np.round(AGE % 1 * 365), [538, 296, 327, 338, 370, 269, 366, 311]
# The snow peaks at the end of March, settles slowly, and melts in June.
SHAPE = np.interp(DAY, [70, 240, 290, 335], [0, 1, 0.8, 0])
SNOW = np.round(np.take(PEAKS, AGE.astype(int)) * SHAPE)


@pytest.mark.parametrize(
    ("gaps", "kept"),
    [
        ((DAY > 258) & (DAY % 4 > 0), True),
        ((DAY > 262) & (DAY < 320), True),
        (DAY > 270, True),
        ((DAY > 200) & (DAY < 280), False),
        (DAY > 225, False),
        (DAY < 250, False),
    ],
)
def test_gaps_in_the_melt_cost_no_winter_whose_peak_was_seen(gaps, kept):
    depths = np.where(gaps & np.isin(AGE.astype(int), (1, 3, 6)), np.nan, SNOW)
    expected = PEAKS if kept else np.delete(PEAKS, (1, 3, 6)).tolist()
    assert cs.annual_maxima(WINTER_DAYS, depths).values.tolist() == expected


def test_a_gap_is_harmless_only_where_the_record_never_rises_so_much():
    storms = np.where((DAY > 275) & (DAY < 279), 200, 0)
    gaps = (DAY > 262) & (DAY < 320) & (AGE.astype(int) == 1)
    assert len(cs.annual_maxima(WINTER_DAYS, np.where(gaps, np.nan, SNOW + storms)).left_out) == 1


@pytest.mark.parametrize("column", ["peak_va", 4])
def test_the_row_of_formats_of_a_usgs_file(column):
    result = cs.fit_file(FILES / "format_row.txt", column)
    assert (result.n, result.characteristic) == (14, pytest.approx(2100.4, abs=0.05))
    assert result.record.left_out["the columns' formats"].tolist() == [4]


@pytest.mark.parametrize("kind", [None, "peaks"])
def test_a_list_of_storms(kind):
    result = cs.fit_file(FILES / "storm_list.csv", 2, kind=kind)
    winters = [2.12, 2.66, 2.49, 2.82, 2.94, 2.33, 2.15, 2.07, 2.79, 2.18, 2.59, 2.33]
    assert result.values.tolist() == winters
    expected = stats.gumbel_r.ppf(0.98, *stats.gumbel_r.fit(winters))
    assert result.characteristic == pytest.approx(expected) == pytest.approx(3.2596, abs=5e-5)
    assert ("list of events" in result.warnings[0]) == (kind is None)
    assert "A year with no event is left out" in " ".join(str(result).split())


def test_a_year_with_no_event_is_explained():
    days = ["2001-07-20", "2001-08-09", "2002-08-01", "2004-07-30", "2005-06-11", "2005-08-30"]
    levels = [5, 6, 7, 4, 9, 8]
    result = cs.fit_file(file("date;flood", days, levels))  # summer floods are not cut in August
    assert result.values.tolist() == [6, 7, 4, 9]
    assert "no event in 1 year of 5 (2003)" in result.warnings[1]
    by_year = file("year;flood", [day[:4] for day in days], levels)
    with pytest.raises(cs.InputError, match="`kind='peaks'`"):
        cs.fit_file(by_year)
    assert cs.fit_file(by_year, kind="peaks").values.tolist() == [6, 7, 4, 9]


def test_peaks_of_water_years_stay_annual_maxima():
    days = ["2001-03-20", "2001-11-09", "2003-09-21", "2003-10-05", "2005-06-11"]
    assert cs.fit_file(file("date;flood", days, [5, 6, 7, 4, 9])).n == 5


@pytest.mark.parametrize("column", ["Probe", "cast", "Form"])
def test_a_column_of_text_is_a_wrong_column(column):
    labels = [f"K{i}" for i in range(4)], DAYS[:4], ["cube", "core"] * 2
    tests = file("Probe;cast;Form;fc", *labels, [33, 38, 30, 41])
    for read, argument in ((cs.fit_file, "column"), (cs.annex_d_file, "measured")):
        with pytest.raises(
            cs.InputError, match=r"holds text.*the numbers are in 4 'fc'"
        ) as refusal:
            read(tests, column)
        assert refusal.value.path == (argument,)


@pytest.mark.parametrize("column", ["Winter", "Mean temperature"])
def test_a_column_that_is_no_snow_is_a_wrong_column(column):
    header = "Winter;Mean temperature (°C);Schneehöhe (cm)"
    winters = file(header, range(2001, 2005), [-8.5, -3, 1, -2], [30, 55, 24, 42])
    with pytest.raises(cs.InputError, match=r"no amount of snow\. Did you mean.*Schnee") as refusal:
        cs.fit_snow(winters, column, density=250)
    assert refusal.value.path == ("column",)
