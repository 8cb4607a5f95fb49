"""Studies by FORM. Expected values are JCSS CodeCal 2.0's, closed forms, or from SciPy's SLSQP."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import convsf as cs

TARGET = cs.Target(beta=3.8)


def study_of(margin, variables, **study):
    mode = cs.FormulaMode(margin=margin, design="gamma", variables=variables)
    return cs.Study(modes={"m": mode}, target=TARGET, named_factors={"gamma": 2.0}, **study)


def nearest(margins, size):
    """Return the distance to the nearest point at which all of these smooth margins fail."""
    fails = [{"type": "ineq", "fun": lambda u, g=g: -g(u)} for g in margins]
    found = optimize.minimize(
        lambda u: u @ u, np.zeros(size), constraints=fails, method="SLSQP", tol=1e-12
    )
    return math.sqrt(found.fun)


def lognormal(mean, cov, u):
    return mean / math.hypot(1, cov) * math.exp(math.sqrt(math.log1p(cov**2)) * u)


def gumbel(mean, cov, u):
    scale = mean * cov * math.sqrt(6) / math.pi
    return mean - scale * (np.euler_gamma + math.log(-stats.norm.logcdf(u)))


def test_the_eurocode_study_gives_the_published_figures_and_the_exact_ones():
    result = cs.example_study("eurocode").calibrate(method="form")
    assert result.before.beta[0] == pytest.approx(4.194053, abs=2e-6)
    assert result.before.mean_beta == pytest.approx(3.741488, abs=1e-6)
    assert result.before.exact.mean_beta == pytest.approx(3.7042177, abs=1e-7)
    names = ("gamma_g", "gamma_q")
    assert [result.factors[x] for x in names] == pytest.approx([1.215, 1.750], abs=1e-3)
    assert [result.exact.factors[x] for x in names] == pytest.approx([1.228037, 1.761809], abs=1e-6)
    assert result.after.exact.factors == result.factors
    assert result.after.exact.mean_beta < result.after.mean_beta - 0.03

    data = result.to_dict()
    assert (data["method"], data["exact"]["factors"]) == ("form", result.exact.factors)
    assert data["after"]["exact"]["mean_beta"] == result.after.exact.mean_beta
    assert (result.columns()["exact_beta_after"] == result.after.exact.beta).all()
    assert "by FORM (exact: 3.77 and 2.68)" in repr(result)


@pytest.mark.parametrize(("rule", "mean"), [("8.13", 3.445), ("8.14", 3.384)])
def test_the_other_rules(rule, mean):
    study = replace(cs.example_study("eurocode"), rule=rule)
    assert study.evaluate(method="form").mean_beta == pytest.approx(mean, abs=5e-4)


@pytest.mark.parametrize("options", [{}, {"objective": "factor"}, {"min_beta": 3.8}])
def test_sorensens_example(options):
    variables = {
        "R": cs.Lognormal(1, cov=0.15),
        "G": cs.Normal(1, cov=0.1),
        "Q1": cs.Gumbel(1, std=0.2),
        "Q2": cs.Gumbel(0.77, std=0.4),
    }
    study = study_of("z * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2)", variables, free={"gamma": (1, 5)})
    result = replace(study, target=cs.Target(beta=4.3), **options).calibrate(method="form")
    assert result.factors["gamma"] == pytest.approx(3.0431, abs=5e-5)
    assert result.exact.factors["gamma"] == pytest.approx(3.1439, abs=5e-5)
    assert result.after.exact.mean_beta == pytest.approx(4.16, abs=5e-3)


@pytest.mark.parametrize(
    ("margin", "beta", "corner"),
    [
        ("z + max(a, b - 1)", math.sqrt(5), True),  # the nearest point is (−2, −1)
        ("z + max(a, b - 1, c - 0.5)", math.sqrt(7.25), True),
        ("z + max(a, b - 3)", 2, False),
        ("min(z + a / 2, 2 * z + 3 * b)", 4 / 3, False),  # the medians lead to the farther mode
        ("z - abs(a) - 0.1 * a", 2 / 1.1, False),
        ("where(a < 1, z + 2 + b, z + b)", math.sqrt(5), True),  # the edge of a step
        ("where(a <= 1.5, z + b, b - z)", 1.5, True),  # its face
        ("where(a < -1, z + 2 + b, z + b)", 2, False),
        ("z - 4 + min(a, b + 1)", -math.sqrt(5), True),
    ],
)
def test_corners_and_modes(margin, beta, corner):
    variables = {name: cs.Normal(0, std=1) for name in re.findall(r"\b[abc]\b", margin)}
    found = study_of(margin, variables).evaluate(method="form")
    assert found.beta[0] == pytest.approx(beta, abs=1e-9)
    assert any("corner" in text for text in found.warnings) == corner


def test_a_capped_formula_against_slsqp():
    study = cs.example_study("shear")
    mode = replace(study.modes["shear"], grids={"dn": [200], "rho": [0.0025, 0.0031], "a": [0.3]})
    found = replace(study, modes={"shear": mode}).evaluate(method="form", rtol=1e-3)
    for z, rho, beta in zip(found.z, mode.grids["rho"], found.beta, strict=True):

        def margin(u, floor, z=z, rho=rho):  # the design point has d < 200, so k is 2
            d, fc = 200 + 10 * u[0], 30 * lognormal(1.27, 0.15, u[1])
            v = 0.035 * (8 * fc) ** 0.5 if floor else 0.36 * (2e4 * rho / d * fc) ** (1 / 3)
            load = 0.7 * (1 + 0.1 * u[2]) + 0.3 * gumbel(0.7, 0.3, u[3])
            return z * lognormal(1.1, 0.14, u[4]) * v * d / 200 - lognormal(1, 0.1, u[5]) * load

        both = [lambda u: margin(u, True), lambda u: margin(u, False)]
        assert beta == pytest.approx(nearest(both, 6), abs=1e-6)


def test_a_pair_of_loads_keeps_its_model_uncertainty_apart():
    one, other = cs.Gumbel(1, cov=0.2), cs.Gumbel(1, cov=0.3)
    loads = {
        name: cs.VariableLoad(maximum=x, years=50, qk=1, psi0=0.7)
        for name, x in (("one", one), ("other", other))
    }
    model = cs.Lognormal(1, cov=0.2)
    loads["both"] = cs.LoadPair(first="one", second="other", interval=5, model=model)
    mode = cs.FormulaMode(margin="z - Q", design="2.5 * gamma_q", variables={}, loads=["both"])
    found = cs.Study(modes={"m": mode}, loads=loads, target=TARGET).evaluate(method="form")
    largest = (0.5 * one.maximum(0.1) + 0.5 * other.maximum(0.1)).maximum(10)
    beta = nearest([lambda u: 3.75 - lognormal(1, 0.2, u[0]) * largest.at_score(u[1])], 2)
    assert found.beta[0] == pytest.approx(beta, abs=1e-6)
    assert abs(found.exact.beta[0] - beta) > 1e-3  # merged, the two would be equal


def test_alternatives_and_sensitivity(small):
    study = replace(small, alternatives={"high": cs.Alternative(beta=3.9)})
    high = study.compare(method="form").alternatives["high"]
    assert (high.method, high.baseline.method, high.exact.method) == ("form", "form", "exact")
    sensitivity = small.sensitivity(method="form")
    change = next(row for row in sensitivity.changes if row["input"] == "target")["factors"]
    moved = {name: high.factors[name] - sensitivity.calibration.factors[name] for name in change}
    assert change == pytest.approx(moved, abs=2e-5)


def test_the_exact_beta_may_break_the_lowest_allowed(small):
    result = replace(small, min_beta=3.7, round_to=0.001).calibrate(method="form")
    assert result.rounded.min_beta >= 3.7 > result.rounded.exact.min_beta
    assert any("the exact β is below the lowest allowed" in text for text in result.warnings)


def test_a_load_that_is_zero_at_its_median():
    load = cs.Lognormal(1, cov=0.5).with_zeros(0.6)
    found = study_of("z * R - 1 - Q", {"R": cs.Normal(1, std=0.06), "Q": load}).evaluate(
        method="form"
    )
    scores = np.linspace(0.3, 3, 200_001)
    distances = np.hypot(scores, (1 - load.at_score(scores)) / 0.12)
    assert found.beta[0] == pytest.approx(distances.min(), abs=1e-6)


def test_no_design_point():
    study = study_of("z - a", {"a": cs.Uniform(0, 1)})
    with pytest.raises(cs.AccuracyError, match="m: FORM found no design point"):
        study.evaluate(method="form")
    with pytest.raises(cs.InputError, match="must be one of exact, form"):
        study.evaluate(method="sorm")
