"""Modes with formulas. Expected values are closed forms, or from an independent quadrature."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import convsf as cs
from convsf.calibration.situations import sweeps

TARGET = cs.Target(beta=3.8)
R, E = cs.Lognormal(1.2, cov=0.1), cs.Lognormal(0.9, cov=0.25)
SPREAD = math.sqrt(math.log(1.01) + math.log(1.0625))
LOG_MEDIANS = math.log(1.2 / 0.9) + 0.5 * math.log(1.0625 / 1.01)
NEEDED = math.exp(3.8 * SPREAD - LOG_MEDIANS)  # the z at which z·R > E has the target


def study_of(factors=None, free=None, options=None, **mode):
    mode = {"margin": "z * R - E", "design": "gamma", "variables": {"R": R, "E": E}} | mode
    return cs.Study(
        modes={"m": cs.FormulaMode(**mode)},
        target=TARGET,
        named_factors={"gamma": 2.0} if factors is None else factors,
        free=free or {},
        **options or {},
    )


@pytest.fixture
def no_dispatcher(monkeypatch):
    monkeypatch.setattr(sweeps, "Solver", None)


def test_the_column_example(no_dispatcher):
    result = cs.example_study("column").calibrate()
    before = result.before
    assert (before.mean_beta, before.min_beta, before.max_beta) == pytest.approx(
        (4.6421044, 4.1654917, 5.1126181), abs=5e-8
    )
    found = result.factors["gamma_c"], result.factors["gamma_s"], result.after.mean_beta
    assert found == pytest.approx((1.206560, 0.972381, 3.768953), abs=5e-7)


def test_the_uplift_example(no_dispatcher):
    result = cs.example_study("uplift").calibrate()
    assert result.before.beta == pytest.approx([2.9471131, 2.7715691, 2.5659122], abs=5e-8)
    assert result.factors["gamma_q"] == pytest.approx(2.052026, abs=5e-7)
    assert list(result.columns())[:3] == ["mode", "k", "weight"]


def test_the_lrfd_example_takes_the_largest_combination():
    evaluation = cs.example_study("lrfd").evaluate()
    beam = np.array([1.4, 2.0, 2.8, 4.4, 6.0]) / 0.9
    assert evaluation.z == pytest.approx([*beam, *(np.array([2.5, 3.3, 4.9]) / 0.75)])


def test_the_built_in_format_is_a_short_way_of_writing_formulas(small, no_dispatcher):
    steel = small.modes["steel"]
    written = cs.FormulaMode(
        margin="z * tR * R - tE * ((1 - a) * G + a * Q)",
        design="gamma_m * Ed / 355",
        combinations=["gamma_g * (1 - a) + psi0 * Qd", "xi * gamma_g * (1 - a) + Qd"],
        formulas={"Qd": "gamma_q * a * qk"},
        variables={
            "tR": steel.resistance_model,
            "R": steel.resistance,
            "tE": small.load_model,
            "G": steel.self_weight,
        },
        grids={"a": steel.load_ratios},
        gamma_m=1.0,
        loads=["snow"],
        weight=2,
    )
    short = replace(small, rule="8.13")
    long = replace(short, modes={**small.modes, "steel": written}).calibrate()
    assert long.factors == pytest.approx(short.calibrate().factors, abs=1e-6)
    assert long.before.beta == pytest.approx(short.evaluate().beta, abs=1e-9)


@pytest.mark.parametrize(
    ("margin", "power"),
    [
        ("R - E / z", 1),
        ("z * R / E - 1", 1),
        ("(z * R)^2 - E^2", 1),
        ("z^3 * R - E", 3),
        ("sqrt(z) * R - E", 0.5),
        ("-(E - z * exp(log(R)))", 1),
    ],
)
@pytest.mark.parametrize("objective", ["beta", "factor"])
def test_margins_with_a_power_of_z_take_the_sweep(margin, power, objective, no_dispatcher):
    study = study_of(margin=margin, free={"gamma": (1, 9)}, options={"objective": objective})
    assert study.calibrate().factors["gamma"] == pytest.approx(NEEDED ** (1 / power), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"objective": "factor"}])
def test_any_other_margin_takes_the_dispatcher(options):
    study = study_of(margin="log(z * R) - log(E)", free={"gamma": (1, 4)}, options=options)
    result = study.calibrate()
    assert result.before.beta[0] == pytest.approx((math.log(2) + LOG_MEDIANS) / SPREAD, abs=1e-9)
    assert result.factors["gamma"] == pytest.approx(NEEDED, abs=1e-6)


def test_a_function_of_a_variable_and_a_grid(no_dispatcher):
    result = study_of(margin="z * R^n - E", grids={"n": [1, 2]}).evaluate()
    n, log_variance = np.array([1, 2]), math.log(1.01)
    mean = math.log(2) + LOG_MEDIANS + (n - 1) * (math.log(1.2) - log_variance / 2)
    assert result.beta == pytest.approx(mean / np.sqrt(SPREAD**2 + (n**2 - 1) * log_variance))


def test_a_variable_on_both_sides():
    variables = {
        "h": cs.Normal(1, cov=0.05),
        "f": cs.Normal(1.2, cov=0.1),
        "Q": cs.Normal(1, cov=0.2),
    }
    found = study_of(margin="z * f * h^2 - 0.5 * h - Q", variables=variables).evaluate()

    def given(h):
        beta = (2.4 * h**2 - 0.5 * h - 1) / math.hypot(0.24 * h**2, 0.2)
        return stats.norm.pdf(h, 1, 0.05) * stats.norm.sf(beta)

    assert found.pf[0] == pytest.approx(integrate.quad(given, 0.4, 1.6, epsrel=1e-11)[0], rel=2e-9)
    h = variables["h"]
    mode = cs.FailureMode(
        resistance=variables["f"] * h * h,
        rk=0.7125,
        gamma_m=1,
        self_weight=0.5 * h,
        gk=1,
        load_ratios=[0.5],
    )
    load = cs.VariableLoad(maximum=variables["Q"], years=50, qk=1)
    built_in = cs.Study(
        modes={"m": replace(mode, gamma_m=0.5)}, loads={"q": load}, target=TARGET
    ).evaluate()
    assert built_in.pf[0] == pytest.approx(found.pf[0], rel=2e-9)
    assert "resistance and self_weight share a random variable" in built_in.warnings[0]


def test_an_equation_is_solved_for_its_smallest_root():
    study = study_of(
        design="z * (1 - z / 20) / gamma = max(1, 0.5 * gamma)", free={"gamma": (1, 2.5)}
    )
    assert study.evaluate().z[0] == pytest.approx(10 - math.sqrt(60), rel=1e-13)
    moment = NEEDED * (1 - NEEDED / 20)
    assert moment < 2
    assert study.calibrate().factors["gamma"] == pytest.approx(moment, abs=1e-6)
    flipped = study_of(design="gamma = z * (1 - z / 20)")
    assert flipped.evaluate().z[0] == pytest.approx(10 - math.sqrt(60), rel=1e-13)


def test_a_factor_that_varies_with_the_load_ratio_may_be_negative():
    study = study_of(
        {"base": 2.0, "slope": 0.0},
        {"base": (1, 4), "slope": (-2, 2)},
        margin="z * R - (1 - 0.4 * a) * E",
        design="base + slope * a",
        grids={"a": [0, 0.5, 1]},
    )
    result = study.calibrate()
    assert list(result.factors.values()) == pytest.approx([NEEDED, -0.4 * NEEDED], abs=1e-6)


def test_a_resistance_factor_is_rounded_down_to_keep_the_lowest_beta():
    options = {"min_beta": 3.8, "round_to": 0.1}
    study = study_of(
        {"phi": 0.9}, {"phi": (0.2, 1)}, options, design="max(1, a) / phi", grids={"a": [0.5, 2]}
    )
    result = study.calibrate()
    assert result.factors["phi"] == pytest.approx(1 / NEEDED, abs=1e-7)
    assert round(1 / NEEDED, 1) == 0.5
    assert result.rounded.factors["phi"] == 0.4


def test_a_factor_that_raises_one_design_and_lowers_another():
    study = study_of(
        {"t": 0.5}, {"t": (-1, 1)}, {"min_beta": 3.7}, design="2.2 + a * t", grids={"a": [-1, 1]}
    )
    assert study.calibrate().factors["t"] == pytest.approx(0, abs=1e-6)
    with pytest.raises(cs.AccuracyError, match="no factors within the bounds"):
        replace(study, min_beta=4.5).calibrate()


@pytest.mark.parametrize("seed", range(3))
def test_a_list_of_combinations_against_brute_force(seed):
    live = np.sort(np.random.default_rng(seed).uniform(0, 0.6, 6))
    study = study_of(
        {"d": 1.2, "l": 1.6},
        {"d": (1, 1.6), "l": (1, 3)},
        margin="z - D - a * L",
        design="Ed",
        combinations=["1.4", "d + l * a", "0.9 + 2.3 * a"],
        variables={"D": cs.Normal(1, cov=0.1), "L": cs.Normal(1, cov=0.35)},
        grids={"a": live},
    )

    def penalty(x):
        d, factor = (np.asarray(each)[..., None] for each in x)
        z = np.maximum(np.maximum(1.4, d + factor * live), 0.9 + 2.3 * live)
        return (((z - 1 - live) / np.hypot(0.1, 0.35 * live) - 3.8) ** 2).mean(axis=-1)

    grid = np.meshgrid(np.linspace(1, 1.6, 300), np.linspace(1, 3, 300))
    start = [each.flat[penalty(grid).argmin()] for each in grid]
    best = optimize.minimize(
        penalty, start, method="Nelder-Mead", tol=1e-12, bounds=[(1, 1.6), (1, 3)]
    )
    assert study.calibrate().after.penalty == pytest.approx(best.fun, rel=1e-7)


def test_a_characteristic_value_as_a_fractile():
    study = study_of(design="gamma / rk", constants={"rk": cs.Fractile(0.05, of="R")})
    rk = 1.2 / math.sqrt(1.01) * math.exp(stats.norm.ppf(0.05) * math.sqrt(math.log(1.01)))
    assert study.evaluate().z[0] == pytest.approx(2 / rk)


@pytest.mark.parametrize(
    ("mode", "message"),
    [
        ({"margin": "R - E"}, "margin must use z"),
        ({"margin": "E - z * R"}, "does not grow with z"),
        ({"margin": "z * R - gamma * E"}, "factors belong in the design equation"),
        ({"margin": "z * R - Ee"}, "modes.m.margin uses 'Ee'"),
        ({"margin": "z * R - 1"}, "variables.E has no effect"),
        ({"margin": "__import__('os')"}, "not a valid formula"),
        ({"design": "gama"}, "did you mean 'gamma'"),
        ({"design": "2"}, "named_factors.gamma has no effect"),
        ({"design": "gamma * E"}, "needs its characteristic value"),
        ({"design": "z / gamma - 1"}, "must be an equation"),
        ({"design": "z >= gamma"}, "must be one equation"),
        ({"design": "gamma = 2"}, "design must use z"),
        (
            {"design": "gamma - a", "grids": {"a": [1, 3]}},
            "a = 3: the design equation gives z = -1",
        ),
        ({"design": "sqrt(1 - gamma)"}, "has no solution"),
        ({"design": "z * (1 - z) = gamma"}, "has no solution"),
        ({"combinations": ["1.4"]}, "combinations has no effect"),
        ({"grids": {"a": [1, 2]}}, "grids.a has no effect"),
        ({"grids": {"R": [1]}}, "grids.R is already defined by variables"),
        ({"grids": {"weight": [1]}}, "name of a column"),
        ({"grid_weights": {"a": [1]}}, "not one of the grids"),
        ({"constants": {"gamma": 1}}, "has the name of one of the study's factors"),
        ({"constants": {"k": cs.Fractile(0.05, of="r")}}, "did you mean 'R'"),
        ({"constants": {"a b": 1}}, "cannot be used in a formula"),
        ({"formulas": {"a": "b", "b": "a"}}, "must be defined before it"),
        ({"variables": {"R": R, "E": "snow:characteristic=1,years=1"}}, "largest load in 1 year"),
    ],
)
def test_refusals(mode, message):
    with pytest.raises(cs.InputError, match=message):
        study_of(**mode).evaluate()


def test_lrfd_with_a_square_root_and_two_variable_loads():
    """Expected values are from a product rule over the three loads, written apart from convsf."""
    study = study_of(
        {"phi": 0.9, "live": 1.6},
        {"phi": (0.5, 1.2), "live": (1, 2.5)},
        margin="z * sqrt(fc) * tR - tE * (D + L * Ln + W * Wn)",
        design="phi * z * sqrt(28) = Ed",
        combinations=["1.4", "1.2 + live * Ln", "1.2 + Ln + 1.6 * Wn"],
        grids={"Wn": [0.2, 1], "Ln": [0.1, 1, 2]},
        variables={
            "fc": cs.Lognormal(35, cov=0.15),
            "tR": cs.Lognormal(1.05, cov=0.1),
            "tE": cs.Lognormal(1, cov=0.05),
            "D": cs.Normal(1.05, cov=0.1),
            "L": cs.Gumbel(0.8, cov=0.25),
            "W": cs.Gumbel(0.6, cov=0.35),
        },
    )
    result = replace(study, target=cs.Target(beta=3)).calibrate()
    expected = [3.2417886, 3.26984684, 3.31328263, 3.76410031, 3.64759036, 3.1605363]
    assert result.before.beta == pytest.approx(expected, abs=1e-8)
    assert list(result.factors.values()) == pytest.approx([0.9799017, 1.6469545], abs=1e-6)


@pytest.mark.parametrize(
    "design",
    [
        "where(a <= 1, gamma, 2 * gamma)",
        "z = gamma * where(a >= 2, 2, 1)",
        "where(z < 3, z, z + 0) / where(0 < a <= 1, 1, 2) = gamma",
        "where(gamma < 1.5, 1.5, gamma) * a",
    ],
)
def test_where_in_a_margin_and_a_design(design, no_dispatcher):
    study = study_of(
        margin="where(a <= 1, z * R, z * R / a) - load",
        design=design,
        formulas={"load": "where(a > 0, E, sqrt(-a))"},
        grids={"a": [1, 2]},
        free={"gamma": (1, 4)},
    )
    for method in ("exact", "form"):
        assert study.calibrate(method=method).factors["gamma"] == pytest.approx(NEEDED, abs=1e-6)


def test_z_in_every_branch_takes_the_sweep(no_dispatcher):
    found = study_of(margin="min(z * R, z * 1.1) - E").evaluate().pf[0]
    strength, load = (
        stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov))
        for mean, cov in ((1.2, 0.1), (0.9, 0.25))
    )
    weak = integrate.quad(lambda r: strength.pdf(r) * load.sf(2 * r), 0, 1.1, epsabs=0)[0]
    assert found == pytest.approx(weak + strength.sf(1.1) * load.sf(2.2), rel=1e-8)
