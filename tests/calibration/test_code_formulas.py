"""Studies on a code's formula with caps. The figures are from a quadrature apart from convsf."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import convsf as cs
from convsf.calibration.situations import ruled, sweeps
from convsf.solver.cuts import law_rule


@pytest.fixture(scope="module")
def shear():
    return cs.example_study("shear")


def cut(study, **grids):
    return replace(study, modes={"shear": replace(study.modes["shear"], grids=grids)})


def lognormal_study(resistance, z, **spreads):
    """Each spread is that of a logarithm, and every median is 1."""
    variables = {
        name: cs.Lognormal(math.exp(x**2 / 2), cov=math.expm1(x**2) ** 0.5)
        for name, x in spreads.items()
    }
    mode = cs.FormulaMode(margin=f"z * {resistance} - E", design="k", variables=variables)
    return cs.Study(modes={"m": mode}, target=cs.Target(beta=3), named_factors={"k": z})


def test_the_shear_study_builds_one_rule_for_each_geometry(shear, monkeypatch):
    built, law_rules = [], ruled.law_rules
    monkeypatch.setattr(ruled, "law_rules", lambda *given: built.append(0) or law_rules(*given))
    monkeypatch.setattr(sweeps, "Solver", None)
    alternatives = {"same": cs.Alternative(), "other": cs.Alternative(factors={"gamma_q": 1.6})}
    results = replace(shear, alternatives=alternatives).compare().alternatives
    before, after = results["same"].before, results["same"].after
    assert (before.mean_beta, before.min_beta, before.max_beta) == pytest.approx(
        (4.3458672, 3.1508820, 4.8010313), abs=1e-7
    )
    assert (after.factors["gamma_c"], after.mean_beta) == pytest.approx(
        (1.235372, 3.728177), abs=1e-6
    )
    assert results["other"].factors["gamma_c"] < 1.22
    assert len(built) == 16


def test_one_situation_at_a_loose_tolerance(shear):
    study = cut(shear, dn=[250], rho=[0.01], a=[0.4])
    for rtol in (0.01, 0.1):
        result = study.calibrate(rtol=rtol)
        assert result.after.mean_beta == pytest.approx(3.8, abs=1e-4)
        assert result.warnings == ()


def test_the_sensitivity_agrees_with_a_whole_calibration(shear):
    study = cut(shear, dn=[200], rho=[0.002, 0.02], a=[0.4])
    result, mode = study.sensitivity(), study.modes["shear"]
    assert not any(row["failure"] for row in result.changes)
    row = next(row for row in result.changes if row["input"].endswith("dd"))
    wider = replace(mode, variables={**mode.variables, "dd": cs.Normal(0, std=11)})
    whole = replace(study, modes={"shear": wider}).calibrate().factors["gamma_c"]
    moved = whole - result.calibration.factors["gamma_c"]
    assert abs(row["factors"]["gamma_c"] - moved) <= row["factor_error"] + 1e-7 < 0.01 * moved


@pytest.mark.parametrize("scatter", [0.3, 0.03, 0.003])
def test_a_load_that_scatters_too_little_for_the_rule(scatter):
    """The rule's sixteen values are then too far apart, and the dispatcher must take over."""
    variables = {"f": cs.Lognormal(1, cov=0.2), "E": cs.Normal(1, std=scatter)}
    mode = cs.FormulaMode(margin="z * min(f, sqrt(f)) - E", design="k", variables=variables)
    study = cs.Study(modes={"m": mode}, target=cs.Target(beta=3), named_factors={"k": 2})
    found, strength = study.evaluate(), stats.lognorm(math.log(1.04) ** 0.5, scale=1.04**-0.5)

    def failing(u):
        r = (1 + scatter * u) / 2
        return stats.norm.pdf(u) * strength.cdf(max(r, r * abs(r)))

    pf = integrate.quad(failing, -9, 9, points=[min(1 / scatter, 8)], epsabs=0, epsrel=1e-12)[0]
    assert abs(found.pf[0] - pf) <= found.error[0] + 1e-11 * pf <= 1e-6 * pf


