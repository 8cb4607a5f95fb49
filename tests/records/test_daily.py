"""Daily records, their dates, and snow. The record is made up, with known peaks."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import convsf as cs

pytestmark = pytest.mark.filterwarnings("ignore:a short record")

DAYS = [datetime.date(2000, 1, 1) + datetime.timedelta(n) for n in range(6 * 365)]
PEAKS = {1999: 20, 2000: 31, 2001: 55, 2002: 24, 2003: 42, 2004: 37, 2005: 15}
WINTERS = ("2000/01", "2001/02", "2002/03", "2003/04", "2004/05")
EXPECTED = [31, 55, 24, 42, 37]


def depth(day):
    """Snow lies for 100 days on each side of 3 February."""
    winter = day.year - (day.month < 8)
    distance = abs((day - datetime.date(winter + 1, 2, 3)).days)
    return round(PEAKS[winter] * max(0, 1 - distance / 100), 1)


@pytest.fixture
def fitted(tmp_path):
    def call(header="date,snow", pattern="%Y-%m-%d,", value=depth, days=DAYS, **options):
        path = tmp_path / "daily.csv"
        path.write_text("\n".join([header, *(f"{d.strftime(pattern)}{value(d)}" for d in days)]))
        return cs.fit_file(path, **options)

    return call


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        *(
            ("date,snow", pattern + ",")
            for pattern in (
                "%Y-%m-%d", "%Y%m%d", "%Y%m%d06", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%Y", "%d/%m/%y",
                "%y-%m-%d", "%d-%b-%y", '"%B %d, %Y"', "%Y-%m-%dT23:00:00-05:00", "%d%b%Y",
                "%m/%d/%Y 12:00:00 AM",
            )
        ),
        ("Year,m,d,snow", "%Y,%m,%d,"),
        ("Tag;Monat;Jahr;Schnee", "%d;%b;%Y;"),
        ("year,doy,snow", "%Y,%j,"),
        ("", "%Y %m %d "),
    ],
)  # fmt: skip
def test_every_spelling_of_the_dates_gives_the_same_winters(fitted, header, pattern):
    record = fitted(header, pattern).record
    assert record.values.tolist() == EXPECTED
    assert record.maxima.dates.astype(str).tolist() == [f"200{n}-02-03" for n in range(1, 6)]
    assert record.maxima.years == WINTERS
    assert [each.year for each in record.maxima.left_out] == ["1999/00", "2005/06"]
    assert (record.rows_read, record.rows_used) == (len(DAYS), 5 * 365 + 1)


@pytest.mark.parametrize("cell", [lambda day: day, lambda day: day.toordinal() - 693594])
def test_a_workbooks_dates_and_day_numbers(tmp_path, cell):
    book = openpyxl.Workbook()
    for row in [("Date", "Snow"), *((cell(day), depth(day)) for day in DAYS)]:
        book.active.append(row)
    book.save(tmp_path / "daily.xlsx")
    maxima = cs.fit_file(tmp_path / "daily.xlsx").record.maxima
    assert (maxima.values.tolist(), str(maxima.dates[0])) == (EXPECTED, "2001-02-03")


def test_an_open_order_of_day_and_month_is_asked_about(fitted):
    monthly = {"pattern": "%d/%m/%Y,", "days": [day for day in DAYS if day.day == 3]}
    with pytest.raises(cs.InputError, match="`date_order`"):
        fitted(**monthly)
    with pytest.warns(UserWarning, match="31 days apart"):
        assert fitted(**monthly, date_order="dmy").values.tolist() == [20, *EXPECTED]


@pytest.mark.parametrize(
    ("header", "pattern", "message"),
    [
        ("snow", "", "like a daily record.*`date`"),
        ("year,snow", "%Y,", "366 rows for 2000.*`date`"),
        ("date,snow", "%Y-%m-30,", "row 33: '2000-02-30' is not a date"),
    ],
)
def test_a_daily_record_is_never_fitted_as_annual_maxima(fitted, header, pattern, message):
    with pytest.raises(cs.InputError, match=message):
        fitted(header, pattern)


def test_dates_of_annual_maxima_and_of_test_results_are_only_labels(fitted):
    peaks = [datetime.date(year + 1, 2, 3) for year in PEAKS]
    assert fitted(days=peaks).values.tolist() == list(PEAKS.values())
    assert fitted("cast,fc", days=DAYS[:25], family="normal").n == 25


def test_the_years_start_moves(fitted):
    with pytest.warns(UserWarning, match="cuts the season in two.*year_start=8"):
        maxima = fitted(year_start="January").record.maxima
    years = range(2000, 2006)
    assert maxima.years == tuple(map(str, years))
    assert maxima.values.tolist() == [max(depth(d) for d in DAYS if d.year == y) for y in years]


def test_a_missing_february_costs_a_winter_but_missing_summers_do_not(fitted):
    assert fitted(days=[d for d in DAYS if not 6 <= d.month <= 9]).values.tolist() == EXPECTED

    def gappy(day):
        return -999 if (day.year, day.month) == (2002, 2) else depth(day)

    with pytest.warns(UserWarning, match="2001/02 reached 53.4, more than any"):
        record = fitted(value=gappy).record
    assert record.values.tolist() == [31, 24, 42, 37]
    assert record.maxima.left_out[1].coverage == pytest.approx(1 - 28 / 200, abs=0.006)
    assert fitted(value=gappy, min_coverage=0.85).record.maxima.years == WINTERS


@pytest.mark.parametrize(("sign", "options"), [(0, {}), (-1, {}), ("", {"zero": "blank"})])
def test_a_snow_free_winter_is_a_zero(fitted, sign, options):
    def mild(day):
        return sign if "2002-08" < str(day) < "2003-08" else depth(day) or sign

    found = fitted(value=mild, **options)
    assert (found.values.tolist(), found.zeros) == ([31, 55, 0, 42, 37], 1)
    assert found.distribution.cdf(0) == pytest.approx(0.2)


def test_another_negative_depth_is_asked_about(fitted):
    with pytest.raises(cs.InputError, match=r"`missing=-9` .* `zero=-9`"):
        fitted(value=lambda day: depth(day) or -9)
    assert fitted(value=lambda day: depth(day) or -9, zero=-9).values.tolist() == EXPECTED


def test_stations_are_not_mixed(tmp_path):
    rows = [f"{name},{day},{k * depth(day)}" for day in DAYS for name, k in (("A", 1), ("B", 2))]
    (path := tmp_path / "two.csv").write_text("\n".join(["station,date,snow", *rows]))
    with pytest.raises(
        cs.InputError, match=r"2 stations .'A', 'B'.; choose one, as in `where='station=A'`"
    ):
        cs.fit_file(path)
    assert cs.fit_file(path, where={"station": "a"}).values.tolist() == EXPECTED


def test_annual_maxima_agree_with_pandas_in_any_order():
    times = pd.date_range("2000-10-01", "2005-09-30 18:00", freq="6h", tz="Asia/Tokyo")
    series = pd.Series(np.random.default_rng(2).gumbel(size=times.size), times)
    shuffled = series.sample(frac=1, random_state=1)
    found = cs.annual_maxima(shuffled.index, shuffled, year_start=10)
    assert found.values.tolist() == series.resample("YS-OCT").max().tolist()
    assert found.left_out == ()
    with pytest.raises(cs.InputError, match="list of dates"):
        cs.annual_maxima([2001, 2002], [1.0, 2.0])


def test_snow_loads():
    assert cs.snow_load(100, "mm") == pytest.approx(0.980665)
    assert cs.snow_load([1, 2], "inches") == pytest.approx([0.24908891, 0.49817782])
    assert cs.snow_load(50, "cm", density=200) == pytest.approx(0.980665)
    assert cs.snow_load(1, "psf") == pytest.approx(0.04788026)
    for unit, density, message in (("cm", None, "density"), ("cm", 2, "kg/m³"), ("l", 99, "mm")):
        with pytest.raises(cs.InputError, match=message):
            cs.snow_load(50, unit, density=density)


@pytest.mark.parametrize(
    ("name", "options", "factor"),
    [
        ("Snow depth (cm)", {"density": 250}, 0.024516625),
        ("depth", {"unit": "in", "density": 250}, 0.0622722275),
        ("value", {"unit": "mm"}, 0.00980665),
        ("swe_mm", {"as_load": True}, 0.00980665),
        ("load_Pa", {"unit": "N/m2"}, 0.001),
        ("Charge (daN/m²)", {"as_load": True}, 0.01),
        ("Snow depth (0.1 cm)", {"density": 250}, 0.0024516625),
        ("SWE in 1/10 mm", {"as_load": True}, 0.000980665),
        ("WESD", {"unit": "0.1 mm"}, 0.000980665),
        ("Snow depth (cm) at 1500 m", {"density": 250}, 0.024516625),
        ("Snow depth at pole 10 cm", {"density": 250}, 0.024516625),
        ("Snow Water Equivalent (in) Start of Day", {"as_load": True}, 0.24908891),
    ],
)
def test_a_column_is_converted(fitted, name, options, factor):
    assert fitted(f"date,{name}", **options).values == pytest.approx(np.multiply(EXPECTED, factor))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Snow depth (cm)", {"as_load": True}, "`density`"),
        ("Snow depth", {"unit": "mm"}, "is a depth of snow"),
        ("SWE (mm)", {"density": 250}, "takes no `density`"),
        ("snow", {"density": 250}, "give `unit`"),
        ("snow", {"as_load": True}, "reaches 55, too much for a snow load"),
        ("snow (g/cm2)", {"as_load": True}, "not in a known unit"),
    ],
)
def test_a_depth_is_never_taken_for_water_or_a_load(fitted, name, options, message):
    with pytest.raises(cs.InputError, match=message):
        fitted(f"date,{name}", **options)


@pytest.mark.parametrize(
    ("name", "value", "options", "message"),
    [
        ("Hodnota", lambda day: depth(day) / 100, {"as_load": True}, "taken as kN/m²"),
        ("Snödjup", lambda day: depth(day) / 100, {"unit": "cm", "density": 250}, "to 0.0135 kN"),
        ("SWE (0.1 mm)", depth, {"unit": "mm"}, "its heading says 0.1 mm"),
        ("Snow (cm)", lambda day: depth(day) * (day.day == 3), {"density": 250}, "snowfall"),
        ("snow", lambda day: depth(day) or "-", {}, "give `zero='-'`"),
        ("snow", depth, {"missing": "997,998"}, "once for each"),
    ],
)
def test_a_column_that_may_be_misread_is_warned_of(fitted, name, value, options, message):
    with pytest.warns(UserWarning, match=message):
        fitted(f"date,{name}", value=value, **options)


def test_a_file_of_only_the_snowy_days_is_warned_of(fitted):
    with pytest.warns(UserWarning, match="lists only days with snow"):
        fitted(days=[day for day in DAYS if depth(day) and not "2002-08" < str(day) < "2003-08"])


def test_a_row_for_each_element_is_refused(tmp_path):
    rows = [f"X1,{day:%Y%m%d},SNWD,{depth(day)}\nX1,{day:%Y%m%d},TMAX,30" for day in DAYS]
    (path := tmp_path / "long.csv").write_text("\n".join(rows))
    with pytest.raises(cs.InputError, match="`where='3=SNWD'`"):
        cs.fit_file(path, 4)
    assert cs.fit_file(path, 4, where={3: "SNWD"}).values.tolist() == EXPECTED


def test_blocks_of_details_that_name_the_column_are_not_the_header(fitted):
    header = (
        "Station;Nummer;Nät;Mäthöjd\nX;1234;Eget;0.0\n\nParameter;Beskrivning;Enhet\n"
        "Snödjup;varje dygn;meter\n\nFrån;Till;Höjd;Latitud;Longitud\n"
        "2000-01-01;2005-12-31;45.0;59.3;18.0\n\nDatum;Tid;Snödjup;Kvalitet"
    )
    assert fitted(header, "%Y-%m-%d;06:00:00;", column="snödjup").values.tolist() == EXPECTED
