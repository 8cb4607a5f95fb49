"""Each kind of graph takes its route, and the error that comes back holds."""

import math
import random

import numpy as np
import pytest
from scipy import integrate, special, stats

import convsf as cs
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.solver.regrouping import Regrouping

CONDITIONING = "conditioning on shared variables"


def quad(function, lower=-10.0, upper=10.0, points=None):
    """Integrate against the standard normal density."""
    return integrate.quad(
        lambda z: function(z) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi),
        lower, upper, points=points, epsabs=0, epsrel=1e-13, limit=400,
    )[0]  # fmt: skip


def holds(result, pf, rtol=1e-9):
    assert abs(result.pf - pf) <= result.error + 3e-13 * pf
    assert result.error <= rtol * pf


def normals(*names):
    return {name: cs.Normal(0, std=1) for name in names}


def random_expression(rng, leaves, depth):
    if not depth or rng.random() < 0.1:
        return rng.choice([*leaves, *leaves, rng.choice([2.0, -1.0, 0.3])])
    a, b = (random_expression(rng, leaves, depth - 1) for _ in range(2))
    a = a + cs.Constant(0) if rng.random() < 0.1 else a
    choices = [
        lambda: a + b, lambda: a - b, lambda: a + b, lambda: a * b, lambda: a * b,
        lambda: a / (3 + b * b), lambda: cs.min_of(a, b), lambda: cs.max_of(a, b), lambda: -a,
        lambda: a**2, lambda: np.tanh(a), lambda: a / leaves[0] ** 2,
    ]  # fmt: skip
    return rng.choice(choices)()


def test_regrouping_keeps_every_value():
    rng, leaves = random.Random(0), [cs.Normal(1, std=1) for _ in range(4)]
    space, scores = Variables(leaves), np.random.default_rng(0).standard_normal((9, 4))
    for _ in range(300):
        roots = [leaves[1] * 0 + random_expression(rng, leaves, 4) for _ in range(2)]
        for before, after in zip(roots, Regrouping(roots).expressions(), strict=True):
            expected = space.of_scores(before)(scores)
            assert space.of_scores(after)(scores) == pytest.approx(expected, rel=1e-9, abs=1e-11)


def test_regrouping_never_leaves_fewer_variables_than_it_says():
    rng, leaves, bounds = random.Random(1), [cs.Normal(1, std=1) for _ in range(8)], []
    for _ in range(300):
        regrouping = Regrouping([leaves[1] + random_expression(rng, leaves, 3)])
        left = variables_of(regrouping.expressions(), lambda _: True)
        bounds.append(regrouping.fewest_variables)
        assert bounds[-1] <= max(len(left), 1)
    assert max(bounds) > 2


@pytest.mark.parametrize(
    "margin", ["12 - x - y - x", "12 - (x + y) - (y + x) + y", "12 - 4 * x / 2 - y + x * y - y * x"]
)
def test_like_terms_are_merged_and_convolved(margin):
    result = cs.reliability(margin, normals("x", "y"))
    holds(result, special.ndtr(-12 / math.sqrt(5)), 1e-12)
    assert result.method == "convolution"


def test_a_series_system_of_many_modes_under_one_load():
    variables = normals("a", "b", *(f"r{i}" for i in range(8)))
    modes = {f"m{i}": f"5 + r{i} - {1 + i / 10} * (0.6 * a + 0.8 * b)" for i in range(8)}
    result = cs.reliability(f"min({', '.join(modes)})", variables, formulas=modes)

    def fails(s):
        return -math.expm1(sum(special.log_ndtr(5 - (1 + i / 10) * s) for i in range(8)))

    holds(result, quad(fails))
    assert result.method == CONDITIONING
    assert [mode.name for mode in result.modes] == list(modes)
    assert result.modes[7].beta == pytest.approx(5 / math.hypot(1, 1.7))
    assert sum(mode.share for mode in result.modes) == pytest.approx(1)


def test_two_correlated_strengths():
    variables = normals("a", "b", "s")
    result = cs.reliability("5 + min(a, b) - s", variables, {("a", "b"): 0.6})

    def smallest_density(m):  # over the normal density
        return 2 * special.ndtr(-m * math.sqrt(0.4 / 1.6))

    holds(result, quad(lambda m: smallest_density(m) * special.ndtr(-5 - m)))
    assert result.method == "product rule, cut at the corners"


def test_a_load_with_an_atom_and_a_survived_test():
    load = cs.Normal(0, std=1).capped(2.5, missed=0.1)
    result = cs.reliability("3 + r - q", {"r": cs.Normal(0, std=1), "q": load}, given="3 + r - 2")
    above = quad(lambda r: special.ndtr(-3 - r), -1, -0.5)
    above += 0.1 * quad(lambda r: special.ndtr(-3 - r), -0.5)
    holds(result, above / special.ndtr(1))


