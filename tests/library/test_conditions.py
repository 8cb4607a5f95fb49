"""A published model that is used against its conditions is corrected, or says so."""

import math

import numpy as np
import pytest

import convsf as cs
from convsf.library.tables import variable_of
from convsf.library.typed import as_variable

FIVE_MINUTES = "only for a five-minute load"
MODELS = cs.published_models().models
TIMBER = [each.name for each in MODELS if each.takes("kmod")]
ROOF = {"snow": cs.Gumbel(0.9, cov=0.35), "permanent": 0.6, "years": 15}
GIRDER = {
    "resistance": cs.fit([33.4, 38.1, 30.2, 41.0, 35.7, 36.9] * 4, "lognormal").distribution,
    "variable": "imposed_maximum:characteristic=60",
    "target": "nen8700_renovation_cc2",
}


def typed(text, **period):
    return as_variable("given", text, **period)


def said(result, words):
    return any(words in warning for warning in result.warnings)


def imposed(years):
    """The study's imposed load with a characteristic value of 60, over 5 years or more."""
    mean = 60 / 1.35
    shift = 0.26 * mean * math.sqrt(6) / math.pi * math.log(years / 50)
    return cs.Gumbel(mean + shift, std=0.26 * mean)


def test_every_model_says_what_it_holds_for():
    for model in MODELS:
        conditions = model.conditions
        assert conditions.holds_for, model.name
        assert bool(conditions.factor_on) == (model.kind == "model uncertainty"), model.name
        if model.kind != "target":
            assert bool(conditions.basic_period) == model.takes("years"), model.name
        named = [conditions.uncertainty, *dict(conditions.correlated)]
        assert {each.name for each in MODELS} >= set(filter(None, named))


@pytest.mark.parametrize("name", TIMBER)
def test_kmod_scales_every_timber_strength(name):
    assert len(TIMBER) == 10
    short = cs.published_variable(name, characteristic=2.5)
    lasting = cs.published_variable(name, characteristic=2.5, kmod=0.8)
    assert lasting.ppf([0.001, 0.9]) == pytest.approx(0.8 * short.ppf([0.001, 0.9]))
    assert short.source.provisos and not lasting.source.provisos


@pytest.mark.parametrize(
    ("given", "kmod"),
    [
        ("glulam:characteristic=1,load_duration=medium,service_class=2", 0.8),
        ("glulam:service_class=3,load_duration=Long-term,characteristic=1", 0.55),
        ({"load_duration": "permanent", "service_class": 1}, 0.6),
        ({"load_duration": "instantaneous", "service_class": 3}, 0.9),
    ],
)
def test_kmod_from_the_duration_and_the_service_class(given, kmod):
    if isinstance(given, dict):
        given = {"distribution": "glulam", "characteristic": 1, **given}
    assert variable_of("R", given).mean == pytest.approx(
        kmod * typed("glulam:characteristic=1").mean
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("kmod=80", "from 0.2 to 1.1"),
        ("load_duration=medium", "both load_duration and service_class"),
        ("kmod=0.8,load_duration=medium,service_class=1", "either kmod"),
        ("load_duration=snow,service_class=1", "one of permanent"),
        ("load_duration=long,service_class=4", "1, 2 or 3"),
    ],
)
def test_a_wrong_kmod_is_refused(more, message):
    with pytest.raises(cs.InputError, match=message):
        typed(f"glulam:characteristic=1,{more}")


def test_timber_without_kmod_says_so_first_in_every_result():
    beam = typed("glulam:characteristic=2.5")
    variables = {"R": beam, "S": cs.Gumbel(1, cov=0.3)}
    for result in (
        cs.snow_removal_reliability(1.0, resistance=beam, **ROOF),
        cs.proof_load_reliability(1.5, resistance=beam, variable=variables["S"]),
        cs.reliability("R - S", variables),
        cs.form("R - S", variables),
        cs.failure_probability(variables["S"], 2 * beam),
    ):
        assert FIVE_MINUTES in str(result).splitlines()[0]
        assert result.to_dict()["conclusion"].count(beam.source.provisos[0]) == 1
        assert said(result, "kmod=0.8")


