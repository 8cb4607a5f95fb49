"""Published models by name, against the figures of their sources and closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import convsf as cs
from convsf.library.spec import from_spec
from convsf.library.typed import as_prior, as_target, as_variable
from convsf.model.words import sources_of, warnings_of

MODELS = cs.published_models().models
SAMPLE = {"characteristic": 3, "mean": 3, "nominal": 300, "area": 40, "years": 10}


def typed(text, **period):
    return as_variable("load", text, **period)


def mean_over_5_percent(cov):
    s = math.sqrt(math.log1p(cov**2))
    return math.exp(stats.norm.ppf(0.95) * s + s * s / 2)


def test_every_model_can_be_typed_and_names_its_source():
    for model in MODELS:
        numbers = [f"{p.name}={SAMPLE[p.name]}" for p in model.parameters if p.required]
        text = f"{model.name}:{','.join(numbers)}".rstrip(":")
        if model.kind == "prior":
            source = as_prior("prior", text)[1]
        else:
            (source,) = sources_of(
                (as_target if model.kind == "target" else as_variable)("x", text)
            )
        assert source.text.startswith(model.name) and model.source.text in source.text
        assert source.second_hand == (not model.source.text.startswith("JCSS"))


@pytest.mark.parametrize(
    ("text", "mean", "std"),
    [
        ("steel_bending:characteristic=83", 115, 115 * math.sqrt(1.0025**2 - 1)),
        ("Glulam-Strength:characteristic=24", 24 * mean_over_5_percent(0.15), None),
        ("glulam_self_weight:characteristic=0.95", 1, 0.1),
        ("concrete_compression_model", 0.97, 0.97 * 0.14),
        ("imposed_maximum:characteristic=1.35,years=50", 1, 0.26),
        ("jcss_timber_tension:mean=20", 20, 20 * 1.2 * 0.25),
        ("jcss_masonry_cohesion:mean=1", 1, 0.4),
        ("jcss_bar_yield:nominal=500", 560, 30),
        ("jcss_web_yield:nominal=355", 355 * 1.05 * math.exp(1.5 * 0.07) - 20, None),
        ("jcss_concrete_dimension:nominal=500", 501.5, 7),
        ("jcss_concrete_dimension:nominal=2500", 2503, 10),
        ("0.2 * jcss_concrete_weight", 4.8, 4.8 * 0.04),
        ("jcss_bolt_model", 1.25, 1.25 * 0.15),
        ("office_sustained:area=80,kappa=1", 0.5, math.sqrt(0.09 + 0.36 / 4)),
        ("library_sustained:area=5", 1.7, math.sqrt(0.25 + 2)),
    ],
)
def test_moments(text, mean, std):
    variable = typed(text)
    assert variable.mean == pytest.approx(mean)
    assert std is None or variable.std == pytest.approx(std)


def test_the_models_give_the_eurocode_studys_reliability():
    """Steel under wind, aG 0.6, aQ 0.3, rule 8.12; β is from an independent quadrature."""
    design = 1.35 * 0.7 + 1.5 * 0.3 * 1.083408
    load = typed(
        "load_effect_model * (0.7 * (steel_bending_self_weight:characteristic=0.6 "
        "+ permanent:characteristic=0.4) + 0.3 * wind:characteristic=1.083408)",
        years=50,
    )
    resistance = cs.published_variable("steel_bending", characteristic=design)
    assert cs.failure_probability(load, resistance, rtol=1e-7).beta == pytest.approx(4.1365412)


@pytest.mark.parametrize(("name", "fractile"), [("wind", 1.083793), ("snow", 0.820749)])
def test_the_annual_load_has_the_studys_98_percent_fractile(name, fractile):
    published = {"wind": 1.083408, "snow": 0.820777}[name]
    annual = cs.published_variable(name, characteristic=published, years=1)
    assert annual.ppf(0.98) == pytest.approx(fractile, abs=2e-6)


@pytest.mark.parametrize("years", [1, 50])
def test_an_offices_largest_load_against_a_simulation_of_the_poisson_processes(years):
    generator, size = np.random.default_rng(1), 100_000
    variance, event = 0.09 + 0.36 * 2 * 20 / 30, 0.4 * math.sqrt(2 * 20 / 30)
    left, largest = np.full(size, float(years)), np.zeros(size)
    while (going := left > 0).any():
        stay = np.minimum(generator.exponential(5, going.sum()), left[going])
        sustained = generator.gamma(0.25 / variance, variance / 0.5, stay.size)
        # The largest of a Poisson number of exponential events is a Gumbel variable, or 0.
        events = event * np.maximum(np.log(stay / 0.3) + generator.gumbel(size=stay.size), 0)
        largest[going] = np.maximum(largest[going], sustained + events)
        left[going] -= stay
    load = cs.published_variable("office", area=30, years=years)
    ratios = load.ppf([0.95, 0.99]) / np.quantile(largest, [0.95, 0.99])
    assert np.all((ratios > 0.99) & (ratios < 1.03))


def test_a_choice_that_decides_the_answer_and_a_fixed_unit_are_said():
    choice, unit = warnings_of(typed("crowd:area=20,years=1,kappa=1"))
    assert "event_mean=1.25" in choice and "kN/m²" in unit
    chosen = typed("crowd:area=20,years=1,event_mean=1.25")
    assert chosen.cdf(8) == pytest.approx((1 - math.exp(-8 / 1.25)) ** 50)
    assert warnings_of(chosen) == (unit,)
    assert not warnings_of(typed("masonry:characteristic=5"), typed("jcss_bar_yield:nominal=500"))


def test_a_load_is_never_used_for_another_period():
    assert typed("snow:characteristic=2", years=1).source.years == 1
    assert from_spec("office", {"area": 30}, years=5).source.years == 5
    annual = cs.published_variable("snow_maximum", characteristic=2, years=1)
    assert typed(2 * annual.maximum(50), years=50).mean == pytest.approx(4 / 0.820777)
    for wrong in (annual, 1 + annual.maximum(5), "snow:characteristic=2,years=1,maximum=5"):
        with pytest.raises(cs.InputError, match="largest in 50 years is needed"):
            typed(wrong, years=50)
    with pytest.raises(cs.InputError, match="largest in 1 year is needed"):
        from_spec("wind", {"characteristic": 1, "years": 50}, years=1)


def test_targets():
    assert cs.published_target("NEN8700 rejection CC2") == cs.Target(beta=2.5, years=15)
    assert as_target("target", "jcss_moderate_normal_cost") == cs.Target(beta=4.2, years=1)
    assert not warnings_of(as_target("target", "en1990_cc2:years=50"))
    converted = as_target("target", "en1990_cc2:years=25")
    assert converted.pf == pytest.approx(1 - math.sqrt(stats.norm.cdf(3.8)))
    assert "published as β = 3.8 over 50 years" in warnings_of(converted)[0]


def test_a_target_that_makes_failure_likely_carries_one_warning():
    (warning,) = warnings_of(as_target("target", as_target("target", cs.Target(beta=1e-4))))
    assert "makes failure likely" in warning
    assert not warnings_of(as_target("target", cs.Target(pf=0.5)))


@pytest.mark.parametrize(
    ("name", "fractile"), [("ready_mixed_c25", 29.93), ("ready-mixed C35", 38.93)]
)
def test_priors(name, fractile):
    prior, source = as_prior("prior", name)
    reach = stats.t.ppf(0.05, prior["nu"]) * prior["s"] * math.sqrt(1 + 1 / prior["n"])
    assert math.exp(prior["m"] + reach) == pytest.approx(fractile, abs=0.005)
    assert source.unit == "MPa"
    assert cs.published_variable(name).ppf(0.05) == pytest.approx(fractile, abs=0.005)
    assert as_prior("prior", ",".join(f"{k}={x}" for k, x in prior.items())) == (prior, None)


def test_the_design_value_methods_table_agrees_with_the_library():
    tabulated = {(p.mean, p.cov) for p in cs.MODEL_UNCERTAINTIES.values() if "JCSS" in p.source}
    named = [typed(m.name) for m in MODELS if "model uncertainties" in m.source.text]
    assert {(round(x.mean, 9), round(x.cov, 9)) for x in named} == tabulated


@pytest.mark.parametrize(
    ("read", "text", "said"),
    [
        (as_variable, "glulam", "needs characteristic"),
        (as_variable, "glulam:characteristic=-1", "above 0"),
        (as_variable, "glulam:characteristic=1,cov=0.1", "has no 'cov'"),
        (as_variable, "glulam_strength:characteristic=1,mean=2", "not both"),
        (as_variable, "steel:characteristic=1", "did you mean 'steel_bending'"),
        (as_variable, "solid_timber:characteristic=1", "did you mean 'timber'"),
        (as_variable, "office:area=30", "needs years"),
        (as_variable, "office:area=3e7,years=1", "in m²"),
        (as_variable, "jcss_section_yield:nominal=460", "to 380 MPa"),
        (as_variable, "jcss_bar_yield:nominal=5e8", "MPa"),
        (as_variable, "jcss_concrete_dimension:nominal=0.2", "mm"),
        (as_variable, "en1990_cc2", "is a target"),
        (as_target, "glulam", "is a distribution"),
        (as_target, "cc2", "did you mean 'en1990_cc2'"),
        (as_target, "3.8", "must be a Target"),
        (as_target, "en1990_cc2:beta=3", "has no 'beta'"),
        (as_prior, "c25", "'ready_mixed_c25' or 'precast_c25'"),
        (as_prior, {"m": 3, "n": 3, "s": 0.1}, "has m, n, s and nu"),
        (as_prior, "m=3,n=0,s=0.1,nu=5", "n is 0"),
    ],
)
def test_mistakes(read, text, said):
    with pytest.raises(cs.InputError, match="given") as refusal:
        read("given", text)
    assert said in str(refusal.value)


def test_command(cli):
    entries = cli("models --json").json["models"]
    assert len({each["name"] for each in entries}) == len(MODELS)
    assert all(each["source"] and each["title"] for each in entries)
    (office,) = cli("models office --json").json["models"]
    assert [each["name"] for each in office["parameters"] if each["required"]] == ["area", "years"]
    assert "(second-hand)" in cli("models --kind target").out
    assert len(cli("models --kind prior --csv").out.splitlines()) == 9
    assert "glulam_self_weight" in cli("models glulam").out
    assert "did you mean 'glulam'" in cli("models gluelam").err


def test_target_option(cli):
    factor = "factor --material-cov 0.1 --load-ratio 0.5 --json"
    by_name = cli(factor, "--target en1990_cc3").json
    assert by_name["value"] == cli(factor, "--beta 4.3").json["value"]
    assert cli(factor, "--target en1990_cc3 --beta 3").code == 2


def test_the_data_are_read_only_when_a_name_is_used():
    script = (
        "import sys; from convsf.library.typed import as_variable\n"
        "for text in ('gumbel:mean=1,cov=0.2', 'jcss_steel_model'):\n"
        "    as_variable('load', text); print('convsf.library.forms' in sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert shown.stdout.split() == ["False", "True"], shown.stderr
