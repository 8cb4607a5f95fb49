"""Formulas with corners, steps and poles, against quadrature that shares nothing with convsf."""

import importlib
import json
import math
import threading
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special

import convsf as cs
from convsf import Gumbel, Lognormal, Normal

# The statistics are made up. Each `pf` is good to a hundredth of its `rtol`.
CODE_FORMULAS = json.loads(Path(__file__).with_name("code_formulas.json").read_text("utf-8"))
FAMILIES = {"Normal": Normal, "Lognormal": Lognormal, "Gumbel": Gumbel}
ALGEBRA = {"min": cs.min_of, "max": cs.max_of, "sqrt": np.sqrt, "where": cs.where, "pi": math.pi}
ndtr = special.ndtr


def normals(*names):
    return {name: Normal(0, std=1) for name in names}


@pytest.mark.parametrize("as_algebra", [False, True], ids=["formula", "algebra"])
@pytest.mark.parametrize("case", CODE_FORMULAS, ids=lambda case: case["name"])
def test_the_formulas_of_codes(case, as_algebra):
    variables = {name: eval(text, dict(FAMILIES)) for name, text in case["variables"].items()}
    model = (
        [eval(case["margin"], ALGEBRA | variables)] if as_algebra else [case["margin"], variables]
    )
    result = cs.reliability(*model, rtol=case["rtol"])
    assert abs(result.pf - case["pf"]) <= result.error + 0.01 * case["rtol"] * case["pf"]
    assert result.error <= case["rtol"] * result.pf
    assert not result.sampled and not result.warnings


def amplified(e, ncr, fy, n):
    e, ncr, fy = (Lognormal(x[0], cov=x[1]) if isinstance(x, tuple) else x for x in (e, ncr, fy))
    return {"e": e, "Ncr": ncr, "fy": fy, "N": Gumbel(n[0], cov=n[1])}


AMPLIFIED = "fy - N * (1 + e / (1 - N / Ncr))"


@pytest.mark.parametrize(
    ("e", "ncr", "fy", "n", "rtol", "pf"),
    [
        (0.02, 60, (355, 0.07), (29, 0.3), None, "2.122844e-4"),
        (0.02, 80, (690, 0.07), (43, 0.15), None, "1.530842e-5"),
        (0.003443, (207.9, 0.03351), (459, 0.07), (100, 0.2539), 0.01, "7.630887e-5"),
        (0.0002078, (400.7, 0.259), (262.9, 0.08), (100, 0.1511), None, "2.320308e-6"),
        ((0.004072, 0.5986), (217, 0.07271), (300, 0.07823), (114.3, 0.1936), None, "2.81e-4"),
    ],
)
def test_the_band_beside_a_pole_is_found_and_the_divisor_is_named(e, ncr, fy, n, rtol, pf):
    variables = amplified(e, ncr, fy, n)
    result = cs.reliability(AMPLIFIED, variables, rtol=rtol)
    digits = len(pf.split("e")[0]) - 2
    assert abs(result.pf - float(pf)) <= result.error + 0.5 * 10.0**-digits * float(pf)
    assert result.error <= (rtol or 1e-9) * result.pf
    assert any(
        "The divisor 1 - N / " in each and "min(1 - N / " in each for each in result.warnings
    )


@pytest.mark.parametrize(
    "margin", [f"min(Ncr - N, {AMPLIFIED})", f"where(N < Ncr, {AMPLIFIED}, -1)"]
)
def test_a_pole_beyond_which_the_margin_fails_needs_no_warning(margin):
    result = cs.reliability(margin, amplified(0.02, 60, (355, 0.07), (29, 0.3)))
    scale = 29 * 0.3 * math.sqrt(6) / math.pi
    beyond = -math.expm1(-math.exp(-(60 - 29) / scale - np.euler_gamma))
    assert result.pf == pytest.approx(beyond + 2.122844e-4, abs=1e-10)
    assert result.warnings == ()


