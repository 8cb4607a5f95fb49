"""Years, observations and the decisions on top of them, against outside values."""

import importlib
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from assessment.plain import gumbel, integral, lognormal
from scipy import special, stats

import convsf as cs

# Each `pf` is from an independent quadrature, and is good to a hundredth of its `rtol`.
CASES = json.loads(Path(__file__).with_name("through_life.json").read_text("utf-8"))
FAMILIES = {name: getattr(cs, name) for name in ("Normal", "Lognormal", "Gumbel")}
PLATE = {
    "t0": cs.Normal(12, std=0.3),
    "rate": cs.Normal(0.06, std=0.02),
    "S": cs.Normal(7, std=0.5),
    "e": cs.Normal(0, std=0.2),
}
MARGIN, READING = "t0 - 50 * rate - S", "t0 - 30 * rate + e = 9.6"
GIRDER = {"R": cs.Lognormal(300, cov=0.15), "Q": cs.Gumbel(60, cov=0.25)}


def model(case):
    variables = {
        name: eval(value, FAMILIES) if isinstance(value, str) else value
        for name, value in case["variables"].items()
    }
    life = {key: case[key] for key in ("given", "years", "survived_years", "yearly") if key in case}
    return {"margin": case["margin"], "variables": variables, **life}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_references(case):
    result = cs.reliability(**model(case), rtol=case["rtol"])
    assert abs(result.pf - case["pf"]) <= result.error + 0.01 * case["rtol"] * case["pf"]
    assert result.error <= case["rtol"] * result.pf


def test_a_test_load_in_steps_is_the_proof_load_with_a_trend():
    case, target = CASES[5], cs.Target(beta=3.8, years=50)
    exact, arguments = case["variables"]["q"], model(case)
    del arguments["variables"]["q"]
    found = cs.required_value(name="q", target=target, steps=[120, 160, 500], **arguments)
    r, g, q = arguments["variables"].values()
    proof = cs.proof_load(
        resistance=r, permanent=g, annual_variable=q, target=target, deterioration=0.1, trend=0.5,
        steps=[120, 160],
    )  # fmt: skip
    broken = [
        integral(
            lambda x, q=q: stats.norm.pdf(x, 100, 10) * lognormal(300, 0.15).cdf(x + q),
            range(0, 200, 20),
        )
        for q in (120, 160, exact)
    ]
    steps = np.diff(broken, prepend=0) / (1 - np.array([0, *broken[:-1]]))
    for each in (found, proof):
        assert each.value == pytest.approx(exact, rel=1e-8)
        assert each.pf_during_test == pytest.approx(broken[-1], rel=1e-6)
        assert [step.pf for step in each.steps] == pytest.approx(steps, rel=1e-5)
        assert each.remaining_life.after.cumulative[-1] == pytest.approx(3.8, abs=1e-3)
        assert each.remaining_life.after.first_missed is None
        assert "The test in steps" in str(each)


def test_a_roof_with_a_falling_trend():
    snow, years = gumbel(0.9, 0.45), np.arange(1, 11)
    plan = cs.snow_removal_reliability(
        1.5, snow=cs.Gumbel(0.9, cov=0.45), resistance=cs.Lognormal(2.4, cov=0.15), missed=0.1,
        trend=-0.3, years=10,
    )  # fmt: skip

    def failing(r):
        above = snow.sf(r[..., None] / (1 - 0.03 * years)) * np.where(r < 1.5, 1, 0.1)[..., None]
        return lognormal(2.4, 0.15).pdf(r) * -np.expm1(np.log1p(-above).sum(axis=-1))

    assert plan.pf == pytest.approx(integral(failing, np.arange(0.5, 9, 0.25)), rel=1e-9)
    assert plan.due_per_year == pytest.approx(snow.sf(1.5 / (1 - 0.03 * years)).mean())


def conditioned(covariance, rows, misses, variance):
    """Return the shift and the covariance of normal variables, given linear readings."""
    gain = (
        covariance
        @ rows.T
        @ np.linalg.inv(rows @ covariance @ rows.T + variance * np.eye(len(rows)))
    )
    return gain @ misses, covariance - gain @ rows @ covariance


