"""Design situations against values from independent quadrature, good to about 1e-12 relative."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import convsf as cs

FACTORS = [  # the situation, γM, and the target β if it is not the default
    ({"material_cov": 0.1, "load_ratio": 0, "load_years": 5}, 1.047425291046863, None),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 1}, 1.12256414443445, None),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 5}, 1.2794661293804126, None),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 50}, 1.5078479679439851, None),
    ({"material_cov": 0.1, "load_ratio": 0.25, "load_years": 5}, 0.9649619000537452, None),
    ({"material_cov": 0.1, "load_ratio": 0.5, "load_years": 5}, 1.032304453998307, None),
    ({"material_cov": 0.1, "load_ratio": 0.75, "load_years": 5}, 1.152036177497126, None),
    ({"material_cov": 0.2, "load_ratio": 0, "load_years": 5}, 1.2312933662339787, None),
    ({"material_cov": 0.2, "load_ratio": 1, "load_years": 1}, 1.1062493471081152, None),
    ({"material_cov": 0.2, "load_ratio": 1, "load_years": 5}, 1.2846484332048498, None),
    ({"material_cov": 0.2, "load_ratio": 1, "load_years": 50}, 1.5536293045888083, None),
    ({"material_cov": 0.2, "load_ratio": 0.25, "load_years": 5}, 1.1209900617032578, None),
    ({"material_cov": 0.2, "load_ratio": 0.5, "load_years": 5}, 1.1133603142903532, None),
    ({"material_cov": 0.2, "load_ratio": 0.75, "load_years": 5}, 1.1856652678041042, None),
    ({"material_cov": 0.3, "load_ratio": 0, "load_years": 5}, 1.482439380494449, None),
    ({"material_cov": 0.3, "load_ratio": 1, "load_years": 1}, 1.1628178055372218, None),
    ({"material_cov": 0.3, "load_ratio": 1, "load_years": 5}, 1.3822725548896944, None),
    ({"material_cov": 0.3, "load_ratio": 1, "load_years": 50}, 1.7237288608932704, None),
    ({"material_cov": 0.3, "load_ratio": 0.25, "load_years": 5}, 1.3465053094195505, None),
    ({"material_cov": 0.3, "load_ratio": 0.5, "load_years": 5}, 1.2896012212115682, None),
    ({"material_cov": 0.3, "load_ratio": 0.75, "load_years": 5}, 1.3136773020912595, None),
    ({"material_cov": 0.1, "load_ratio": 0, "permanent_cov": 0.0915}, 1.0305798224697489, None),
    ({"material_cov": 0.2, "load_ratio": 0, "permanent_cov": 0.0915}, 1.2181123962919536, None),
    ({"material_cov": 0.3, "load_ratio": 0, "permanent_cov": 0.0915}, 1.4707613257591061, None),
    ({"material_cov": 0.2, "load_ratio": 0.1, "rule": "8.13"}, 1.2181697410459655, None),
    ({"material_cov": 0.2, "load_ratio": 0.5, "rule": "8.13"}, 1.1985181853550546, None),
    ({"material_cov": 0.2, "load_ratio": 0.1, "rule": "8.14"}, 1.3234436692845057, None),
    ({"material_cov": 0.2, "load_ratio": 0.5, "rule": "8.14"}, 1.1985181853550546, None),
    ({"material_cov": 0.1, "load_ratio": 0.5, "dependent": True}, 1.1404747312597754, None),
    ({"material_cov": 0.2, "load_ratio": 0.5, "dependent": True}, 1.210260985380194, None),
    ({"material_cov": 0.3, "load_ratio": 0.5, "dependent": True}, 1.376456898554693, None),
    ({"material_cov": 0.02, "load_ratio": 0.4}, 1.0199811590175936, None),
    ({"material_cov": 0.1, "load_ratio": 1e-06}, 1.04742475104791, None),
    ({"material_cov": 0.1, "load_ratio": 0.999}, 1.278955861784434, None),
    ({"material_cov": 0.15, "load_ratio": 0.3}, 1.9149267139349604, 7.0),
]
INDICES = [  # the situation, γM, β
    ({"material_cov": 0.15, "load_ratio": 0}, 1.15, 3.933585637513118),
    ({"material_cov": 0.15, "load_ratio": 0.25}, 1.15, 4.4344787133015915),
    ({"material_cov": 0.15, "load_ratio": 0.5}, 1.15, 4.177361590713601),
    ({"material_cov": 0.15, "load_ratio": 0.75}, 1.15, 3.812414925152789),
    ({"material_cov": 0.15, "load_ratio": 1}, 1.15, 3.5336012515368598),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 1}, 1.0, 3.5003124201042928),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 5}, 1.0, 3.045797688384831),
    ({"material_cov": 0.1, "load_ratio": 1, "load_years": 50}, 1.0, 2.275360926913094),
]
STEEL = cs.DesignSituation(material_cov=0.1, load_ratio=0.5)
TARGET = cs.Target(beta=4.7, years=1).over(50)


@pytest.mark.parametrize("rtol", [1e-4, 1e-9, 1e-12])
@pytest.mark.parametrize(("fields", "gamma_m", "beta"), FACTORS)
def test_material_factor(fields, gamma_m, beta, rtol):
    result = cs.DesignSituation(**fields).material_factor(beta and cs.Target(beta=beta), rtol=rtol)
    assert abs(result.value - gamma_m) <= result.error <= rtol * result.value
    assert type(result.value) is type(result.error) is float


@pytest.mark.parametrize("rtol", [1e-9, 1e-12])
@pytest.mark.parametrize(("fields", "gamma_m", "beta"), INDICES)
def test_reliability(fields, gamma_m, beta, rtol):
    result = cs.DesignSituation(**fields).reliability(gamma_m, rtol=rtol)
    assert abs(result.pf - special.ndtr(-beta)) <= result.error <= rtol * result.pf
    assert abs(result.beta - beta) <= result.beta_error < rtol


def test_results_state_their_target_and_load_period():
    text = str(STEEL.material_factor())
    assert text.startswith("γM = 1.03230445") and "β = 3.8263" in text and "5-year load" in text
    assert "5-year load" in str(STEEL.reliability(1.15))


@pytest.mark.parametrize("gamma_m", [0.01, 0.3, 0.7, 1.0, 3.0])
def test_normal_material_under_permanent_load_has_a_closed_form(gamma_m):
    situation = cs.DesignSituation(material=cs.Normal(1.2, std=0.08), load_ratio=0)
    scale = 1.35 * gamma_m
    beta = (1.2 * scale - 1) / math.hypot(0.08 * scale, 0.1)
    result = situation.reliability(gamma_m)
    assert abs(result.beta - beta) <= result.beta_error + 1e-14 < 1e-8


def test_lognormal_models_under_a_certain_load_have_a_closed_form():
    covs = np.array([0.05, 0.3])
    situation = cs.DesignSituation(
        material_cov=covs,
        load_ratio=0,
        permanent_cov=0,
        resistance_model=cs.Lognormal.from_parameters(log_mean=0.1, log_std=0.07),
        load_model=cs.Lognormal.from_parameters(log_mean=-0.02, log_std=0.1),
    )
    own = np.sqrt(np.log1p(covs**2))
    log_factor = TARGET.beta * np.sqrt(own**2 + 0.07**2 + 0.1**2) + special.ndtri(0.05) * own - 0.12
    assert situation.material_factor().value == pytest.approx(np.exp(log_factor) / 1.35, rel=1e-9)


MODELS = {
    "weibull": lambda: {"material": cs.Weibull.from_fractile(1, 0.05, cov=0.2)},
    "frechet": lambda: {"variable": cs.Frechet.from_fractile(1, 0.98, cov=0.3)},
    "faint heavy tail": lambda: {
        "variable": cs.Frechet.from_fractile(1, 0.98, cov=0.6),
        "load_ratio": 0.002,
    },
    "uniform": lambda: {"permanent": cs.Uniform(0.8, 1.2)},
    "capped": lambda: {"variable": cs.Gumbel(0.5, cov=0.4).capped(1.1)},
    "gamma model": lambda: {"resistance_model": cs.Gamma(1.05, cov=0.1)},
    "normal load model": lambda: {"load_model": cs.Normal(1, cov=0.1)},
    "dependent": lambda: {"variable": cs.Lognormal(0.5, cov=0.4), "dependent": True},
}


@pytest.mark.parametrize("name", MODELS)
def test_any_distribution_agrees_with_equation_7_alone_and_in_a_sweep(name):
    fields = {"load_ratio": 0.4} | MODELS[name]()
    situation = cs.DesignSituation(material_cov=None if "material" in fields else 0.15, **fields)
    found, check = situation.material_factor(), situation.material_factor(equation=7, rtol=1e-8)
    assert abs(found.value - check.value) <= found.error + check.error
    swept = replace(situation, load_years=[5, 50]).material_factor()
    assert swept.value[0] == pytest.approx(found.value, rel=2e-9)
    assert swept.value[1] > swept.value[0]
    assert situation.reliability(found.value).beta == pytest.approx(TARGET.beta, abs=1e-8)


@pytest.mark.parametrize("basis", ["characteristic", "design", "mean"])
@pytest.mark.parametrize("rule", ["8.12", "8.13", "8.14"])
@pytest.mark.parametrize(("load", "field"), [("variable", "gamma_q"), ("permanent", "gamma_g")])
def test_a_load_factor_meets_the_target(load, field, rule, basis):
    situation = replace(STEEL, rule=rule, ratio_basis=basis, load_ratio=0.2)
    factor = situation.load_factor(load, gamma_m=1.0)
    reached = replace(situation, **{field: factor.value}).reliability(1.0)
    assert reached.beta == pytest.approx(TARGET.beta, abs=2e-8)
    swept = situation.load_factor(load, gamma_m=[1.0, 1.02])
    assert abs(swept.value[0] - factor.value) <= swept.error[0] + factor.error


def test_load_factor_under_one_load_is_the_material_factor_moved_over():
    found = replace(STEEL, load_ratio=1).load_factor("variable", gamma_m=1.0)
    assert abs(found.value - 1.5 * 1.2794661293804126) <= found.error


def test_load_factors_that_do_not_exist_are_refused():
    with pytest.raises(cs.InputError, match="no variable load"):
        replace(STEEL, load_ratio=0).load_factor("variable", 1.0)
    with pytest.raises(cs.AccuracyError, match="any variable load factor"):
        replace(STEEL, load_ratio=0.05).load_factor("variable", 1.5)
    with pytest.raises(cs.AccuracyError, match="any variable load factor"):
        replace(STEEL, load_ratio=0.1, rule="8.14").load_factor("variable", 1.15)  # 6.10a governs


def test_the_bases_of_the_load_ratio():
    gk, qk = replace(STEEL, load_ratio=0.3, ratio_basis="design").characteristic_loads
    assert (gk + qk, 1.5 * qk / (1.35 * gk + 1.5 * qk)) == pytest.approx((1, 0.3))
    gk, qk = replace(STEEL, load_ratio=0.3, ratio_basis="mean").characteristic_loads
    assert 0.4909 * qk / (gk + 0.4909 * qk) == pytest.approx(0.3, abs=1e-4)  # the paper's mean
    for basis in ("design", "mean"):
        ends = replace(STEEL, load_ratio=[0, 1], ratio_basis=basis).material_factor().value
        assert ends == pytest.approx([1.047425291046863, 1.2794661293804126], rel=1e-9)


@pytest.mark.parametrize(
    ("typed", "rule"),
    [
        ("6.10", "8.12"),
        (6.10, "8.12"),
        (8.13, "8.13"),
        ("6.10a/b", "8.13"),
        ("8.13a,b", "8.13"),
        ("8.14 a, b", "8.14"),
        ("(8.13a) and (8.13b)", "8.13"),
        ("6.10a,6.10b", "8.13"),
        ("6.10a/b-mod", "8.14"),
    ],
)
def test_rule_names(typed, rule):
    assert replace(STEEL, rule=typed).rule == rule


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"material_cov": 10}, "material_cov is 10.*give 0.1"),
        ({"material_cov": None}, "give `material_cov`"),
        ({"material_cov": "0.1"}, "must be a number"),
        ({"load_ratio": 1.2}, "load_ratio is 1.2"),
        ({"load_ratio": [0.5, math.nan]}, r"load_ratio\[1\] is nan"),
        ({"load_years": 0}, "load_years is 0"),
        ({"rule": "6.11"}, "rule is '6.11'"),
        ({"ratio_basis": "means"}, "did you mean 'mean'"),
        ({"dependent": "no"}, "True or False"),
        ({"material_cov": [0.1, 0.2], "load_ratio": [0, 0.5, 1]}, "do not broadcast"),
        ({"material": cs.Lognormal(1.2, cov=0.1)}, "not both"),
        ({"permanent": 0.1}, "give `permanent_cov`"),
        ({"material_cov": None, "material": cs.Lognormal(355, cov=0.1)}, "must be scaled"),
        (dict.fromkeys(("variable", "load_model"), cs.Normal(1, cov=0.1)), "drawn again"),
        (
            dict.fromkeys(("permanent", "load_model"), cs.Normal(1, cov=0.1)) | {"dependent": True},
            "cannot also",
        ),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(cs.InputError, match=message):
        replace(STEEL, **fields)


def test_a_bare_number_is_not_a_target():
    with pytest.raises(cs.InputError, match="must be a Target"):
        STEEL.material_factor(3.8)


def test_a_situation_keeps_its_own_copy_and_can_be_pickled():
    ratios = np.array([0.25, 0.5])
    situation = replace(STEEL, load_ratio=ratios)
    ratios[:] = 1
    values = pickle.loads(pickle.dumps(situation)).material_factor().value
    assert values == pytest.approx([0.9649619000537452, 1.032304453998307], rel=1e-9)


def test_a_load_factor_that_the_search_cannot_find_is_refused():
    situation = replace(STEEL, load_ratio=0.9, ratio_basis="design")
    with pytest.raises(cs.AccuracyError, match="no permanent load factor meets the target"):
        situation.load_factor("permanent", 0.5)