def test_a_condition_that_guards_a_pole_costs_no_digits():
    variables = {"V": Gumbel(400, cov=0.25), "Vcr": Lognormal(1600, cov=0.2)}
    variables |= {"H": Gumbel(20, cov=0.3), "R": Lognormal(150, cov=0.1)}
    margins = "where(V < Vcr, R - H / (1 - V / Vcr), -1)", "R * (1 - V / Vcr) - H"
    guarded, cleared = (cs.reliability(each, variables, rtol=1e-8) for each in margins)
    assert abs(guarded.pf - cleared.pf) <= guarded.error + cleared.error


def test_a_pole_is_named_on_the_route_of_convolution_too():
    result = cs.failure_probability(1 / Normal(1, cov=0.3, name="t"), 5)
    assert result.pf == pytest.approx(ndtr(-0.8 / 0.3) - ndtr(-1 / 0.3), rel=1e-9)
    assert "The divisor t changes its sign with a probability of about 0.0004" in result.warnings[0]


@pytest.mark.parametrize(
    ("condition", "pf"),
    [("x <= -2", ndtr(-2)), ("x ≥ 3", ndtr(-3)), ("2 < x <= 2.001", ndtr(-2) - ndtr(-2.001))],
)
def test_where_takes_a_condition_or_a_range(condition, pf):
    result = cs.reliability(f"where({condition}, -1, 1)", normals("x"))
    assert abs(result.pf - pf) <= result.error <= 1e-9 * pf


@pytest.mark.parametrize(("sign", "chosen"), [("<", 4), ("<=", 3), (">", 4), (">=", 3)])
def test_where_at_its_limit(sign, chosen):
    result = cs.reliability(f"where(a {sign} 0.75, 3, 4) - x", normals("x") | {"a": 0.75})
    assert result.beta == pytest.approx(chosen)


def test_a_value_of_where_needs_to_be_defined_only_where_it_is_used():
    variables = normals("x", "y") | {"a": 0}
    assert cs.reliability("3 - where(a > 0, x / a, x) + 0 * y", variables).beta == pytest.approx(3)
    result = cs.reliability("2 - where(x > 0, sqrt(x), 0) + a * y", variables)
    assert result.pf == pytest.approx(ndtr(-4), rel=1e-9)


@pytest.mark.parametrize(
    "text", ["where(x, 1, 2)", "where(x < 1 and x > 0, 1, 2)", "where(x = 1, 1, 2)"]
)
def test_where_without_a_condition_shows_one(text):
    with pytest.raises(cs.InputError, match=r"as in where\(x <= 0.75"):
        cs.reliability(text, normals("x"))


def test_a_condition_on_variables():
    x = Normal(0, std=1, name="x")
    assert (
        repr(cs.where(x < 1, x, 2))
        == repr(np.where(np.float64(1) > x, x, 2))
        == "where(x < 1, x, 2)"
    )
    assert cs.reliability(cs.where(x < -2, -1, 1 + x * x)).beta == pytest.approx(2)
    with pytest.raises(TypeError, match="min_of"):
        min(x, 1)
    with pytest.raises(cs.InputError, match="condition"):
        cs.where(x, 1, 2)


def test_a_cap_on_a_correlated_variable_and_a_survived_test():
    def joint(a):  # given a, the load's score is normal
        return ndtr((0.5 * a - 3 - min(a, -0.5)) / math.sqrt(0.75 + 0.25)) * math.exp(-a * a / 2)

    pf = sum(
        integrate.quad(joint, *ends, epsabs=0, epsrel=1e-12)[0] for ends in ((-1, -0.5), (-0.5, 12))
    )
    result = cs.reliability(
        "3 + min(a, -0.5) - s - 0.5 * t", normals("a", "s", "t"), {("a", "s"): 0.5}, "a + 1"
    )
    assert (
        abs(result.pf - pf / math.sqrt(2 * math.pi) / ndtr(1)) <= result.error <= 1e-9 * result.pf
    )


PRESTRESS = {
    "M": Normal(100, cov=0.2378),
    "ft": Normal(20, cov=0.2),
    "fc": Lognormal(275.8, cov=0.12),
}


@pytest.mark.parametrize(
    ("start", "value", "second"),
    [(39.42, 177.60, "193.93"), (170, 177.60, "193.93"), (300, 193.93, "177.60")],
)
def test_a_target_that_two_values_meet(start, value, second):
    margin, target = "min(ft + P - M, fc - P + 0.3 * M)", cs.Target(beta=4.041)
    result = cs.required_value(margin, PRESTRESS | {"P": start}, "P", target)
    assert result.value == pytest.approx(value, abs=0.005)
    assert result.increasing is (value < 180)
    assert f"A second value of P gives the target too: {second}." in result.warnings[0]