@pytest.mark.parametrize("std", [0.2, 1e-4, 0])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_a_reading_of_normal_variables(std, rho):
    prior = np.array([[0.09, 0.006 * rho], [0.006 * rho, 0.0004]])
    shift, covariance = conditioned(prior, np.array([[1.0, -30]]), [9.6 - 10.2], std**2)
    variables = PLATE | {"e": cs.Normal(0, std=std) if std else 0}
    result = cs.reliability(MARGIN, variables, {("t0", "rate"): rho}, READING)
    row = np.array([1.0, -50])
    beta = (2 + row @ shift) / math.sqrt(row @ covariance @ row + 0.25)
    assert abs(result.beta - beta) <= result.beta_error + 1e-12 < 1e-8
    assert result.before.beta == pytest.approx(2 / math.sqrt(row @ prior @ row + 0.25), abs=1e-3)
    t0, rate, *_ = pickle.loads(pickle.dumps(result)).updates
    assert [t0.mean - 12, rate.mean - 0.06] == pytest.approx(shift, rel=1e-4)
    assert [t0.std, rate.std] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)
    assert not result.warnings or not std


def test_two_exact_readings_fix_two_variables():
    given = ["t0 - 10 * rate = 11.2", "9.6 = t0 - 30 * rate"]
    result = cs.reliability(MARGIN, PLATE, given=given)
    assert result.beta == pytest.approx((12 - 50 * 0.08 - 7) / 0.5, abs=1e-9)


@pytest.mark.parametrize(
    ("left", "value", "root"),
    [
        ("R^2", 9e4, 300),
        ("sqrt(R)", 17, 289),
        ("max(R, 100)", 250, 250),
        ("600 / R", 2, 300),
        ("exp(R / 100)", 20, 100 * math.log(20)),
        ("log10(R)", 2.4, 10**2.4),
    ],
)
def test_an_exact_reading_of_a_function(left, value, root):
    result = cs.reliability("R - 100 - Q", GIRDER, given=f"{left} = {value}")
    assert result.pf == pytest.approx(gumbel(60, 0.25).sf(root - 100), rel=1e-9)


def test_a_band_and_a_reading_with_a_bounded_error_agree():
    def failing(r):
        return lognormal(300, 0.15).pdf(r) * gumbel(60, 0.25).sf(r - 100)

    exact = integral(failing, [200, 230, 260]) / np.diff(lognormal(300, 0.15).cdf([200, 260]))[0]
    for given in ("200 < R <= 260", "R + e = 230"):
        result = cs.reliability("R - 100 - Q", GIRDER | {"e": cs.Uniform(-30, 30)}, given=given)
        assert abs(result.pf - exact) <= result.error + 1e-13 * exact < 1e-8 * exact


def test_each_year_and_the_year_that_misses_the_target():
    # With a certain resistance the years are independent. The first are 1e9 times safer.
    target, years = cs.Target(pf=0.001, years=40), np.arange(11, 51)
    result = cs.reliability(
        "420 - 6 * year - Q", {"Q": GIRDER["Q"]}, years=40, survived_years=10, yearly="Q",
        target=target,
    )  # fmt: skip
    chances, life = gumbel(60, 0.25).sf(420 - 6 * years), result.remaining_life.before
    total = -np.expm1(np.log1p(-chances).cumsum())
    assert life.yearly == pytest.approx(-special.ndtri(chances), abs=1e-6)
    assert life.cumulative == pytest.approx(-special.ndtri(total), abs=1e-6)
    first = int(np.argmax(total > 0.001)) + 1
    assert f"first missed in year {first} from today (year = {first + 10})" in str(result)


