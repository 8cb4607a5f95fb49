"""What the results of a situation say. Long values are from independent quadrature."""

import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest

import convsf as cs
from convsf.direct import results
from convsf.solver import sweep
from convsf.solver.estimate import Root

STEEL = cs.DesignSituation(material_cov=0.1, load_ratio=0.5)
VARIABLE_ALONE = replace(STEEL, load_ratio=1)
FIVE_YEARS, FIFTY_YEARS = 1.2794661293804126, 1.5078479679439851


def first_lines(result):
    return " ".join(result.document().conclusion)


def test_a_factor_has_that_of_the_full_period_in_its_first_lines():
    assert all(text in first_lines(STEEL.material_factor()) for text in ("1.032", "1.160"))
    result = VARIABLE_ALONE.material_factor()
    assert result.full_period.value == pytest.approx(FIFTY_YEARS, rel=1e-9)
    assert result.to_dict()["full_period"]["load_years"] == 50
    load_factor = VARIABLE_ALONE.load_factor("variable", 1.0).full_period
    assert load_factor.value == pytest.approx(1.5 * FIFTY_YEARS, rel=1e-9)
    assert "γM = 1.508" in first_lines(VARIABLE_ALONE.cross_check())
    assert "50-year load, γM = 1.508" in first_lines(
        cs.load_ratio_curves(material_cov=0.1, load_ratio=1)
    )


def test_a_load_of_the_full_period_needs_no_second_figure():
    result = replace(STEEL, load_years=50).material_factor()
    assert result.full_period is None and len(result.document().conclusion) == 1


def test_a_target_that_only_the_short_load_reaches_says_so():
    result = STEEL.reliability(1.04)
    assert (result.reached, result.full_period.reached) == (True, False)
    for text in ("reached only with the 5-year load", "β = 3.258", "γM = 1.160"):
        assert text in first_lines(result)
    assert "`load_years=50`" in result.warnings[0]


@pytest.mark.parametrize(
    ("gamma_m", "verdict"), [(1.0, "not reached, even with"), (1.2, "and also with the 50-year")]
)
def test_other_verdicts_need_no_warning(gamma_m, verdict):
    result = STEEL.reliability(gamma_m)
    assert verdict in result.verdict and result.warnings == ()


def test_the_required_factor_reaches_its_target():
    target = cs.Target(beta=3.3)
    factor = STEEL.material_factor(target, rtol=1e-12).value
    assert STEEL.reliability(factor, target=target).reached is True
    assert STEEL.reliability(factor - 1e-7, target=target).reached is False


def test_a_sweep_has_the_full_period_of_each_case():
    sweep = replace(VARIABLE_ALONE, load_years=[5, 50, 100])
    result = sweep.material_factor()
    assert result.full_period.load_years.tolist() == [50, 50, 100]
    rows = list(csv.DictReader(result.to_csv().splitlines()))
    assert float(rows[0]["value"]) == pytest.approx(FIVE_YEARS, rel=1e-9)
    assert float(rows[0]["full_period_value"]) == pytest.approx(FIFTY_YEARS, rel=1e-9)
    assert "in 1 of 3 cases" in sweep.reliability(1.3).verdict


def test_a_full_period_with_no_answer_does_not_cost_the_answer(monkeypatch):
    result = STEEL.material_factor()

    def refuse(*_):
        raise cs.AccuracyError("out of reach")

    monkeypatch.setattr(results.MaterialFactor, "one", refuse)
    assert "With the 50-year load, no γM could be found" in first_lines(result)


def test_nothing_is_compared_until_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(results, "over_full_period", None)
    for result in (STEEL.material_factor(), STEEL.reliability(1.1)):
        assert "load_years=5.0" in repr(result)
        assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(
    ("fields", "target", "said"),
    [
        ({}, cs.Target(beta=3.8, years=100), "`load_years=10` to keep the proportion"),
        ({}, cs.Target(beta=4.7, years=1), "longer than the target's"),
        ({"psi0": 0.5}, None, "`psi0` has no effect"),
        ({"variable": cs.Gumbel(0.5, cov=0.4).maximum(50)}, None, "one year's load"),
        ({}, cs.Target(beta=0.001), "makes failure likely"),
    ],
)
def test_python_gets_the_warnings_of_the_commands(fields, target, said):
    (warning,) = replace(STEEL, **fields).material_factor(target).warnings
    assert said in warning


def test_variables_and_targets_may_be_typed_and_are_shown_in_words():
    situation = cs.DesignSituation(material="weibull:value=1,fractile=0.05,cov=0.2", load_ratio=0.5)
    result = situation.material_factor("en1990_cc2")
    assert isinstance(result, cs.Factor) and result.inputs["situation"] is situation
    assert "Weibull, mean" in result._repr_html_() and "from_fractile" not in str(result)
    assert result.document().sources


def test_curves_from_python():
    curves = cs.load_ratio_curves(material_cov=0.1, gamma_m=[1.0, 1.1], load_ratio=[0.5])
    assert [curve.label for curve in curves.curves] == ["CoV 0.1, γM 1", "CoV 0.1, γM 1.1"]
    beta = curves.at([1]).curves[0].result.beta
    assert beta == pytest.approx([3.045797688384831], abs=1e-9)
    with pytest.raises(cs.InputError, match="did you mean 'load_years'"):
        cs.load_ratio_curves(load_year=50)
    with pytest.raises(cs.InputError, match="one number"):
        cs.load_ratio_curves(load_years=np.array([5, 50]))


@pytest.mark.parametrize(
    "asked",
    [
        {"material_cov": 0.3, "gamma_m": 1.6, "rule": "8.14"},
        {"material_cov": 0.2, "gamma_m": 1.3, "rule": "8.13", "ratio_basis": "mean"},
        {"material_cov": 0.1, "rule": "8.13", "ratio_basis": "design", "points": 3},
        {"material_cov": 0.3, "load_ratio": [0.7, 0.05]},
    ],
)
def test_the_range_of_a_curve_holds_between_its_rows(asked):
    curves = cs.load_ratio_curves(**asked)
    ratios = np.linspace(curves.load_ratio.min(), curves.load_ratio.max(), 1501)
    (dense,) = curves.at(ratios).curves
    for key, result in (("range", dense.result), ("full_period_range", dense.result.full_period)):
        values, found = getattr(result, "beta" if "gamma_m" in asked else "value"), curves.to_dict()
        assert values.min() - 1e-3 < found[key]["lowest"] < values.min() + 2e-5
        assert values.max() + 1e-3 > found[key]["highest"] > values.max() - 2e-5
    if asked.get("rule") == "8.14":
        assert "β runs from 3.783 to" in str(curves)
        assert found["range"]["lowest_at"] == pytest.approx(0.15 * 1.35 / (0.15 * 1.35 + 1.5))


def test_without_rtol_a_rough_answer_is_returned_with_a_warning(monkeypatch):
    def rough(*arguments, exact=sweep.factors):
        found = Root(*exact(*arguments))
        return found._replace(error=0.02 * found.value)

    monkeypatch.setattr(sweep, "factors", rough)
    one, many = (cs.DesignSituation(material_cov=0.1, load_ratio=x) for x in (0.5, [0.2, 0.5]))
    for situation in (one, many):
        assert "numerical error of γM is 2 %" in situation.material_factor().warnings[0]
        with pytest.raises(cs.AccuracyError, match="misses rtol"):
            situation.material_factor(rtol=1e-9)
    assert "numerical error of γQ" in one.load_factor("variable", 1.1).warnings[0]
    assert "numerical error" in cs.load_ratio_curves(material_cov=0.1, points=2).warnings[0]
