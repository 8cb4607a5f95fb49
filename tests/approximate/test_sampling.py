import math

import numpy as np
import pytest
from scipy import stats

import convsf as cs

SF = stats.norm.sf


def standard(names):
    return {name: cs.Normal(0, std=1) for name in names}


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda a, b, c: 8 - (a + b + c) / math.sqrt(3), SF(8)),
        (lambda a, b, c: 30 - a, SF(30)),
        (lambda a, b, c: -3 - a, SF(-3)),
        (lambda a, b, c: 4 - abs(a), 2 * SF(4)),
        (lambda a, b, c: np.minimum(4 - a, 50 * (4.1 + b)), SF(4) + SF(4.1) * SF(-4)),
        (lambda a, b, c: np.maximum(3 - a, 2 - b), SF(3) * SF(2)),
        (lambda a, b, c: np.where(a + b > 5, -1, 1), SF(5 / math.sqrt(2))),
        (lambda a, b, c: 25 - a**2 - b**2 - c**2, stats.chi2(3).sf(25)),
    ],
)
def test_the_interval_holds_the_exact_answer(function, exact):
    result = cs.importance_sampling(function, standard("abc"), confidence=0.999)
    assert result.interval[0] < exact < result.interval[1]
    assert result.beta_interval[0] < stats.norm.isf(exact) < result.beta_interval[1]
    assert result.std_error < 0.05 * min(exact, 1 - exact)


def test_the_interval_is_neither_too_narrow_nor_too_wide():
    variables = standard("a")
    runs = [
        cs.importance_sampling(lambda a: 3.5 - a, variables, samples=1000, seed=s, confidence=0.8)
        for s in range(150)
    ]
    covered = sum(run.interval[0] < SF(3.5) < run.interval[1] for run in runs)
    assert 105 <= covered <= 135  # 120, and three binomial deviations


def test_failure_may_be_rare_though_the_medians_fail():
    names = [f"x{index}" for index in range(12)]
    result = cs.importance_sampling(
        lambda **x: sum(each**2 for each in x.values()) - 4, standard(names), confidence=0.999
    )
    assert result.interval[0] < stats.chi2(12).cdf(4) < result.interval[1]
    assert result.std_error < 0.2 * result.pf


def test_the_seed_decides():
    def run(seed):
        return cs.importance_sampling(lambda a: 3 - float(a), standard("a"), samples=500, seed=seed)

    assert run(7) == run(7) and run(7).pf != run(8).pf
    assert "seed 7" in str(run(7))


def test_undefined_margins_are_not_counted_as_safe():
    with pytest.raises(cs.AccuracyError, match="undefined"):
        cs.importance_sampling(lambda a: np.sqrt(3.2 + a) - 0.4, standard("a"))
    result = cs.importance_sampling(lambda a: np.sqrt(7 + a) - 2, standard("a"))
    assert result.pf == pytest.approx(SF(3), rel=0.03)


def test_too_few_failures_are_refused():
    with pytest.raises(cs.AccuracyError, match="more samples"):
        cs.importance_sampling(lambda a: 25 - a, standard("a"), samples=100)


@pytest.mark.parametrize(
    "option", [{"samples": 5}, {"seed": -1}, {"seed": None}, {"confidence": 95}]
)
def test_bad_options(option):
    with pytest.raises(cs.InputError, match=next(iter(option))):
        cs.importance_sampling(lambda a: 3 - a, standard("a"), **option)


def test_comparison():
    load, resistance = cs.Gumbel(150e6, cov=0.2), cs.Lognormal(355e6, cov=0.07)
    result = cs.compare_methods(load, resistance)
    exact = stats.norm.isf(0.0001484212483301823)  # by independent quadrature
    first, second, sampled = result.rows
    assert [row.method for row in result.rows] == ["FORM", "SORM", "importance sampling"]
    assert [row.beta - row.error for row in result.rows] == pytest.approx([exact] * 3)
    assert first.beta == pytest.approx(
        cs.form(lambda r, e: r - e, {"r": resistance, "e": load}).beta
    )
    assert abs(second.error) < abs(first.error) < 0.01
    assert abs(sampled.error) < sampled.beta_interval[1] - sampled.beta_interval[0]
    assert first.pf_ratio == pytest.approx(first.pf / SF(exact))
    assert f"{exact:.4f}" in str(result)


def test_comparison_sees_the_basic_variables():
    """Two design points, of which FORM has one: it gives less than half of Pf."""
    resistance = cs.Normal(78064, std=11710) * cs.Normal(0.0104, std=0.00156)
    first, _, sampled = cs.compare_methods(146.14, resistance).rows
    assert first.pf < 0.5 * 1.4532946550025407e-07
    assert sampled.pf == pytest.approx(1.4532946550025407e-07, rel=0.03)


def test_a_method_that_fails_shows_its_reason():
    result = cs.compare_methods(cs.Uniform(0, 1), cs.Uniform(2, 3))
    assert result.exact.pf == 0
    assert all(row.beta is None and "no failure region" in row.failure for row in result.rows)
    assert str(result).count("failed: ") == 3
    capped = cs.compare_methods(cs.Normal(0, std=1).capped(1.0), cs.Normal(5, std=1))
    assert capped.rows[0].beta == pytest.approx(math.hypot(1, 4))
    assert "not smooth" in capped.rows[1].failure and abs(capped.rows[2].error) < 0.02