def test_in_design_kmod_cancels():
    situation = cs.DesignSituation(material="glulam_strength:characteristic=1", load_ratio=0.5)
    factor = situation.material_factor()
    assert FIVE_MINUTES not in str(factor) and said(factor, "design resistance is multiplied")
    without, given = (
        cs.partial_factors(resistance=f"glulam:characteristic=9{more}")
        for more in ("", ",kmod=0.7")
    )
    assert given.resistance.total == pytest.approx(without.resistance.total)
    scaled = cs.DesignSituation(
        material="glulam_strength:characteristic=1,kmod=0.8", load_ratio=0.5
    )
    assert said(scaled.material_factor(), "γM/kmod")


def test_a_short_test_of_timber_proves_less():
    model = {"resistance": "glulam:characteristic=3,kmod=0.8", "variable": cs.Gumbel(1, cov=0.3)}
    assert said(cs.proof_load_reliability(1.5, **model), "1.25 times as large")


def test_no_load_is_scaled_below_its_basic_period():
    annual = typed("imposed_maximum:characteristic=60,years=1")
    assert annual.mean == pytest.approx(23.70, abs=0.005)
    assert "keeps its value for 5 years" in annual.source.warnings[0]
    fifty = typed("imposed_maximum:characteristic=60,years=50")
    for load, years in (
        (annual.maximum(3), 5),
        (annual.maximum(15), 15),
        (annual.maximum(2).maximum(25), 50),
        (fifty.maximum(0.02), 5),
        ((2 * fifty).maximum(0.02).maximum(20) / 2, 20),
        (typed("imposed_maximum:characteristic=60,years=1,maximum=50", years=50), 50),
    ):
        assert load.isf(1e-3) == pytest.approx(imposed(years).isf(1e-3))
    week, year = (typed(f"wind:characteristic=1,years={years}") for years in (0.02, 1))
    assert week.isf(0.01) == year.isf(0.01)
    # Of a sum, the part that changes most often sets the count.
    both = annual + cs.Gumbel(10, cov=0.3)
    assert both.maximum(50).cdf(90) == pytest.approx(both.cdf(90) ** 50)


def test_an_assessment_keeps_the_basic_period():
    load = "imposed_maximum:characteristic=60"
    found = cs.proof_load(variable=load, target="jcss_moderate_normal_cost")
    assert found.value == pytest.approx(imposed(5).at_score(4.2))
    girder = {"resistance": cs.Lognormal(100, cov=0.2), "rtol": 1e-6}
    for years, more in (
        (15, {}),
        (2, {}),
        (15, {"survived_years": 30}),
        (1, {"survived_years": 30}),
    ):
        lasting = max(years, 5)
        right = cs.proof_load_reliability(
            50, variable=imposed(lasting), years=lasting, **girder, **more
        )
        for name in ("variable", "annual_variable"):
            found = cs.proof_load_reliability(50, **{name: load}, years=years, **girder, **more)
            assert found.pf == pytest.approx(right.pf, rel=1e-5)


def test_a_design_situation_keeps_the_basic_period():
    shared = {"material_cov": 0.1, "load_ratio": 0.5}
    found = cs.DesignSituation(
        variable="imposed_maximum:characteristic=1", load_years=np.array([1, 5, 50]), **shared
    )
    right = cs.DesignSituation(variable=imposed(5) / 60, load_years=np.array([1, 1, 10]), **shared)
    assert found.material_factor().value == pytest.approx(right.material_factor().value)
    assert found.case(2).load.mean == pytest.approx(right.case(2).load.mean)


def test_annex_a_by_name():
    names = ("annex_a_shear_model", "annex_a_shear_residual", "annex_a_depth:nominal=200 / 200")
    model, residual, depth = map(typed, names)
    in_situ = typed("annex_a_in_situ")
    # Feiri et al., Table 3, has V = 0.137 and a bias of 1.085 for the whole product.
    covs = (0.1 / 3, in_situ.cov / 3, model.cov, residual.cov, depth.cov)
    assert math.hypot(*covs) == pytest.approx(0.137, abs=5e-4)
    bias = (math.exp(0.1645) * in_situ.mean) ** (1 / 3) * model.mean * residual.mean * depth.mean
    assert bias == pytest.approx(1.085, abs=5e-4)


def test_the_girder_with_the_uncertainty_of_its_own_formula():
    with pytest.warns(UserWarning, match="short record"):
        cores = cs.fit([33.4, 38.1, 30.2, 41.0, 35.7, 36.9], "lognormal")
    girder = GIRDER | {
        "resistance": cores,
        "capacity": "48 * strength^(1/3)",
        "permanent": "concrete_bending_self_weight:characteristic=70",
        "load_model": "imposed_model",
    }
    right = cs.proof_load(**girder, resistance_model="annex_a_shear_model")
    assert (right.value, right.pf_during_test) == pytest.approx((87.0, 0.22), rel=0.02)
    assert not said(right, "finite-element") and said(right, "No uncertainty of the load effect")
    girder["load_model"] += " * load_effect_model"
    wrong = cs.proof_load(**girder, resistance_model="jcss_concrete_shear_model")
    assert wrong.value == pytest.approx(73.9, abs=0.05)
    assert said(wrong, "use annex_a_shear_model") and not said(wrong, "No uncertainty")