def test_a_target_above_the_peak_names_the_peak():
    with pytest.raises(cs.AccuracyError, match=r"highest β found is 4\.255"):
        margin = "min(ft + P - M, fc - P + 0.3 * M)"
        cs.required_value(margin, PRESTRESS | {"P": 39.42}, "P", cs.Target(beta=4.3))


def test_without_an_rtol_a_rough_answer_is_given_with_a_warning():
    load, resistance = cs.Uniform(0, 1), cs.Uniform(1 - 1e-14, 2)
    result = cs.failure_probability(load, resistance)
    assert 0.01 * result.pf < result.error < 0.5 * result.pf
    assert abs(result.pf - (1 - (1 - 1e-14)) ** 2 / 2) <= result.error
    with pytest.raises(cs.AccuracyError, match="misses rtol"):
        cs.failure_probability(load, resistance, rtol=1e-3)


def test_an_error_that_leaves_the_verdict_open_is_no_pass():
    result = cs.Reliability(ndtr(-3.79), 3.79, 6e-6, 0.02, target=cs.Target(beta=3.8))
    assert not result.reached
    assert "not certain whether the target is reached" in result.warnings[0]
    assert "2 %" in cs.Factor(1.5, 0.03, cs.Target(beta=3.8)).warnings[0]


def test_two_threads_that_build_laws_both_finish():
    def model():
        loads = Gumbel(1, cov=0.3), Normal(1, cov=0.1), Gumbel(0.5, cov=0.3)
        return cs.Weibull(1, cov=0.1), Lognormal(6, cov=0.1), *loads

    def first():
        for k, r, q, g, _ in (model() for _ in range(8)):
            cs.failure_probability(k * q + g, r)

    def second():
        for k, r, *loads in (model() for _ in range(8)):
            cs.reliability(reduce(lambda a, b: a - b, loads, k * r))

    threads = [threading.Thread(target=each, daemon=True) for each in (first, second)]
    for each in threads:
        each.start()
    for each in threads:
        each.join(60)
    assert not any(each.is_alive() for each in threads)


def test_no_module_takes_the_lock_of_the_standard_cached_property():
    sources = (path.read_text("utf-8") for path in Path(cs.__file__).parent.rglob("*.py"))
    lines = (line for text in sources for line in text.splitlines())
    assert [x for x in lines if x.startswith("from functools") and "cached_property" in x] == []


@pytest.mark.parametrize(
    ("family", "indices"),
    [
        ("capped", range(1, 8)),
        ("ranges", range(1, 8)),
        ("amplified", range(6)),
        ("band", range(3)),
        ("truss", range(2)),
    ],
)
def test_a_seeded_part_of_the_accuracy_script(family, indices, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    build = getattr(importlib.import_module("accuracy_checks.corners"), family)
    for index in indices:
        case = build(np.random.default_rng([1, index]))
        for rtol in (1e-3, 1e-8):
            result = cs.reliability(case.margin, case.variables, case.correlation, rtol=rtol)
            assert abs(result.pf - case.pf) <= result.error + 1e-12 * case.pf


def test_a_rule_whose_second_round_would_not_fit_in_the_memory_begins_coarser(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    build = importlib.import_module("accuracy_checks.corners").ranges
    case = build(np.random.default_rng([2614, 13, 36]))
    result = cs.reliability(case.margin, case.variables)
    assert abs(result.pf - case.pf) <= result.error < 1e-3 * case.pf


def test_a_rule_that_ends_below_zero_leaves_the_model_to_sampling(monkeypatch):
    # A plane in series with a small ball, on which the sparse grid of the product rule diverges.
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    cases = importlib.import_module("accuracy_checks.limit_states_cases")
    case = cases.nested(np.random.default_rng([2513, 11, 3]))
    result = cs.reliability(case.margin, case.variables, case.correlation, rtol=0.01)
    assert abs(result.pf - case.pf) <= result.error