@pytest.mark.parametrize(
    "resistance",
    ["t * f * min(1, f^-0.5)", "t * f * where(f < 1, 1, 1 / sqrt(f))", "min(t * f, t * sqrt(f))"],
)
def test_a_factor_that_the_formula_uses_again_stays_in_the_resistance(resistance, monkeypatch):
    monkeypatch.setattr(sweeps, "Solver", None)
    study = lognormal_study(resistance, 2.5, f=0.15, t=0.1, E=0.2)

    def failing(u):
        margin = math.log(2.5) + min(0.15 * u, 0.075 * u)
        return stats.norm.pdf(u) * stats.norm.sf(margin / math.hypot(0.1, 0.2))

    pf = integrate.quad(failing, -12, 12, points=[0], epsabs=0, epsrel=1e-12)[0]
    assert study.evaluate().pf[0] == pytest.approx(pf, rel=1e-9)


@pytest.mark.parametrize("rtol", [None, 0.01])
def test_the_error_covers_what_lies_beyond_both_rules(rtol):
    """The two branches are independent, so the law of the resistance has a closed form."""
    a, b, t = (cs.Lognormal(1, cov=cov) for cov in (0.12, 0.07, 0.1))
    mode = cs.FormulaMode(
        margin="z * min(1 + 0.3 * abs(max(a, a) - 1), t * sqrt(b)) - (0.3 * Q + 0.5)",
        design="k",
        variables={"a": a, "b": b, "t": t, "Q": cs.Gumbel(0.7, cov=0.3)},
    )
    study = cs.Study(modes={"m": mode}, target=cs.Target(beta=3), named_factors={"k": 2})
    found = study.evaluate(rtol=rtol)
    assert abs(found.pf[0] - 1.6412860576512625e-09) <= found.error[0]  # by SciPy's quad


def test_two_rules_that_agree_by_chance():
    found = lognormal_study("min(f, sqrt(f))", 2.6, f=0.15, E=0.05).evaluate(rtol=0.01)
    pf = stats.norm.sf(math.log(2.6) / math.hypot(0.15, 0.05))  # f is below 1 in every failure
    assert abs(found.pf[0] - pf) <= found.error[0] + 1e-9 * pf


def test_failures_below_the_lowest_value_of_both_rules():
    resistance = f"f^0.05 * where(f < {math.exp(-8.4 * 0.15)}, 0.01, 1)"
    found = lognormal_study(resistance, 2.5, f=0.15, E=0.1).evaluate(rtol=0.01)
    pf = stats.norm.sf(8.4) + stats.norm.sf(math.log(2.5) / math.hypot(0.0075, 0.1))
    assert abs(found.pf[0] - pf) <= found.error[0] + 1e-9 * pf


def test_a_resistance_with_too_many_points_is_interpolated(monkeypatch):
    class TooLarge(law_rule.CutRule):
        def expectation(self, *_, **__):
            return 0.0, math.inf

    monkeypatch.setattr(law_rule, "CutRule", TooLarge)
    monkeypatch.setattr(sweeps, "Solver", None)
    study = lognormal_study("min(a * f, b * sqrt(f))", 2.8, a=0.07, b=0.12, f=0.06, E=0.25)
    u, weights = np.polynomial.hermite_e.hermegauss(120)
    f, short = 0.06 * u[:, None], 0.25 * u - math.log(2.8)
    one, other = stats.norm.cdf((short - f) / 0.07), stats.norm.cdf((short - f / 2) / 0.12)
    pf = weights @ (one + other - one * other) @ weights / (2 * math.pi)
    found = study.evaluate()
    assert abs(found.pf[0] - pf) <= found.error[0] <= 1e-6 * pf