COMPLETE = {
    "resistance": "steel_bending:characteristic=100",
    "variable": "imposed_maximum:characteristic=60",
    "load_model": "imposed_model * load_effect_model",
}
STRENGTH = "steel_bending_strength:characteristic=100"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, None),
        ({"load_model": "lognormal:mean=1,cov=0.15"}, None),
        ({"load_model": "imposed_model", "resistance_model": "1 / load_effect_model"}, None),
        ({"resistance": STRENGTH, "resistance_model": "lognormal:mean=1,cov=0.05"}, None),
        ({"load_model": "imposed_model"}, "No uncertainty of the load effect"),
        ({"load_model": "load_effect_model"}, "Multiply it by imposed_model"),
        ({"resistance": STRENGTH}, "such as steel_bending_model"),
        ({"resistance": "normal:mean=130,cov=0.1"}, "No uncertainty of the resistance formula"),
        ({"resistance_model": "jcss_steel_model"}, "use steel_bending_strength"),
        ({"resistance_model": "lognormal:mean=1,cov=0.1"}, "use steel_bending_strength"),
        ({"variable": "imposed:characteristic=60"}, "use imposed_maximum"),
        ({"resistance": STRENGTH, "resistance_model": "masonry_model"}, "is used with steel"),
        ({"resistance": STRENGTH, "resistance_model": "jcss_bolt_model"}, "finite-element"),
        ({"resistance_model": "wind_model"}, "uncertainty of a load, but"),
        ({"permanent": "20 * aluminium_model"}, "uncertainty of a resistance, but"),
        ({"permanent": "jcss_concrete_weight"}, "without its reinforcement"),
        ({"resistance": "3 * ready_mixed_c25"}, "standard cylinders"),
        ({"target": "jcss_serviceability_low_cost"}, "too low for a collapse"),
        ({"variable": "wind:characteristic=60", "target": "nen8700_rejection_cc2"}, "not the dom"),
        ({"deterioration": 0.1, "rtol": 0.01}, "spread evenly"),
    ],
)
def test_an_assessment_says_which_condition_it_breaks(change, words):
    result = cs.proof_load_reliability(60, **{"rtol": 0.01} | COMPLETE | change)
    assert said(result, words) if words else not result.warnings


@pytest.mark.parametrize(
    ("snow", "words"),
    [("snow:characteristic=1", "does not limit"), ("wind_maximum:characteristic=1", "no model of")],
)
def test_the_snow_of_a_plan_is_that_on_the_ground(snow, words):
    assert said(cs.snow_removal_reliability(1.0, snow=snow, resistance=3.0, rtol=0.01), words)


def test_a_limit_state_says_which_condition_it_breaks():
    def warnings(margin, **texts):
        variables = {name: typed(text, years=50) for name, text in texts.items()}
        return " ".join(cs.reliability(margin, variables, rtol=0.01).warnings)

    beam = {"R": "steel_bending:characteristic=3", "S": "wind:characteristic=1"}
    assert "load effect" in warnings("R - S", **beam)
    assert not warnings("R - e * S", **beam, e="lognormal:mean=1,cov=0.1")
    assert "count it once" in warnings("e * R - S", **beam, e="steel_bending_model")
    variables = {name: typed(text, years=15) for name, text in beam.items()}
    solved = cs.required_value(
        "z * R - S", variables | {"z": 1}, "z", "nen8700_rejection_cc2", rtol=0.01
    )
    assert said(solved, "not the dominant load")
    bars = {"f": "jcss_bar_yield:nominal=500", "A": "jcss_bar_area:nominal=1"}
    assert "a correlation of 0.5" in warnings("f * A - 450", **bars)


def test_the_design_value_method_has_the_same_conditions():
    assert said(cs.partial_factors(action="wind:characteristic=1", load_model="wind_model"), "once")
    shear = {"resistance": "lognormal:mean=1,cov=0.1", "resistance_model": "concrete-shear"}
    assert said(cs.partial_factors(**shear), "finite-element")