@pytest.mark.parametrize("width", [1e-2, 1e-4])
def test_a_narrow_window_is_not_missed(width):
    variables = {"x": cs.Normal(0, std=1), "w": cs.Uniform(0.5 * width, width)}
    window = integrate.quad(
        lambda w: stats.norm.sf(3.07 - w) - stats.norm.sf(3.07 + w), width / 2, width
    )
    result = cs.reliability("min(x * x - 6.14 * x + 3.07^2 - w^2, 4 + x)", variables, rtol=1e-5)
    expected = window[0] / (width / 2) + special.ndtr(-4)
    assert result.pf == pytest.approx(expected, rel=1e-6)


def test_an_impossible_failure_is_known_by_the_bounds():
    result = cs.reliability(
        "3 + sin(x) - x * y * sin(y)", {"x": cs.Uniform(0, 1), "y": cs.Uniform(0, 1)}
    )
    assert (result.pf, result.error, result.beta) == (0, 0, math.inf)


def test_a_margin_that_is_undefined_names_the_variable():
    variables = {"fc": cs.Normal(30, cov=0.4), "v": cs.Gumbel(1, cov=0.2)}
    with pytest.raises(cs.InputError, match="fc"):
        cs.reliability("sqrt(fc) - v", variables)
    narrow = cs.reliability("sqrt(fc) - 4", {"fc": cs.Normal(30, cov=0.1)})
    holds(narrow, special.ndtr(-14 / 3))


def test_two_names_for_one_variable_are_refused():
    x = cs.Normal(0, std=1)
    with pytest.raises(cs.InputError, match="a and b are one and the same"):
        cs.reliability("5 - a - b", {"a": x, "b": x})


def test_likely_mistakes_are_questioned():
    variables = {"R": cs.Normal(3000, cov=0.3), "S": cs.Gumbel(1, cov=0.3), "G": 1}
    first, second = cs.reliability("R - S", variables).warnings
    assert first.startswith("G is given") and "same unit" in second
    assert "check its sign" in cs.reliability("x - 3", normals("x")).warnings[0]


@pytest.mark.parametrize("guess", [{}, {"k": 1}, {"k": 1e6}, {"k": 4000}])
def test_a_constant_is_found_from_any_start(guess):
    result = cs.required_value(
        "k / 1000 + x - y", normals("x", "y") | guess, "k", cs.Target(beta=3)
    )
    assert abs(result.value - 3000 * math.sqrt(2)) <= result.error <= 1e-9 * result.value


@pytest.mark.parametrize(
    ("margin", "value", "increasing"),
    [("10 / k + x", 10 / 3, False), ("x - k", -3, False), ("5 + k + x", -2, True)],
)
def test_a_constant_of_either_sign_and_effect(margin, value, increasing):
    result = cs.required_value(margin, normals("x") | {"k": 1}, "k", cs.Target(beta=3))
    assert abs(result.value - value) <= result.error + 1e-15
    assert result.increasing is increasing


def test_a_proof_load_is_a_constant_of_what_is_given():
    variables = {"R": cs.Lognormal(300, cov=0.2), "G": cs.Normal(100, cov=0.1)}
    variables["Q"] = cs.Gumbel(60, cov=0.25)
    result = cs.required_value("R - G - Q", variables, "q", cs.Target(beta=3.8), given="R - G - q")
    assert result.value == pytest.approx(133.61896674717187, rel=1e-9)  # by independent quadrature


def test_a_target_that_no_value_reaches():
    with pytest.raises(cs.AccuracyError, match="highest β found is 4"):
        cs.required_value(
            "k * r - 1", {"r": cs.Normal(1, cov=0.25), "k": 2}, "k", cs.Target(beta=5)
        )


def test_a_factor_where_load_and_resistance_share_a_variable():
    g, r = cs.Normal(10, std=1), cs.Normal(30, std=2)
    found = cs.required_factor(g + 5, r - g, cs.Target(beta=3))
    k = found.value
    assert (20 * k - 15) / math.hypot(2 * k, k + 1) == pytest.approx(3, abs=1e-8)


def test_an_expression_with_a_shared_part_is_a_variable_like_any_other():
    x, y = cs.Normal(10, std=1), cs.Normal(0, std=1)
    variable = x + 0.1 * x * x + x * y / 5
    assert variable.mean == pytest.approx(20.1, rel=1e-9)
    below = quad(lambda z: special.ndtr((8 - (10 + z) - 0.1 * (10 + z) ** 2) * 5 / (10 + z)), -9)
    assert variable.cdf(8) == pytest.approx(below, rel=1e-8)


def test_a_required_value_of_zero_is_given_in_the_refusal():
    variables = {"R": cs.Normal(10, std=3), "S": cs.Normal(5, std=4)}
    with pytest.raises(cs.AccuracyError, match=r"c is 0 ± \de-1\d"):
        cs.required_value("R - S + c", variables, "c", cs.Target(beta=1))


def test_a_function_with_a_branch_gets_the_evaluations_that_an_answer_needs():
    def margin(x, y):
        return 5.5 - 0.6 * x - 0.8 * y + (0.3 if x > 3.2 else 0)

    pf = quad(lambda z: special.ndtr((0.6 * z - 5.5 - 0.3 * (z > 3.2)) / 0.8), points=[3.2])
    holds(cs.reliability(margin, normals("x", "y")), pf, 0.01)
