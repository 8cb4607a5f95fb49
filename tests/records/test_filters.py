"""A condition on the rows means what it says, and a name's signs count. All data are made up."""

import io
from pathlib import Path

import pytest

import convsf as cs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The strength is 30 plus the row's place, so that the values tell which rows were used.
TESTS = """\
no;d;Stütze;rho;T;cast;fc
1.1;150;k;0,5;-1;31.12.2004;30
1.2;200;r;0,50;1;01.01.2005;31
1.3;200,0;q;1,2;−1;15.06.2005;32
1.4;250;k;0,8;-1,0;30.06.2005;33
1.5;1000;R;1,5;0;01.07.2005;34
1.6;-999;k;2,0;1;31.12.2005;35
1.7;;r;0,5;1;01.01.2006;36
1.8;200;q;0,9;-10;02.03.2007;37
1.9;90;r;0,4;10;02.03.2008;38
1.10;199,9;k;0,3;2;13.03.2009;39
"""


def used(where, text=TESTS):
    record = cs.fit_file(io.BytesIO(text.encode()), "fc", "lognormal", where=where).record
    tests = cs.annex_d_file(io.BytesIO(text.encode()), "fc", where=where, cov=0.1).specimens
    assert tests.values[0].tolist() == record.values.tolist()
    assert record.rows_used + sum(map(len, record.left_out.values())) == record.rows_read
    return "".join(f"{x - 30:g}" for x in record.values)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("d>=200", "12347"),
        ("d ≥ 200", "12347"),
        ({"d": ">=200"}, "12347"),
        ("d>150", "123479"),
        ("d<200", "089"),  # neither the blank nor the code −999
        ("d<=199,9", "089"),
        ("d=200", "127"),
        ("d == 200", "127"),
        ("d=150,250,90", "038"),
        (["d>=200", "d<1000"], "1237"),
        ("Stütze!=r", "0234579"),
        ("stütze<>r,q", "03459"),
        (["Stütze!=k", "rho>0.5"], "247"),
        ("rho=0,5", "016"),
        ("T=-1", "023"),
        ("T=1", "156"),
        ("T>-1", "145689"),
        ("no!=1.1", "123456789"),
        ("cast>=2006", "6789"),
        ("cast<=2005", "012345"),
        ("cast<=2005-06", "0123"),
        ("cast>30.06.2005", "456789"),
    ],
)
def test_a_condition_keeps_the_rows_that_meet_it(where, rows):
    assert used(where) == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("d=>200", "never '>200'.*write >= or <="),
        ("d~200", "with one of =, !="),
        ("d>1,200", "needs one number"),
        ("2<d<5", "give two conditions"),
        ("d>5000", "no row has d > 5000"),
        (["d=150", "d=200"], "both with a comma"),
        ("Stütze!=x", "never 'x'"),
        ("Stütze>k", "needs one number"),
        ("cast>01/02/2005", "no clear date"),
        ({"d>": 200}, "no column 'd>'"),
        ("depth>200", "no column 'depth'"),
    ],
)
def test_a_condition_that_is_unclear_is_refused(where, message):
    with pytest.raises(cs.InputError, match=message) as refusal:
        used(where)
    assert refusal.value.path == ("where",)


def test_a_name_may_hold_a_sign():
    assert used("d>200=yes", "d>200,fc\nyes,30\nno,31\nyes,32\nyes,33\n") == "023"


def test_the_filter_and_the_count_stand_in_the_conclusion():
    file = io.BytesIO(TESTS.encode())
    fit = cs.fit_file(file, "fc", "lognormal", where="d>=200")
    for result in (fit, cs.annex_d_file(file, "fc", where="d>=200")):
        assert "Only the rows with d ≥ 200 are used: 5 of 10." in result.document().conclusion
        assert result.to_dict()["where"] == "d ≥ 200"
    assert "rows with d ≥ 200" in fit.distribution.source.text
    assert "cuts off a tail" in cs.fit_file(file, "fc", "normal", where="fc>32").warnings[0]


def test_leaving_out_one_station_does_not_choose_one_of_the_others():
    rows = [f"{name},{2000 + i},{20 + i * 7 % 5}" for name in "ABC" for i in range(6)]
    file = io.BytesIO("\n".join(["station,year,gust", *rows, "Mean,,22"]).encode())
    with pytest.raises(cs.InputError, match="2 stations"):
        cs.fit_file(file, "gust", where="station!=A")
    assert cs.fit_file(file, "gust", where="station!=A,B").n == 6


def test_the_punching_tests():
    path = Path(__file__).parents[3] / "shared" / "data" / "punching-tests.xlsx"
    if not path.exists():
        pytest.skip("the real tests are not part of the project")
    result = cs.annex_d_file(path, "V_test", "V_Rd", where="d>=200")
    assert (result.n, result.design) == (47, pytest.approx(1.1703, abs=5e-5))


@pytest.mark.parametrize(
    ("typed", "place"),
    [("m+", 0), ("M-", 1), ("depth 15", 3), ("Depth_1.5", 2), ("fc", 4), ("t -1", 5), ("1", 0)],
)
def test_the_signs_of_a_name_choose_its_column(typed, place):
    header = "M+ (kNm);M− (kNm);depth 1.5;depth 15 (cm);f'c;T -1\n1;2;3;4;5;6\n"
    assert cs.read_table(io.BytesIO(header.encode())).index(typed) == place


@pytest.mark.parametrize("typed", ["M-", "-d", "d<", "z15", "T+1", "d*"])
def test_a_sign_that_is_typed_is_never_dropped(typed):
    table = cs.read_table(io.BytesIO(b"M+,d,z1.5,T-1\n1,2,3,4\n"))
    with pytest.raises(cs.InputError, match="has no column"):
        table.index(typed)


def test_a_table_of_cases_keeps_signs_and_names_what_it_ignores():
    def solved(name):
        return cs.factor_table(io.BytesIO(f"material_cov,load_ratio,{name}\n.1,.5,4\n".encode()))

    with pytest.raises(cs.InputError, match="did you mean 'beta'"):
        solved("-beta")
    assert "'beta (1 year)' is read as beta" in solved("beta (1 year)").warnings[0]
    assert not solved("beta [-]").warnings