def test_the_inspections_are_the_latest_that_keep_the_yearly_target():
    # The crack grows by `rate` a year, fails at 30, and is seen if it is above `seen`.
    variables = {"rate": cs.Lognormal(0.4, cov=0.6), "seen": cs.Lognormal(15, cov=0.4)}
    result = cs.reliability(
        "30 - rate * year", variables, years=45, inspection="rate * year < seen",
        target=cs.Target(beta=3.2, years=1),
    )  # fmt: skip
    planned = []

    def weight(rate):
        unseen = (lognormal(15, 0.4).sf(rate * year) for year in planned)
        return lognormal(0.4, 0.6).pdf(rate) * math.prod(unseen)

    for year in range(2, 46):
        limits = [30 / year, 30 / (year - 1)]
        alive = integral(weight, np.linspace(0, limits[1], 30))
        if integral(weight, limits) / alive > special.ndtr(-3.2):
            planned.append(year - 1)
    assert len(planned) > 1
    assert (result.next_inspection, list(result.inspections)) == (planned[0], planned)
    assert np.nanmin(result.remaining_life.inspected) >= 3.2
    assert f"Inspect by the end of year {planned[0]}" in str(result)


def test_an_inspection_that_sees_nothing_is_not_enough():
    variables = {"rate": cs.Lognormal(0.4, cov=0.6), "seen": cs.Lognormal(500, cov=0.1)}
    result = cs.reliability(
        "30 - rate * year", variables, years=30, inspection="rate * year < seen",
        target=cs.Target(beta=3.2, years=1),
    )  # fmt: skip
    assert result.next_inspection is None
    assert "Such inspections do NOT keep the yearly β at 3.20" in str(result)


def test_a_load_that_lasts_five_years_is_not_drawn_each_year():
    def pf(years, period, **life):
        variables = {"R": GIRDER["R"], "Q": f"imposed_maximum:characteristic=150,years={period}"}
        return cs.reliability("R - Q", variables, years=years, **life).pf

    assert pf(50, 1, yearly=["Q"]) == pytest.approx(pf(None, 50), rel=1e-8)
    assert pf(2, 1, yearly=["Q"]) == pytest.approx(pf(None, 5), rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"given": "t0 - 30 * rate + e = 6.5"}, "is very unlikely"),
        ({"given": ["t0 > 13.2", READING]}, "the observation 't0 > 13.2' a chance of about 3e-05"),
        (
            {"given": ["t0 - 30 * rate + e = 11", "t0 - 30 * rate + f = 9.5"]},
            "do not fit each other",
        ),
        ({"given": [READING, "f > 0"]}, "'f > 0' shares no variable"),
        ({"years": 5, "variables": PLATE | {"S": cs.Gumbel(7, cov=0.1)}}, "name it in `yearly`"),
        ({"years": 5}, "so all years are the same"),
        ({"years": 5, "yearly": "S", "target": cs.Target(beta=3)}, "given for 50 years"),
        (
            {"margin": f"{MARGIN} - 5", "years": 1, "survived_years": 9, "yearly": "S"},
            "9 years survived",
        ),
    ],
)
def test_warnings(changes, words):
    arguments = {"margin": MARGIN, "variables": PLATE | {"f": cs.Normal(0, std=0.2)}} | changes
    assert any(words in each for each in cs.reliability(**arguments, rtol=1e-3).warnings)


