"""The stated error of a limit state with a history holds. Each case needs one of the guards."""

import importlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from assessment.plain import integral
from scipy import special, stats

import convsf as cs
from convsf.solver.life import route, rules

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


def test_the_sum_over_a_second_yearly_load_has_an_error():
    variables = {"S": cs.Uniform(0, 2), "W": cs.Uniform(0, 1)}
    result = cs.reliability("2.9 - S - year * W", variables, years=1, yearly=["S", "W"])
    assert_holds(result, 0.1**2 / 4, 0.2)


def test_the_rule_along_a_line_is_checked():
    variables = normals("x") | normals("S", 0.5)
    result = cs.reliability("3 + 0.4 * sin(25 * x) - x - S", variables, **ONE_YEAR, rtol=1e-3)
    exact = integral(
        lambda x: stats.norm.pdf(x) * special.ndtr(2 * (x - 3 - 0.4 * np.sin(25 * x))),
        np.arange(-3, 9, 0.1),
    )
    assert_holds(result, exact, 1e-3)


def test_a_thin_band_between_two_modes():
    result = cs.reliability("max(3.1 - x, x - 3.3)", normals("x"), given=["x > -9", "x < 9"])
    assert_holds(result, special.ndtr(-3.1) - special.ndtr(-3.3), 1e-9)


@pytest.mark.parametrize("second", [5.2, 9.6])
def test_a_second_peak_is_integrated_or_counted_as_an_error(second):
    # The modes lie in opposite directions of y, and so exclude each other.
    margin = f"min(5 - 0.9 * y - x - 0 * z - S, {second} + 1.3 * y - 0.3 * z - 0 * x - W)"
    variables, rtol = normals("xyz") | normals("SW", 0.5), 3e-3 if second < 9 else None
    result = cs.reliability(margin, variables, years=1, yearly=["S", "W"], rtol=rtol)
    first, other = special.ndtr([-5 / 2.06**0.5, -second / 2.03**0.5])
    assert_holds(result, first + other, 3e-3)
    assert second < 9 or result.error > other  # a grid may or may not reach so small a peak


def test_the_error_of_what_is_known_counts(monkeypatch):
    def rough(*arguments, exact=route._known):
        found, work = exact(*arguments)
        return found._replace(values=1.005 * found.values, errors=0.01 * found.values), work

    monkeypatch.setattr(route, "_known", rough)
    result = cs.reliability("3 - x - S", normals("xSe"), given="x + e = 0")
    assert_holds(result, special.ndtr(-3 / 1.5**0.5), 0.02)


def test_a_fine_reading_is_solved_for_the_variable_that_it_measures():
    variables = normals("xyz") | normals("S", 0.2) | normals("e", 1e-7)
    result = cs.reliability("1.2 - x - S", variables, given="x + 0.2 * (y^2 + z^2) + e = 1")

    def weight(x):  # the sum of the two squares has an exponential distribution
        return stats.norm.pdf(x) * np.exp((x - 1) / 0.4)

    edges = np.arange(-8, 1.1, 0.5)
    failing = integral(lambda x: weight(x) * special.ndtr((x - 1.2) / 0.2), edges)
    assert_holds(result, failing / integral(weight, edges), 1e-4)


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


def test_the_chance_of_passing_a_pole_counts_the_years_and_the_readings():
    # Before the reading, one year passes the pole with a chance of Φ(−8 / √2) = 8e-9.
    variables = {"C": cs.Normal(8, std=1), "e": cs.Normal(0, std=0.5)} | normals("S")
    # After it, C is normal with the mean 4.8 and the variance 0.2.
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    passed = weights @ (1 - special.ndtr(4.8 + math.sqrt(0.2) * nodes) ** 10) / weights.sum()
    result = cs.reliability(
        "1 - 1.5 / (C - S)", variables, years=10, yearly=["S"], given="C + e = 4", rtol=0.05
    )
    assert any(f"probability of about {passed:.1g}." in each for each in result.warnings)


def test_a_rough_beta_is_not_rounded_up_to_a_whole_number():
    found = cs.reliability("3.6 - S", normals("S"))
    assert replace(found, beta_error=0.2).headline().startswith("β = 3.6, ")


def test_early_years_that_fail_in_another_way_get_their_own_integral():
    variables = normals("xy") | normals("S", 0.3)
    margin = "7 - x * (1 - year / 20) - y * year / 8 - S"
    result = cs.reliability(margin, variables, years=20, yearly=["S"], rtol=1e-3)
    assert result.remaining_life.before.yearly[0] == pytest.approx(
        7 / math.sqrt(0.95**2 + 0.125**2 + 0.09), abs=0.005
    )


def test_a_grid_that_sampling_contradicts_takes_the_difference_as_its_error(monkeypatch):
    def wrong(self, _):
        return self.result(np.array([1.5]), np.array([4e-5]), 0.0, False)

    monkeypatch.setattr(rules._Integration, "by_grid", wrong)
    monkeypatch.setattr(rules, "_MODEST_WORK", 0)
    result = cs.reliability("5 - x * year - y - 0.1 * x * y * z - S", normals("xyzS"), **ONE_YEAR)
    monkeypatch.undo()
    exact = cs.reliability("5 - x * year - y - 0.1 * x * y * z - S", normals("xyzS"), **ONE_YEAR).pf
    assert_holds(result, exact, 1.0)
