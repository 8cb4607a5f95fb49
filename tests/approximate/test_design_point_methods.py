import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import convsf as cs

METHODS = [cs.fosm, cs.form, cs.sorm, cs.importance_sampling]


def standard(names):
    return {name: cs.Normal(0, std=1) for name in names}


def normals(mean=30.0, unit=1.0):
    return {"r": cs.Normal(mean * unit, std=4 * unit), "e": cs.Normal(10 * unit, std=3 * unit)}


def skewed(unit=1.0):
    return {"r": cs.Lognormal(300 * unit, cov=0.1), "e": cs.Gumbel(120 * unit, cov=0.25)}


def difference(r, e):
    return r - e


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("beta", [4, 0, -1.5, 0.01, 25, 60])
def test_linear_normal_margin_is_exact(method, beta):
    result = method(difference, normals(10 + 5 * beta))
    assert result.beta == pytest.approx(beta, abs=1e-6)
    assert result.pf == pytest.approx(stats.norm.sf(beta), rel=1e-4, abs=0)
    assert f"{result.beta:z.4f}" in str(result)


@pytest.mark.parametrize(("mean", "meeting"), [(30, 17.2), (5, 8.2)])
def test_design_point_and_sensitivities(mean, meeting):
    result = cs.form(difference, normals(mean))
    assert result.alpha == pytest.approx({"r": 0.8, "e": -0.6})
    assert result.design_point == pytest.approx({"r": meeting, "e": meeting})
    assert cs.fosm(difference, normals(mean)).alpha == pytest.approx(result.alpha)
    assert result.notes == ()


