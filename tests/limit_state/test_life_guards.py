"""The stated error of a limit state with a history holds. Each case needs one of the guards."""

import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from assessment.plain import integral, lognormal
from scipy import special, stats

import convsf as cs
from convsf.solver.life import rules

ONE_YEAR = {"years": 1, "yearly": ["S"]}


def normals(names, std=1.0):
    return {name: cs.Normal(0, std=std) for name in names}


def assert_holds(result, exact, most):
    assert abs(result.pf - exact) <= result.error + 1e-13 * exact
    assert result.error <= most * exact


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("two_loads", 1),
        ("trend", 1),
        ("fatigue", 3),
        ("system", 3),
        ("two_tests", 0),
        ("second_order", 0),
    ],
)
def test_seeded_families(monkeypatch, family, seed):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    script = importlib.import_module("accuracy_checks.life")
    chosen = next(each for each in script.FAMILIES if each.__name__ == family)
    pf, doubt, [(found, _)] = script.check(chosen, seed, [1e-3], (6, 8))
    assert abs(found.pf - pf) <= found.error + doubt < 2e-3 * pf


@pytest.mark.parametrize("std", [0.03, 1e-3])
def test_a_load_that_hardly_scatters_is_almost_a_step(std):
    result = cs.reliability("3.3 - x - S", normals("x") | normals("S", std), **ONE_YEAR)
    assert_holds(result, special.ndtr(-3.3 / math.hypot(1, std)), 1e-9)


def test_a_few_nodes_stand_for_the_years_only_if_that_was_checked():
    result = cs.reliability(
        "9 - x - 0.1 * year - S", normals("x") | normals("S", 0.15), years=60, yearly=["S"]
    )

    def failing(x):
        logs = special.log_ndtr((9 - x[..., None] - 0.1 * np.arange(1, 61)) / 0.15)
        return stats.norm.pdf(x) * -np.expm1(logs.sum(axis=-1))

    assert_holds(result, integral(failing, np.arange(0, 10, 0.25)), 1e-9)


def test_a_second_yearly_load_gets_the_nodes_that_it_needs():
    # The failure comes from a score of 7.6 of W, though S moves the margin more at the medians.
    variables = {"S": cs.Normal(0, std=3), "W": cs.Lognormal(1, cov=0.6)}
    result = cs.reliability("60 - S - year * W", variables, years=1, yearly=["S", "W"])
    exact = integral(
        lambda s: stats.norm.pdf(s, 0, 3) * lognormal(1, 0.6).sf(60 - s), np.arange(-30, 40, 5)
    )
    assert_holds(result, exact, 0.05)


@pytest.mark.parametrize("second", [5.2, 8.2])
def test_a_second_peak_is_sampled_or_counted_as_an_error(second):
    # The modes share z, which keeps the solver from merging it; they are independent all the same.
    variables = normals("xyzw") | normals("SW", 0.5)
    margin = f"min(5 - x - 0.7 * (z + w) - S, {second} - y - 0.7 * (z - w) - W)"
    result = cs.reliability(
        margin, variables, years=1, yearly=["S", "W"], rtol=None if second > 8 else 3e-3
    )
    first, other = special.ndtr(-np.array([5, second]) / math.sqrt(2.23))
    assert_holds(result, first + other - first * other, 3e-3)


def test_corners_that_meet_far_out():
    # The second test cuts off a thin wedge that a grid, which finds all else flat, does not reach.
    given = ["x + 0.1 * z > -9", "y + 0.1 * x * z < 4.4 + 0 * z"]
    result = cs.reliability("3 - x", normals("xyz"), given=given)

    def known(low):
        z, weights = special.roots_hermitenorm(40)
        return integral(
            lambda x: stats.norm.pdf(x) * (special.ndtr(4.4 - 0.1 * x[..., None] * z) @ weights),
            np.arange(low, 11),
        )

    assert_holds(result, known(3) / known(-8), 1e-4)


def test_a_fine_reading_is_solved_for_the_variable_that_it_measures():
    variables = {
        "a": cs.Lognormal(1, cov=0.8),
        "b": cs.Lognormal(1, cov=0.8),
        "e": cs.Normal(0, std=1e-5),
    }
    result = cs.reliability("1.9 - a - S", variables | normals("S", 0.2), given="a + b + e = 2")

    def weight(a):
        return lognormal(1, 0.8).pdf(a) * lognormal(1, 0.8).pdf(2 - a)

    edges = np.linspace(0, 2, 81)
    exact = integral(lambda a: weight(a) * special.ndtr((a - 1.9) / 0.2), edges) / integral(
        weight, edges
    )
    assert abs(result.pf - exact) <= result.error + 1e-8 * exact < 1e-4 * exact


def test_a_table_has_a_limited_depth():
    variables = {"S": cs.Gumbel(1, cov=0.2) + cs.Gumbel(1, cov=0.2)}
    with pytest.raises(cs.AccuracyError, match="too small to resolve"):
        cs.reliability("25 - S", variables, **ONE_YEAR)


def test_what_is_undefined_far_out_adds_to_the_error():
    result = cs.reliability("3 + sqrt(6.5 - x) - x - S", normals("xS"), **ONE_YEAR)
    assert result.error > special.ndtr(-6.5)


def test_the_band_beside_a_pole_adds_to_the_error():
    variables = {
        "N": cs.Gumbel(1, cov=0.2),
        "S": cs.Normal(0, std=0.2),
        "x": cs.Normal(0, std=0.01),
    }
    with pytest.raises(cs.AccuracyError, match=r"divisor .* changes its sign"):
        cs.reliability("1 - 1e-5 / (1 - N / 2.2) - x * N - S", variables, **ONE_YEAR)


def test_early_years_that_fail_in_another_way_get_their_own_integral():
    variables = normals("xy") | normals("S", 0.3)
    margin = "7 - x * (1 - year / 20) - y * year / 8 - S"
    result = cs.reliability(margin, variables, years=20, yearly=["S"], rtol=1e-3)
    assert result.remaining_life.before.yearly[0] == pytest.approx(
        7 / math.sqrt(0.95**2 + 0.125**2 + 0.09), abs=0.005
    )


def test_a_grid_that_sampling_contradicts_takes_the_difference_as_its_error(monkeypatch):
    def wrong(self, _):
        return self.result(np.array([1.5]), np.array([1e-4]), 0.0, False)

    monkeypatch.setattr(rules._Integration, "by_grid", wrong)
    result = cs.reliability("5 - x * year - y - 0.1 * x * y * z - S", normals("xyzS"), **ONE_YEAR)
    monkeypatch.undo()
    exact = cs.reliability("5 - x * year - y - 0.1 * x * y * z - S", normals("xyzS"), **ONE_YEAR).pf
    assert_holds(result, exact, 1.0)
