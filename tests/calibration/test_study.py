"""Studies built in Python: their situations, their results and their refusals."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import convsf as cs


def with_steel(study, **changes):
    return replace(study, modes={**study.modes, "steel": replace(study.modes["steel"], **changes)})


def test_the_direct_example_agrees_with_the_direct_method():
    evaluation = cs.example_study("direct").evaluate()
    situations = cs.DesignSituation(
        material_cov=np.array([[0.1], [0.2], [0.3]]), load_ratio=np.linspace(0, 1, 11)
    )
    factors = situations.material_factor().value
    assert evaluation.required_gamma_m == pytest.approx(factors.ravel(), rel=1e-8)
    # Poutanen et al. (2021), Table 2: steel under variable load alone.
    assert evaluation.required_gamma_m[10] == pytest.approx(1.279, abs=5e-4)


def test_a_normal_load_model_against_the_limit_state_as_written(small):
    theta = cs.Normal(1.0, cov=0.12)
    steel = replace(small.modes["steel"], load_ratios=[0.5])
    result = replace(small, load_model=theta, modes={"steel": steel}, free={}).evaluate()
    snow = small.loads["snow"].maximum
    load = theta * (0.5 * steel.self_weight + 0.5 / snow.ppf(0.98) * snow.maximum(50))
    resistance = 1.425 / 355 * steel.resistance_model * steel.resistance
    assert result.pf[0] == pytest.approx(cs.failure_probability(load, resistance).pf, rel=2e-9)


def test_weights_and_statistics(small):
    result = small.calibrate()
    table = result.columns()
    weight = np.array([*[2 / 3 / 7] * 7, 1 / 12, 1 / 6, 1 / 12])
    assert table["weight"] == pytest.approx(weight)
    beta = table["beta_after"]
    assert result.after.mean_beta == pytest.approx(np.average(beta, weights=weight))
    assert result.after.std_beta**2 == pytest.approx(np.cov(beta, aweights=weight, ddof=0))
    ratio, factors = table["load_ratio"], result.factors
    growth = (factors["gamma_g"] * (1 - ratio) + factors["gamma_q"] * ratio) / (1.35 + 0.15 * ratio)
    growth[7:] *= factors["gamma_m.timber"] / 1.3
    assert result.resistance_change == pytest.approx(weight @ growth - 1)
    assert result.rounded.penalty > result.after.penalty
    assert small.evaluate(result.factors).beta == pytest.approx(beta, abs=1e-12)
    assert "γM timber = 1.233" in repr(result)


def test_other_factors_by_name(small):
    changed = small.evaluate({"gamma_q.snow": 1.8, "gamma_m.each": 1.2, "gamma_m.steel": 1.1})
    ratio = changed.columns()["load_ratio"]
    load = 1.35 * (1 - ratio) + 1.8 * ratio
    assert changed.z[:7] == pytest.approx(1.1 * load[:7] / 355)
    assert changed.factors["gamma_m.timber"] == 1.2


def test_with_nothing_free_it_only_evaluates(small):
    result = replace(small, free={}, min_beta=3.3).calibrate()
    assert (result.after, result.rounded, result.resistance_change) == (None, None, 0)
    assert result.factors == small.factors
    assert result.notes == (
        "With these factors, β is below the lowest allowed, 3.3, in "
        f"{np.sum(result.before.beta < 3.3)} situations.",
    )


def test_loads_in_their_own_units_are_pointed_out(small):
    snow = replace(small.loads["snow"], maximum=cs.Gumbel(90, cov=0.35))
    scaled = replace(small, loads={"snow": snow}, free={})
    assert scaled.evaluate().beta == pytest.approx(small.evaluate().beta, abs=1e-9)
    assert "ratio_basis" in replace(scaled, ratio_basis="variables").calibrate().notes[0]


def test_a_fractile_of_the_wrong_side_is_pointed_out(small):
    snow = replace(small.loads["snow"], qk=cs.Fractile(0.02))
    (note,) = replace(with_steel(small, rk=cs.Fractile(0.95)), free={}).calibrate().notes
    assert note.startswith("modes.steel.rk") and "mean 0.05?" in note
    note, *others = replace(small, loads={"snow": snow}, free={}).calibrate().notes
    assert "far from what codes aim at" in others[0]
    assert note.startswith("loads.snow.qk") and "mean 0.98?" in note


def test_a_characteristic_value_that_differs_from_the_published_models_is_pointed_out(small):
    def warnings(rk):
        timber = replace(
            small.modes["timber"],
            resistance="glulam:characteristic=24,kmod=1",
            resistance_model=None,
            rk=rk,
        )
        return replace(small, modes={"timber": timber}, free={}).evaluate().warnings

    assert not warnings(24)
    assert "modes.timber.rk is 28, but its published model was scaled" in warnings(28)[0]
    with pytest.raises(cs.AccuracyError, match=r"too high to compute.*rk is 0\.1, but its"):
        warnings(0.1)


def test_workers_and_progress(small):
    study = with_steel(small, load_ratios=np.linspace(0, 1, 4997))
    seen = []
    apart = study.evaluate(rtol=1e-5, workers=2, progress=lambda *step: seen.append(step))
    assert seen == [(4096, 5000), (5000, 5000)]
    assert np.array_equal(apart.beta, study.evaluate(rtol=1e-5).beta)


@pytest.mark.parametrize("changes", [{}, {"objective": "factor"}, {"min_beta": 3.75}, {"free": {}}])
def test_progress_rises_to_its_total(small, changes):
    seen = []
    replace(small, **changes).calibrate(progress=lambda *step: seen.append(step))
    done, total = np.transpose(seen)
    assert (np.diff(done) > 0).all() and (done <= total).all() and done[-1] == total[-1]


def test_pandas_is_optional(small, monkeypatch):
    result = small.calibrate()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="needs pandas"):
        result.to_dataframe()
    monkeypatch.undo()
    pytest.importorskip("pandas")
    frame = result.to_dataframe()
    assert frame.groupby("mode")["beta_after"].min().min() == result.after.min_beta
    assert list(result.before.to_dataframe()["beta"]) == list(result.before.beta)


@pytest.mark.parametrize(("rk", "words"), [(0.83, "too high"), (35_500, "too low")])
def test_a_mistake_in_units_gives_no_number(small, rk, words):
    with pytest.raises(cs.AccuracyError, match=f"steel, snow, load ratio 0.2: .*{words}"):
        with_steel(small, rk=rk, load_ratios=[0.2]).evaluate()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda s: replace(s, target=3.8), "must be a Target"),
        (lambda s: replace(s, modes=list(s.modes.values())), "modes must have"),
        (lambda s: replace(s, loads={"snow": cs.Gumbel(1, cov=0.3)}), "must be a VariableLoad"),
        (lambda s: replace(s, free=["gamma_g"]), "must be a dictionary"),
        (lambda s: replace(s, free={"xi": (0.5, 1)}), "rule 8.12 has no ξ"),
        (lambda s: replace(s, free={"gamma_q": (1, 2), "gamma_q.each": (1, 2)}), "no effect"),
        (lambda s: replace(s, free={"gamma_g_other": (1, 2)}), "no other_permanent"),
        (lambda s: replace(s, self_weight_shares=[0.5]), "other_permanent is missing"),
        (lambda s: replace(s, other_permanent=1.0), "other_permanent has no effect"),
        (lambda s: replace(s, load_model=cs.Normal(1, cov=0.3)).evaluate(), "negative with"),
        (lambda s: with_steel(s, resistance=-3), "must be a positive quantity"),
        (lambda s: with_steel(s, load_ratios=[0.2, 0.2]), "0.2 more than once"),
        (lambda s: with_steel(s, load_ratios=np.linspace(0, 1, 250_000)), "limit is 250,000"),
        (lambda s: with_steel(s, gk=cs.Fractile(0.5, years=1)), "only a variable load"),
        (lambda s: with_steel(s, gk=cs.Fractile(1e-50)).evaluate(), "steel.gk comes to -"),
        (lambda s: s.evaluate({"gamma_m.stel": 1}), "did you mean 'gamma_m.steel'"),
        (lambda s: s.evaluate({"gamma_g": 0}), "factors.gamma_g is 0"),
        (lambda s: s.evaluate(workers=0), "workers is 0"),
        (lambda s: s.evaluate(progress=True), "progress is True"),
    ],
)
def test_refusals(small, make, message):
    with pytest.raises(cs.InputError, match=message):
        make(small)