@settings(max_examples=15)
@given(st.floats(0.03, 0.5), st.floats(0.05, 0.6), st.floats(0.5, 8), st.sampled_from([0, 1, 2]))
def test_form_against_a_search_along_the_limit_state(r_cov, e_cov, ratio, wording):
    r, e = cs.Weibull(ratio, cov=r_cov), cs.Frechet(1, cov=e_cov)
    function = (difference, lambda r, e: 1 - e / r, lambda r, e: np.log(r / e))[wording]
    medians = sorted([r.ppf(0.5), e.ppf(0.5)])
    best = optimize.minimize_scalar(
        lambda x: math.hypot(r.score(x), e.score(x)), bounds=medians, options={"xatol": 1e-10}
    )
    assert abs(cs.form(function, {"r": r, "e": e}).beta) == pytest.approx(best.fun, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(method, unit):
    expected = method(difference, skewed()).beta
    assert method(difference, skewed(unit)).beta == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_ignored_variable_changes_nothing(method):
    expected = method(difference, skewed()).beta
    more = {"idle": cs.GEV(loc=0, scale=1, shape=0.8)} | skewed()
    assert method(lambda r, idle, e: r - e, more).beta == expected
    assert method(difference, more).beta == expected


def test_an_ignored_variable_has_no_sensitivity():
    result = cs.form(difference, normals() | {"idle": cs.Uniform(2, 4)})
    assert (result.alpha["idle"], result.design_point["idle"]) == (0, 3)


def masked(r, e):
    margin = r - e
    margin[margin > 1e9] = 1e9
    return margin


@pytest.mark.parametrize(
    "function",
    [
        lambda r, e: math.log(r) - math.log(e),
        lambda r, e: r - e if r > 0 else -1,
        lambda r, e: r - np.max([e, 0 * e]),  # takes arrays, and gets them wrong
        lambda r, e, power=3: float(r) ** power - e**power,
        lambda **x: x["r"] - x["e"],
        masked,
    ],
)
def test_any_way_of_writing_the_function(function):
    expected = cs.form(difference, skewed()).beta
    assert cs.form(function, skewed()).beta == pytest.approx(expected, abs=1e-7)


def test_plain_numbers_are_constants():
    variables = {"r": cs.Normal(10, std=1), "e": cs.Constant(2.0), "count": 3}
    result = cs.form(lambda r, e, count: r - sum(e for _ in range(count)), variables)
    assert result.beta == pytest.approx(4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("formula", ["breitung", "hohenbichler"])
def test_sorm_of_a_paraboloid(sign, formula):
    def function(a, b, c):  # curvatures 0.3 and −0.1, on turned axes
        return sign * (3 - a + 0.075 * (b + c) ** 2 - 0.025 * (b - c) ** 2)

    result = cs.sorm(function, standard("abc"), formula=formula)
    lever = 3 if formula == "breitung" else stats.norm.pdf(3) / stats.norm.sf(3)
    far = stats.norm.sf(3) / math.sqrt((1 + 0.3 * lever) * (1 - 0.1 * lever))
    assert result.beta == pytest.approx(sign * stats.norm.isf(far), abs=1e-6)
    assert result.curvatures == pytest.approx(sorted([-0.1 * sign, 0.3 * sign]), abs=1e-5)


def test_a_saddle_is_not_taken_for_the_design_point():
    result = cs.form(lambda a, b: 3 - a - 0.5 * b**2, standard("ab"))
    assert result.beta == pytest.approx(math.sqrt(5))
    assert "Another failure mode" in str(result)


def test_the_nearer_mode_wins_though_the_other_is_lower_at_the_origin():
    result = cs.form(lambda a, b: min(5 - a, 100 * (3 - b)), standard("ab"))
    assert result.beta == pytest.approx(3)


def test_a_flat_start():
    assert cs.form(lambda a, b: 8 - a * b, standard("ab")).beta == pytest.approx(4)


def test_a_small_closed_region():
    result = cs.form(lambda a, b: (a - 2.1) ** 2 + (b - 2.8) ** 2 - 0.01, standard("ab"))
    assert result.beta == pytest.approx(3.4)


@pytest.mark.parametrize("centre", [(2, 2, -2), (-1, 3, 0.5), (0.7, -1.2, 3.5)])
def test_a_small_closed_region_in_front_of_another_mode(centre):
    def function(a, b, c):
        ball = sum((x - at) ** 2 for x, at in zip((a, b, c), centre, strict=True)) - 0.25
        return np.minimum(ball, 6 - c)

    assert cs.form(function, standard("abc")).beta == pytest.approx(math.hypot(*centre) - 0.5)


def test_the_nearest_of_many_islands():
    """The modified Rastrigin function; 0.643 is the nearest failure on a grid of step 0.002."""

    def function(a, b):
        return 10 - sum(x**2 - 5 * np.cos(2 * np.pi * x) for x in (a, b))

    assert cs.form(function, standard("ab")).beta == pytest.approx(0.643, abs=0.002)


def test_a_steep_quartic_is_smooth():
    result = cs.sorm(lambda a, b: 2 - b + 256 * a**4, standard("ab"))
    assert (result.beta, *result.curvatures) == pytest.approx((2, 0), abs=1e-5)


def test_a_nearer_pole_is_reported():
    variables = {"r": cs.Normal(5, std=0.3), "e": cs.Normal(3, std=0.4)}
    result = cs.form(lambda r, e: r**3 / e - 1 - 2 / e, variables)
    assert result.notes[0].startswith("a pole lies at a distance of 7.5;")


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(
    ("function", "variables"),
    [
        (difference, {"r": cs.Uniform(2, 3), "e": cs.Uniform(0, 1)}),
        (difference, {"r": cs.Uniform(0, 1), "e": cs.Uniform(2, 3)}),
        (lambda a: (a - 1) ** 2 + 1, standard("a")),
        (lambda a: (a - 1) ** 2, standard("a")),
        (lambda a: np.exp(a), standard("a")),
        (lambda r: r, {"r": cs.Lognormal(1, cov=0.3)}),
        (lambda a: 1.0, standard("a")),
    ],
)
def test_no_failure_region(method, function, variables):
    with pytest.raises(cs.AccuracyError, match="found no"):
        method(function, variables)


@pytest.mark.parametrize(
    ("method", "function", "message"),
    [
        (cs.form, lambda a, b: 1.0 if a + b < 3 else -1.0, "did not converge"),
        (cs.form, lambda a, b: 5 - a if b < 2.2 else -1.0, "did not converge"),
        (cs.sorm, lambda a, b: 9 - a**2 - b**2, "too sharply"),
        (cs.sorm, lambda a, b: 3 - a + abs(b), "smooth"),
        (cs.fosm, lambda a, b: 8 - a * b, "flat"),
        (cs.fosm, lambda a, b: 8 - a**3, "flat"),
        (cs.fosm, lambda a, b: min(3 - a, 3 - b), "not smooth"),
    ],
)
def test_no_answer_is_refused(method, function, message):
    with pytest.raises(cs.AccuracyError, match=message):
        method(function, standard("ab"))


X = cs.Normal(1, std=1)


@pytest.mark.parametrize(
    ("function", "variables", "message"),
    [
        (difference, {"r": X}, "takes 'e'"),
        (lambda r, load=0: r - load, {"r": X, "Load": 1}, "did you mean 'Load'"),
        (difference, {"r": X, "e": X}, "independent"),
        (difference, {"r": 1, "e": 2}, "no random variable"),
        (difference, {"r": X, "e": None}, "e is"),
        (difference, [X], "dict"),
        (3.0, {"r": X}, "Python function"),
        (lambda r: r > 0, {"r": X}, "one number"),
        (lambda r: None, {"r": X}, "one number"),
        (lambda r: np.log(-r), {"r": X}, "not a finite number"),
    ],
)
def test_bad_input(function, variables, message):
    with pytest.raises(cs.InputError, match=message):
        cs.form(function, variables)


def test_fosm_of_a_formula_sees_that_failure_is_impossible():
    with pytest.raises(cs.AccuracyError, match="found no failure"):
        cs.fosm("r - e", {"r": cs.Uniform(2, 3), "e": cs.Uniform(0, 1)})


def test_fosm_of_a_function_that_takes_only_arrays():
    assert cs.fosm(masked, normals()).beta == pytest.approx(4)


def test_fosm_needs_moments():
    with pytest.raises(cs.InputError, match="finite mean"):
        cs.fosm(lambda e: 9 - e, {"e": cs.GEV(loc=0, scale=1, shape=0.8)})
