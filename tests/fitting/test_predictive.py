"""Predictive variables against independent quadrature and closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import convsf as cs

pytestmark = pytest.mark.filterwarnings("ignore:a short record")

CORES = [31.2, 36.8, 29.4, 39.9, 34.1, 35.5]
PRIOR = {"m": 3.65, "n": 3, "s": 0.12, "nu": 10}
WINTERS = [
    0.62, 1.31, 0.95, 0.78, 0.44, 0.57, 1.08, 0.69, 0.83, 0.36, 0.91, 0.52, 1.46, 0.73, 0.66, 0.88,
    0.49, 1.02, 0.71, 0.6,
]  # fmt: skip


@pytest.mark.parametrize(
    ("prior", "fractile", "expected"),
    [
        (None, 0.05, 26.935179454064592),
        (None, 0.001, 16.908364199819626),
        (PRIOR, 0.001, 22.32318316626792),
        ("ready_mixed_c25", 0.001, 22.32318316626792),
        ("m=3.65,n=3,s=0.12,nu=10", 0.001, 22.32318316626792),
    ],
)
def test_a_lognormal_strength(prior, fractile, expected):
    strength = cs.fit(CORES, "lognormal").predictive(prior=prior)
    assert strength.ppf(fractile) == pytest.approx(expected, rel=1e-12)
    assert cs.failure_probability(expected, strength).pf == pytest.approx(fractile, rel=1e-9)


def test_a_normal_strength_is_students_t_and_may_be_negative():
    strength = cs.fit(CORES, "normal").predictive()
    exact = stats.t(5, np.mean(CORES), np.std(CORES, ddof=1) * math.sqrt(7 / 6))
    assert strength.cdf([0, 20, 40]) == pytest.approx(exact.cdf([0, 20, 40]), rel=1e-12)
    assert f"below 0 with a probability of {exact.cdf(0):.2g}" in strength.source.warnings[-1]


def test_the_years_share_their_parameters():
    fit = cs.fit(WINTERS)
    for load in (fit.predictive(years=50), fit.predictive().maximum(50)):
        found = cs.failure_probability(load, 3.5)
        assert found.pf == pytest.approx(0.0016220818331601232, rel=1e-10)
    assert 1 - fit.predictive().cdf(3.5) ** 50 > 1.01 * found.pf


@pytest.mark.parametrize(("n", "zeros", "years", "level"), [(4, 0, 50, 9), (20, 6, 30, 2.5)])
def test_maxima_agree_with_the_plain_integral_over_the_parameters(n, zeros, years, level):
    values = np.array(WINTERS[:n])
    scale = np.exp(np.linspace(-5, 9, 500))[:, None]
    loc = scale * (np.linspace(-12, 6, 300) - special.logsumexp(-values / scale, 1)[:, None])
    y = (values[:, None, None] - loc) / scale
    # The prior 1/scale, and a factor of scale for the grid of each parameter.
    weights = special.softmax((-y - np.exp(-y)).sum(0) - (n - 1) * np.log(scale))
    above = -np.expm1(-np.exp(-(level - loc) / scale))

    def given(share):
        return (weights * (1 - (1 - (1 - share) * above) ** years)).sum()

    beta = stats.beta(zeros + 0.5, n + 0.5)
    expected = integrate.quad(lambda p: given(p) * beta.pdf(p), 0, 1)[0] if zeros else given(0)
    fit = cs.fit([*values, *[0] * zeros])
    assert fit.predictive(years=years).sf(level) == pytest.approx(expected, rel=1e-8)
    if zeros:
        assert fit.predictive().cdf(0) == pytest.approx(beta.mean(), rel=1e-3)


def test_single_years_that_share_the_parameters_give_the_same_law_and_moments():
    fit = cs.fit(WINTERS)
    by_years = cs.reliability("3.5 - S", {"S": fit.predictive()}, years=50, yearly=["S"])
    assert by_years.pf == pytest.approx(0.0016220818331601232, rel=1e-9)
    nodes, weights = special.roots_hermitenorm(50)
    weights = np.outer(weights, weights).ravel() / (2 * math.pi)
    scale = (fit.posterior.unit * fit.posterior.scale_at(nodes)).repeat(50)
    law, tail = stats.gamma(len(WINTERS)), special.ndtr(-np.abs(nodes))
    rate = np.tile(np.where(nodes < 0, law.ppf(tail), law.isf(tail)), 50)
    loc = scale * (np.log(rate) - special.logsumexp(-np.outer(1 / scale, WINTERS), axis=1))
    each = stats.gumbel_r(loc + scale * math.log(50), scale)
    load, mean = fit.predictive(years=50), weights @ each.mean()
    variance = weights @ (each.var() + (each.mean() - mean) ** 2)
    assert (load.mean, load.std**2) == pytest.approx((mean, variance), rel=1e-9)


@pytest.mark.parametrize(
    ("values", "family", "options", "message"),
    [
        (np.multiply(CORES, 145), "lognormal", {"prior": PRIOR}, "other units"),
        (np.divide(CORES, 6.9), "lognormal", {"prior": "ready_mixed_c25"}, "is in MPa"),
        (CORES, "lognormal", {"prior": PRIOR | {"m": 38}}, "logarithm of the strength"),
        (CORES, "lognormal", {"prior": PRIOR | {"s": 4.5}}, "other units"),
        (CORES, "normal", {"prior": PRIOR}, "the strength itself"),
        (CORES, "normal", {"prior": PRIOR | {"m": 38}}, "other units"),
        (CORES, "normal", {"prior": "ready_mixed_c25"}, "is lognormal"),
        (CORES, "lognormal", {"prior": {"m": 3.65}}, "has m, n, s and nu"),
        (CORES[:2], "lognormal", {}, "2 values, but a lognormal fit needs 3"),
        (CORES, "lognormal", {"years": 50}, "`years` is for annual maxima"),
        (CORES, "weibull", {}, "no predictive variable"),
        (WINTERS, "gumbel", {"prior": PRIOR}, "`prior` is for strengths"),
        (WINTERS, "gumbel", {"years": 0}, "years is 0"),
        ([*WINTERS, 0], "gumbel", {"years": 2.5}, "whole number"),
    ],
)
def test_bad_input(values, family, options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.fit(values, family).predictive(**options)


@pytest.mark.parametrize("family", ["gumbel", "lognormal"])
def test_fitted_variables_can_be_pickled(family):
    fit = cs.fit(WINTERS, family)
    for variable in (fit.distribution, fit.predictive()):
        copy = pickle.loads(pickle.dumps(variable))
        assert (copy.sf(1.5), copy.fit.interval_at(0.9)) == (variable.sf(1.5), fit.interval_at(0.9))


def test_a_prior_that_the_tests_contradict_is_warned_of():
    with pytest.warns(UserWarning, match="much lower than the prior"):
        cs.fit(np.multiply(CORES, 0.6), "lognormal", prior=PRIOR)


def test_the_command_gives_the_predictive_value_beside_the_plain_one(cli, tmp_path):
    (path := tmp_path / "cores.csv").write_text("\n".join(map(str, ["fc", *CORES])))
    found = cli("fit", path, "--family lognormal --fractile 0.001 --prior ready_mixed_c25 --json")
    assert found.json["predictive_characteristic"] == pytest.approx(22.32318316626792)
    assert "JCSS" in found.json["sources"][0]["text"]
    assert "values, is 26.9" in cli("fit", path, "--family lognormal").out
