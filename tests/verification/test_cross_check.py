import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import convsf as cs
from convsf.numerics import quadrature
from convsf.verification import convolution_forms, cross_check, equations, stieltjes
from convsf.verification.agreement import Route, judge

TIMBER = cs.DesignSituation(material_cov=0.2, load_ratio=0.5)


def spoil(monkeypatch, module, layout, integrate):
    """Have one equation or form, counted from the module's first, use another integrator."""

    def spoiled(weight, cdf, own_layout, negligible):
        with monkeypatch.context() as patch:
            if own_layout == layout:
                patch.setattr(stieltjes, "integrate", integrate)
            return stieltjes.density_times_cdf(weight, cdf, own_layout, negligible)

    monkeypatch.setattr(module, "density_times_cdf", spoiled)


def cut_bounds(integrand, lower, upper, owner, *rest, **options):
    """Leave out both tails, each of which holds up to a millionth of the integral."""
    parts, _ = quadrature.integrate(
        integrand, lower, upper, np.arange(len(owner)), len(owner), rtol=1
    )
    share = np.cumsum(parts) / parts.sum()
    keep = (share > 1e-6) & (share - parts / parts.sum() < 1 - 1e-6)
    return quadrature.integrate(integrand, lower[keep], upper[keep], owner[keep], *rest, **options)


def coarse_rule(integrand, lower, upper, *_, **__):
    nodes, weights = np.polynomial.legendre.leggauss(2)
    half = (upper - lower) / 2
    total = weights @ integrand(lower + half * (1 + nodes[:, None]), None)[0] @ half
    return np.array([total]), np.zeros(1)


def test_the_six_agree_at_the_default_target():
    check = TIMBER.cross_check()
    values = [row.value for row in check.rows]
    assert [row.equation for row in check.rows] == [7, 8, 9, 10, 11, 12]
    assert check.passed is True and check.culprits == ()
    assert 0 < check.spread == max(values) - min(values) < 1e-9
    assert all(abs(row.value - 1.1133603142903532) <= row.error for row in check.rows)
    assert [[row.equation for row in point.rows] for point in check.forms] == [[13, 14, 15, 16]] * 4
    for text in ("two integrands", "1.11336031429", "5-year load", "forms 13 to 16", "Passed"):
        assert text in str(check)


@pytest.mark.parametrize(
    ("equation", "integrate"), list(enumerate([cut_bounds, coarse_rule] * 3, start=7))
)
def test_a_spoiled_equation_fails_the_check_and_is_named(monkeypatch, equation, integrate):
    spoil(monkeypatch, equations, equation - 7, integrate)
    check = TIMBER.cross_check()
    assert check.passed is False
    assert check.culprits == (f"equation {equation}",)
    assert f"FAILED: equation {equation} " in str(check)


@pytest.mark.parametrize("form", convolution_forms.FORMS)
def test_a_spoiled_convolution_form_is_named(monkeypatch, form):
    spoil(monkeypatch, convolution_forms, form - 13, coarse_rule)
    check = TIMBER.cross_check()
    assert not check.passed and check.culprits == (f"form {form}",)


@pytest.mark.parametrize("equation", [8, 11])
def test_owning_up_to_a_large_error_is_no_pass(monkeypatch, equation):
    def honest(*arguments, **options):
        value, _ = quadrature.integrate(*arguments, **options)
        return value, 1e-6 * value

    spoil(monkeypatch, equations, equation - 7, honest)
    check = TIMBER.cross_check()
    assert not check.passed
    assert f"equation {equation} did not reach rtol" in check.verdict


def test_a_wrong_engine_is_named(monkeypatch):
    right = TIMBER.material_factor()
    wrong = dataclasses.replace(right, value=right.value + 1e-8)
    monkeypatch.setattr("convsf.direct.cross_check.result_for", lambda *_: wrong)
    assert TIMBER.cross_check().culprits == ("the engine",)


def test_the_reference_catches_a_fault_that_all_the_others_share(monkeypatch):
    monkeypatch.setattr(cs.DesignSituation, "design_load", 1.35 + 1e-7)
    situation = cs.DesignSituation(material_cov=0.1, load_ratio=0)
    assert situation.cross_check().passed
    check = situation.cross_check(digits=15)
    assert not check.passed and len(check.culprits) == 7


@pytest.mark.parametrize("beta", [7, 9])
def test_a_pass_names_the_equations_that_rounding_blunts(beta):
    check = TIMBER.cross_check(cs.Target(beta=beta))
    assert check.passed
    assert [row.status for row in check.rows] == ["agrees"] * 3 + ["loses digits"] * 3
    assert "equations 10, 11 and 12 cannot reach rtol" in check.verdict


def test_a_density_that_floats_cannot_resolve_is_no_fault():
    # Over half a year the uniform load's density is infinite at its lower bound.
    situation = dataclasses.replace(TIMBER, variable=cs.Uniform(0.999, 1.001), load_years=0.5)
    check = situation.cross_check()
    assert check.passed and "forms 13 and 14 cannot reach" in check.verdict


def test_large_errors_all_round_are_no_pass(monkeypatch):
    monkeypatch.setattr(cross_check, "solve_equation", lambda *_: (1.1, math.inf))
    assert not TIMBER.cross_check().passed


def test_two_routes_that_conflict_are_both_blamed():
    assert judge([Route(1.0, 0.1, 1.0), Route(1.3, 0.1, 1.0)]) == ["disagrees"] * 2
    assert judge([Route(1.0, 0.2, 1.0), Route(1.3, 0.2, 1.0)]) == ["agrees"] * 2


def gumbel():
    return cs.Gumbel.from_fractile(1, 0.98, cov=0.4)


@pytest.mark.parametrize(
    "fields",
    [
        {"material_cov": 0.1, "variable": cs.Frechet.from_fractile(1, 0.98, cov=0.3)},
        {"material": cs.from_scipy(stats.fisk(15, scale=1.2)), "permanent": cs.Uniform(0.8, 1.2)},
        {"material_cov": 0.1, "variable": gumbel().capped(1.1, missed=0.01)},
        {"material_cov": 0.1, "variable": gumbel().truncated(lower=0).with_zeros(0.6)},
        {"material_cov": 0.1, "permanent_cov": 0},
        {
            "material": cs.Weibull.from_fractile(1, 0.05, cov=0.2),
            "resistance_model": cs.Lognormal(1, cov=0.1),
            "load_model": cs.Normal(1, cov=0.1),
        },
    ],
)
def test_users_own_models_pass_with_every_equation_within_rtol(fields):
    check = cs.DesignSituation(load_ratio=0.5, **fields).cross_check()
    assert check.passed, check
    assert {row.status for row in check.rows} == {"agrees"}


@pytest.mark.parametrize("fields", [{"load_ratio": 0}, {"load_ratio": 1}, {"dependent": True}])
def test_the_forms_need_two_independent_loads(fields):
    check = dataclasses.replace(TIMBER, **fields).cross_check(rtol=1e-12)
    assert check.passed and check.forms == ()
