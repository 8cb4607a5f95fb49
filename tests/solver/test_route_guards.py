"""Each test here fails if the guard that it names is taken out of the solver."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import convsf as cs
from convsf.solver import dispatch
from convsf.solver.cuts.plan import CutFunction
from convsf.solver.cuts.rule import CutRule, Landmarks
from convsf.solver.estimate import Estimate
from convsf.solver.general import rays, route
from convsf.solver.general.event import Integral

ndtr = special.ndtr


def normals(*names):
    return {name: cs.Normal(0, std=1) for name in names}


def mean(function, *edges):
    """Integrate against the standard normal density, from one edge to the next."""
    edges = -12, *edges, 12
    parts = (
        integrate.quad(lambda z: function(z) * stats.norm.pdf(z), a, b, epsabs=0, epsrel=1e-12)[0]
        for a, b in zip(edges, edges[1:], strict=False)  # noqa: RUF007
    )
    return sum(parts)


def holds(result, pf):
    assert abs(result.pf - pf) <= result.error + 1e-12 * pf


def only(monkeypatch, *solvers):
    monkeypatch.setattr(dispatch, "ROUTES", [x for x in dispatch.ROUTES if x.solve in solvers])


@np.errstate(all="ignore")
def by_rule(function, size, switches=(), points=None, rtol=1e-6, complete=True):
    points = np.zeros((1, size)) if points is None else np.array(points, float)
    marks = Landmarks(points, ndtr(-np.linalg.norm(points, axis=1)))
    rule = CutRule(size, switches, marks, rtol, {}, complete=complete)
    return rule.expectation(lambda u: (function(*u), 0.0), 10**6)


def test_the_margin_on_another_part_that_bends_towards_the_origin(monkeypatch):
    only(monkeypatch, dispatch._by_lines)
    margin = "(3 - x) * (6.2 - y - 0.06 * (a^2 + b^2 + c^2 + d^2))"
    result = cs.reliability(margin, normals(*"xyabcd"))
    other = integrate.quad(lambda s: ndtr(0.06 * s - 6.2) * stats.chi2.pdf(s, 4), 0, 150, epsabs=0)
    holds(result, ndtr(-3) + other[0] * (ndtr(3) - ndtr(-3)))


def test_the_widening_when_rays_and_sampling_disagree(monkeypatch):
    wrong = Integral(0.98 * ndtr(-3), 4e-5 * ndtr(-3), "rays")
    monkeypatch.setattr(rays, "integrate_rays", lambda *_: wrong)
    monkeypatch.setattr(route, "integrate_sampled", lambda *_: Integral(ndtr(-3), 1e-6, "sampling"))
    holds(cs.reliability(lambda x, y: 3 - 0.6 * x - 0.8 * y, normals("x", "y")), ndtr(-3))


def test_the_widening_when_two_routes_of_the_dispatcher_disagree(monkeypatch):
    answers = Estimate.of(1.1e-3, 1e-9, "wrong"), Estimate.of(1e-3, 1e-6, "right")
    routes = [dispatch.Route(lambda _: True, lambda _, found=each: found) for each in answers]
    monkeypatch.setattr(dispatch, "ROUTES", routes)
    holds(cs.reliability("3 - x", normals("x")), 1e-3)


GIVEN = mean(lambda x: ndtr(-3 - x) * (x > -1), -1) / ndtr(1)


def test_the_error_of_what_is_given_in_conditioning(monkeypatch):
    monkeypatch.setattr(dispatch, "_convolve", lambda *_: Estimate.of(ndtr(1) - 1e-4, 1.1e-4, ""))
    only(monkeypatch, dispatch._by_convolution, dispatch._by_halving)
    holds(cs.reliability("3 + x - y", normals("x", "y"), given="x + 1"), GIVEN)


def test_the_error_of_what_is_given_in_a_search(monkeypatch):
    exact = route._probability

    def rough_evidence(model, name, *rest):
        found, safe = exact(model, name, *rest)
        shift = 0.02 * found.value * (name == "`given`")
        return found._replace(value=found.value + shift, error=found.error + shift), safe

    monkeypatch.setattr(route, "_probability", rough_evidence)
    holds(cs.reliability(lambda x, y: 3 + x - y, normals("x", "y"), given=lambda x: x + 1), GIVEN)


def test_the_probability_of_a_corner_that_was_left_out():
    result = cs.reliability("min(3 - x, 6.2 - y - 1e-15 * x)", normals("x", "y"), rtol=0.01)
    holds(result, ndtr(-3) + ndtr(3) * ndtr(-6.2))
    assert result.pf == pytest.approx(ndtr(-3), rel=1e-11, abs=0)  # so it was left out


def test_a_second_try_when_pf_is_far_below_that_of_its_design_point():
    margin = "min(max(3 - x, x - 3.04, abs(y) - 1e-4), 6.9 - z - 1e-15 * x)"
    result = cs.reliability(margin, normals(*"xyz"), rtol=1e-3)
    holds(result, (ndtr(-3) - ndtr(-3.04)) * (2 * ndtr(1e-4) - 1) + ndtr(-6.9))


def test_the_band_beside_a_pole_on_a_route_that_cannot_see_it(monkeypatch):
    only(monkeypatch, dispatch._by_search)
    margin = "3 - x * y / 100 - y - z / 100 - 0.01 / (4 - x)"
    seen = cs.reliability(margin, normals(*"xyz"))
    monkeypatch.undo()
    holds(seen, cs.reliability(margin, normals(*"xyz")).pf)


def test_a_thin_safe_band_beside_a_pole_that_lies_within_the_failure_region():
    variables = {"fy": cs.Lognormal(2.6, cov=0.06), "N": cs.Gumbel(1, cov=0.32)}
    variables["Ncr"] = cs.Lognormal(4.1, cov=0.05)
    margin = "fy - N * (1 + 0.0001 / (1 - N / Ncr))"
    exact = cs.reliability(margin, variables, rtol=1e-10)
    assert exact.method != "lines and sparse grid"
    holds(cs.reliability(margin, variables, rtol=1e-4), exact.pf)


def test_a_range_so_narrow_that_no_sample_falls_into_it(monkeypatch):
    only(monkeypatch, dispatch._by_search)
    result = cs.reliability("3.5 - x - where(0.5 < y < 0.50002, 3, 0)", normals("x", "y"), rtol=0.1)
    holds(result, ndtr(-3.5) + (ndtr(-0.5) - ndtr(-3.5)) * (ndtr(0.50002) - ndtr(0.5)))


def test_a_step_is_sampled_by_points_even_if_no_chord_shows_it(monkeypatch):
    only(monkeypatch, dispatch._by_search)
    result = cs.reliability("3.5 - x - where(3 < y < 3.05, 3, 0)", normals("x", "y"), rtol=0.1)
    assert "importance sampling" in result.method
    holds(result, ndtr(-3.5) + (ndtr(-0.5) - ndtr(-3.5)) * (ndtr(3.05) - ndtr(3)))


@np.errstate(all="ignore")
def test_the_zero_of_a_switch_that_was_not_cut():
    """Of its three zeros one is found. What that can cost counts before any two rounds differ."""
    switch = CutFunction(lambda u: (u[0] - 1) * (u[0] - 1.8) * (u[0] + 2), frozenset([0]))
    rule = CutRule(1, [switch], Landmarks(np.zeros((1, 1)), np.ones(1)), 1e-6, {})
    sums = rule._sums(lambda u: (1.0 * (switch.function(u) > 0), 0.0), rule._first_grid())
    assert 1e-4 < abs(sums.value - 1 + ndtr(-2) + ndtr(1.8) - ndtr(1)) <= sums.noise


def test_a_small_but_steep_part_whose_coefficients_hardly_fall():
    value, error = by_rule(lambda x: 1 + 0.0021 * ndtr(10 * (x + 0.3)), 1, rtol=1e-3)
    assert abs(value - 1 - 0.0021 * ndtr(3 / math.sqrt(101))) <= error


def test_a_second_failure_region_that_only_a_probe_shows():
    margin = "3.5 - z - 0.3 * x - 1e-15 * x * y * w - 3.5 * ((y + sqrt(y * y + 1e-12)) / 9.6)^40"
    pf = mean(lambda y: ndtr(3.5 * ((max(y, 0) / 4.8) ** 40 - 1) / math.sqrt(1.09)), 4.5, 4.8, 5.2)
    holds(cs.reliability(margin, normals(*"xyzw"), rtol=1e-7), pf)


def test_the_nodes_reach_a_second_failure_region():
    def probability(x):
        return 0.001 + ndtr(20 * (x - 5))

    value, error = by_rule(probability, 1, points=[[0.0], [5.0]], rtol=1e-5)
    assert abs(value - 0.001 - ndtr(-100 / math.sqrt(401))) <= error


@pytest.mark.parametrize("rtol", [1e-3, 1e-5])
def test_a_corner_that_is_known_not_to_be_cut(rtol):
    for at in np.linspace(0.05, 2.5, 25):
        value, error = by_rule(
            lambda x, at=at: 1 + 0.02 * np.abs(x - at), 1, rtol=rtol, complete=False
        )
        exact = 1 + 0.02 * (2 * stats.norm.pdf(at) + at * (2 * ndtr(at) - 1))
        assert abs(value - exact) <= error


@pytest.mark.parametrize("rtol", [1e-3, 1e-5])
def test_two_rounds_that_agree_by_chance_on_a_steep_integrand(rtol):
    for at in np.linspace(0.05, 2.5, 100):
        value, error = by_rule(lambda x, at=at: 1 + 0.01 * ndtr(6 * (x - at)), 1, rtol=rtol)
        assert abs(value - 1 - 0.01 * ndtr(-6 * at / math.sqrt(37))) <= error


def test_a_step_within_a_choice_is_not_passed_over():
    result = cs.reliability(
        "4 - x - max(0, where(0.5 < y < 0.501, 2, -1) + 0.01 * x)", normals("x", "y")
    )
    holds(result, ndtr(-4) + (ndtr(-2 / 1.01) - ndtr(-4)) * (ndtr(0.501) - ndtr(0.5)))


def test_a_factor_that_turns_the_sign_of_the_margin(monkeypatch):
    only(monkeypatch, dispatch._by_product_rule)
    margin = "(4 - x - 1e-15 * x * y) * (2 + z + 1e-15 * x * y)"
    result = cs.reliability(margin, normals(*"xyz"), rtol=1e-6)
    holds(result, ndtr(-4) * ndtr(2) + ndtr(4) * ndtr(-2))


def test_deeper_tables_for_a_pf_far_below_the_usual(monkeypatch):
    only(monkeypatch, dispatch._by_halving)
    variables = {"x": cs.Normal(0, std=1)} | {
        name: cs.Gamma.from_parameters(shape=2, scale=scale)
        for name, scale in (("a", 1), ("b", 0.5))
    }
    result = cs.reliability("45 + x + 0.1 * x^2 - a - b", variables, rtol=1e-8)

    def tail(s):  # of the sum, by partial fractions
        return (4 * s - 4) * math.exp(-s) + (5 + 2 * s) * math.exp(-2 * s)

    holds(result, mean(lambda x: tail(45 + x + 0.1 * x * x)))