LIFE = {"years": 10, "yearly": ["S"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"given": "t0 - 30 * rate + e = 9600"}, "9600', which cannot happen"),
        ({"given": ["t0 > 12.1", "t0 < 12"]}, "cannot all be true together"),
        ({"margin": f"{MARGIN} - 50", **LIFE, "survived_years": 5}, "cannot have survived"),
        ({"margin": "t0 - year * rate - S"}, "uses 'year', which needs `years`"),
        ({"yearly": ["S"]}, "yearly needs `years`"),
        ({"survived_years": 5}, "survived_years needs `years`"),
        ({"years": 301}, "limit is 300 years"),
        ({"years": 200, "survived_years": 150}, "limit is 300 years"),
        ({"years": 0}, "years is 0"),
        ({"given": [READING] * 51}, "51 observations, but the limit is 50"),
        ({**LIFE, "correlation": {("S", "t0"): 0.3}}, "cannot be correlated with t0"),
        ({"years": 10, "yearly": ["s"]}, "did you mean 'S'"),
        ({**LIFE, "given": "t0 - year * rate > 9"}, "Write the year of the observation"),
        ({**LIFE, "given": "t0 > S"}, "S is drawn anew each year"),
        ({**LIFE, "variables": PLATE | {"year": 3}}, "the name 'year' is taken"),
        ({"given": "t0 - 30 * rate = 9.6 + e"}, "Put its error on the left"),
        ({"given": "max(t0, 12) = 12"}, "Add the error of the measurement"),
        ({"given": ["t0 = 12", "2 * t0 = 24"]}, "fixes no variable"),
        ({"given": "9 < t0 = 12"}, "one = and no other sign"),
        ({"given": [READING, "t0 >"]}, "entry 2 of given is not a valid formula"),
        ({"given": [READING, 5]}, "entry 2 of given is 5"),
        ({**LIFE, "inspection": "t0 - year * rate + e > 9"}, "needs a `target`"),
        ({**LIFE, "margin": "t0 - sqrt(rate) * year - S"}, "not defined"),
        ({**LIFE, "margin": lambda t0, S: t0 - S, "max_evaluations": 99}, "cannot be used with"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(cs.InputError, match=message):
        cs.reliability(**{"margin": MARGIN, "variables": PLATE} | changes)


def test_approximate_methods_refuse_a_reading():
    with pytest.raises(cs.InputError, match="a reading"):
        cs.compare_methods(MARGIN, PLATE, given=READING)


@pytest.mark.parametrize("trend", [-1, 20, cs.Normal(-0.8, std=0.2)])
def test_a_trend_that_cannot_be_meant(trend):
    with pytest.raises(cs.InputError, match=r"trend is .*Give 0.2 for 20 %"):
        cs.proof_load(variable=GIRDER["Q"], trend=trend)


def test_the_examples_through_the_command(cli, tmp_path):
    for name in ("corrosion", "fatigue"):
        (tmp_path / f"{name}.toml").write_text(cli("example", name).out, "utf-8")
    found = cli(
        "limit-state", tmp_path / "corrosion.toml", "--json --plot", tmp_path / "a.png"
    ).json
    assert found["pf"] == pytest.approx(CASES[4]["pf"], rel=1e-8)
    assert len(found["remaining_life"]["years"]) == 20
    assert found["updates"][1]["name"] == "rate"
    assert found["before"]["beta"] < found["beta"]
    run = cli("limit-state", tmp_path / "fatigue.toml", "--compare")
    assert (run.code, "--compare cannot be used with years" in run.err) == (2, True)


def test_a_file_solves_for_a_test_load_and_reports_its_progress():
    calls = []
    content = {
        "version": 1, "margin": "R - 100 - Q", "given": ["R - 100 > q"], "solve": "q", "years": 50,
        "yearly": "Q", "steps": [100], "target": {"beta": 3.8, "years": 50},
        "variables": {"R": "lognormal:mean=300,cov=0.15", "Q": "gumbel:mean=40,cov=0.25", "q": 90},
    }  # fmt: skip
    result = cs.parse_limit_state(content).analyse(progress=lambda *x: calls.append(x), rtol=1e-6)
    proof = cs.proof_load(
        resistance=GIRDER["R"], permanent=100, annual_variable=cs.Gumbel(40, cov=0.25),
        target=cs.Target(beta=3.8),
    )  # fmt: skip
    assert result.required.value == pytest.approx(proof.value, rel=1e-6)
    assert result.to_dict()["steps"][0]["pf"] == pytest.approx(lognormal(300, 0.15).cdf(200))
    assert len(calls) > 8
    assert all(done <= total for done, total in calls)
    content["variables"]["yearly"] = content.pop("yearly").split()
    with pytest.raises(cs.InputError, match="must stand at the top"):
        cs.parse_limit_state(content)


def test_coarse_rules_that_agree_by_chance_claim_no_more_than_a_share_of_rtol(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    families = importlib.import_module("accuracy_checks.life_families")
    model, exact = families.corrosion(np.random.default_rng([19322, 0]))
    with np.errstate(all="ignore"):
        pf = np.divide(*exact(11))  # good to 3e-7
    result = cs.reliability(**model, rtol=0.01)
    assert abs(result.pf - pf) <= result.error
