import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

import convsf as cs
from convsf.direct.unknowns import member_of
from convsf.model.target import DEFAULT_TARGET
from convsf.verification import stieltjes
from convsf.verification.convolution_forms import FORMS, combined_cdf
from convsf.verification.equations import EQUATIONS, solve_equation

# From independent quadrature; the mpmath reference confirms each to 1e-15.
KNOWN = [
    ({"material_cov": 0.1, "load_ratio": 0}, 1.047425291046863),
    ({"material_cov": 0.3, "load_ratio": 1, "load_years": 50}, 1.7237288608932704),
    ({"material_cov": 0.2, "load_ratio": 0.5}, 1.1133603142903532),
    ({"material_cov": 0.2, "load_ratio": 0.1, "rule": "8.14"}, 1.3234436692845057),
    ({"material_cov": 0.3, "load_ratio": 0.5, "dependent": True}, 1.376456898554693),
    ({"material_cov": 0.02, "load_ratio": 0.4}, 1.0199811590175936),
    ({"material_cov": 0.1, "load_ratio": 1e-6}, 1.04742475104791),
    ({"material_cov": 0.1, "load_ratio": 0.999}, 1.278955861784434),
]


def assert_every_equation_gives(situation, expected, target=DEFAULT_TARGET):
    for equation in EQUATIONS:
        found = situation.material_factor(target, equation=equation)
        assert abs(found.value - expected) <= found.error <= 1e-9 * expected, equation


@pytest.mark.parametrize(("fields", "expected"), KNOWN)
def test_each_equation_is_within_its_error_and_rtol(fields, expected):
    assert_every_equation_gives(cs.DesignSituation(**fields), expected)


@pytest.mark.parametrize("beta", [-2.0, 0.0, 3.8])
def test_lognormal_model_uncertainties_meet_the_closed_form(beta):
    load, strength, theta_r, theta_e = (
        cs.Lognormal.from_parameters(log_mean=mean, log_std=std)
        for mean, std in ((0.0, 0.1), (0.3, 0.2), (0.05, 0.2), (-0.1, 0.4))
    )
    situation = cs.DesignSituation(
        load_ratio=0,
        permanent=load,
        material=strength,
        resistance_model=theta_r,
        load_model=theta_e,
    )
    expected = math.exp(0.5 * beta - 0.45) / 1.35
    assert_every_equation_gives(situation, expected, cs.Target(beta=beta))


def test_kinks_of_uniform_variables():
    # Failure is the corner triangle of the rectangle: Pf = (2 − r)² / (2·r), with r = γM·Ed.
    situation = cs.DesignSituation(
        load_ratio=0, permanent=cs.Uniform(1, 2), material=cs.Uniform(1, 2), gamma_g=1
    )
    assert_every_equation_gives(situation, 1.6, cs.Target(pf=0.05))


def test_an_atom_of_the_load_counts():
    # The load is 2 with probability ½, and else below 2; the material is 1 + U(0, 1).
    load = cs.Uniform(1, 3).capped(2)
    situation = cs.DesignSituation(
        load_ratio=0, permanent=load, material=cs.Uniform(1, 2), gamma_g=1
    )
    pf = 0.5 * (2 / 1.6 - 1) + 0.5 * 0.4**2 / (2 * 1.6)
    assert_every_equation_gives(situation, 1.6, cs.Target(pf=pf))


def test_a_constant_material_is_one_atom():
    situation = cs.DesignSituation(load_ratio=0, material=cs.Constant(1))
    assert_every_equation_gives(situation, (1 + 0.1 * 3.8) / 1.35, cs.Target(beta=3.8))


def test_the_whole_support_counts_where_the_load_can_be_negative():
    # P(G > γ·M) with both normal: β·√(0.6² + (0.25·γ)²) = γ − 1.
    situation = cs.DesignSituation(
        load_ratio=0, permanent_cov=0.6, material=cs.Normal(1, cov=0.25), gamma_g=1
    )
    assert_every_equation_gives(situation, 3.2, cs.Target(beta=2.2))


def test_equations_10_to_12_own_up_to_the_digits_that_they_lose():
    situation = cs.DesignSituation(material_cov=0.15, load_ratio=0.3)
    target, expected = cs.Target(beta=7), 1.9149267139349604
    for equation in EQUATIONS:
        value, error = solve_equation(member_of(situation), equation, target, 1e-9)
        assert abs(value - expected) <= error
        assert error < 1e-12 if equation < 10 else 0.1 * 1e-16 / target.pf < error < 1e-2
    with pytest.raises(cs.AccuracyError):
        situation.material_factor(target, equation=11, rtol=1e-9)
    rough = situation.material_factor(target, equation=11)
    assert 1e-9 < rough.error >= abs(rough.value - expected)
    with pytest.raises(cs.AccuracyError, match="use equation 7, 8 or 9"):
        situation.material_factor(cs.Target(beta=9), equation=10)


@pytest.mark.parametrize("equation", [7, 12])
def test_no_solution_is_refused(equation):
    # The material is negative with a probability above the target's.
    situation = cs.DesignSituation(load_ratio=0.5, material=cs.Normal(2, cov=0.3))
    with pytest.raises(cs.AccuracyError, match="no solution"):
        solve_equation(member_of(situation), equation, DEFAULT_TARGET, 1e-9)


def test_no_two_equations_share_their_panels(monkeypatch):
    panels, integrate = [], stieltjes.integrate

    def spy(integrand, lower, upper, *rest, **options):
        panels.append(upper / lower)  # which no change of scale alters
        return integrate(integrand, lower, upper, *rest, **options)

    monkeypatch.setattr(stieltjes, "integrate", spy)
    situation = cs.DesignSituation(material_cov=0.2, load_ratio=0.5)
    last = []
    for equation in EQUATIONS:
        situation.material_factor(equation=equation)
        last.append(panels[-1])
    for first, second in itertools.combinations(last, 2):
        assert np.abs(first[:, None] - second).min() > 1e-9


def gamma(shape):
    return cs.Gamma.from_parameters(shape=shape, scale=1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("permanent", "variable", "x", "expected"),
    [
        (cs.Normal(1, std=0.3), cs.Normal(2, std=0.4), 4.0, special.ndtr(2.0)),
        (gamma(0.7), gamma(2.5), 3.0, stats.gamma(3.2).cdf(3.0)),  # an infinite density at 0
        (cs.Uniform(0, 1), cs.Uniform(0, 2), 2.5, 1 - 0.5**2 / 4),
        (cs.Uniform(0, 1), cs.Uniform(0, 2).capped(1), 1.5, 0.4375 + 0.25),
    ],
)
def test_convolution_forms_meet_closed_forms(form, permanent, variable, x, expected):
    value, error = combined_cdf(form, permanent.law, variable.law, x)
    assert abs(value - expected) <= error < 1e-9
