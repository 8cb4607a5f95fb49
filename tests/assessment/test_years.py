"""Deterioration, past service, short records and shared variables, against outside values."""

import math
import pickle
import warnings

import numpy as np
import pytest
from assessment.plain import NORMAL_GRID, gumbel, integral, lognormal
from scipy import special, stats

import convsf as cs

WINTERS = [
    0.62, 1.31, 0.95, 0.78, 0.44, 0.57, 1.08, 0.69, 0.83, 0.36,
    0.91, 0.52, 1.46, 0.73, 0.66, 0.88, 0.49, 1.02, 0.71, 0.6,
]  # fmt: skip
GIRDER = {
    "resistance": cs.Lognormal(300, cov=0.2),
    "permanent": cs.Normal(100, cov=0.1),
    "variable": cs.Gumbel(60, cov=0.25),
}
ROOF = {"resistance": cs.Lognormal(3.2, cov=0.15), "permanent": cs.Normal(0.8, cov=0.1)}
SNOW = cs.Gumbel(0.9, cov=0.45)


def fitted(values, *options):
    with warnings.catch_warnings(action="ignore"):
        return cs.fit(values, *options)


def assert_holds(found, error, exact, most):
    # The outside values are good to about 1e-12 themselves.
    assert abs(found - exact) <= error + 1e-12 * exact
    assert error <= most * exact


@pytest.mark.parametrize(
    ("beta", "years", "deterioration", "survived_years", "value"),
    [  # from independent nested quadrature
        (3.8, 50, 0.1, 0, 153.4630566160863),
        (3.8, 50, 0.0, 40, 133.61404759033368),
        (3.3, 15, 0.05, 40, 112.28019167560225),
    ],
)
def test_reference_girders(beta, years, deterioration, survived_years, value):
    target = cs.Target(beta=beta, years=years)
    result = cs.proof_load(
        **GIRDER, target=target, deterioration=deterioration, survived_years=survived_years
    )
    assert_holds(result.value, result.error, value, 1e-9)


@pytest.mark.parametrize(
    ("beta", "years", "deterioration", "missed", "value"),
    [(3.8, 50, 0.1, 0.0, 0.7716224797348745), (2.5, 15, 0.08, 0.01, 1.1529357765137762)],
)
@pytest.mark.parametrize("rtol", [None, 1e-3])
def test_reference_roofs(beta, years, deterioration, missed, value, rtol):
    target = cs.Target(beta=beta, years=years)
    result = cs.snow_removal(
        **ROOF, snow=SNOW, target=target, deterioration=deterioration, missed=missed, rtol=rtol
    )
    assert_holds(result.value, result.error, value, rtol or 1e-9)


@pytest.mark.parametrize(
    ("threshold", "record", "changes", "pf"),
    [  # from `reference` in scripts/accuracy_checks/assessment.py, which uses nothing of convsf
        (
            1.1,
            None,
            {
                "permanent": ROOF["permanent"],
                "deterioration": cs.Uniform(0.05, 0.15),
                "missed": 0.01,
            },
            0.005370585702028465,
        ),
        (
            1.1,
            None,
            {
                "resistance": cs.Weibull(3.2, cov=0.15),
                "deterioration": 0.2,
                "roof_factor": cs.Lognormal(0.8, cov=0.15),
            },
            0.018920376279532143,
        ),
        (1.1, WINTERS, {"deterioration": 0.1, "missed": 0.05}, 0.002858692727308212),
        (1.1, [*WINTERS, 0, 0, 0], {"missed": 0.05}, 0.0009826069493791426),
        (1.8, WINTERS, {}, 0.009442474744824677),
    ],
)
def test_further_roofs(threshold, record, changes, pf):
    model = ROOF | {"permanent": 0.8, "snow": SNOW, "years": 10}
    if record:
        model |= {"snow": fitted(record), "record_uncertainty": True, "years": 5}
    plan = cs.snow_removal_reliability(threshold, **model | changes, rtol=1e-7)
    assert_holds(plan.pf, plan.error, pf, 1e-7)


def test_further_tests_with_past_service():
    theta, common = cs.Lognormal(1, cov=0.1), ROOF | {"deterioration": 0.1}
    after = cs.proof_load_reliability(
        2.5, **common, annual_variable=SNOW, years=10, survived_years=12, test_uncertainty=theta
    )
    assert_holds(after.pf, after.error, 0.03958083109615085, 1e-9)
    common |= {"permanent": 0.8, "variable": fitted(WINTERS).predictive(years=5)}
    after = cs.proof_load_reliability(2.5, **common, years=5, survived_years=4)
    assert_holds(after.pf, after.error, 0.0035836169538365284, 1e-9)


def test_past_service_lowers_the_chance_of_breaking():
    after = cs.proof_load_reliability(80, **GIRDER | {"permanent": 100}, survived_years=25)
    edges = [*range(40, 1500, 10)]

    def weight(r):
        return lognormal(300, 0.2).pdf(r) * gumbel(60, 0.25).cdf(r - 100) ** 0.5

    broken = integral(weight, [x for x in edges if x <= 180]) / integral(weight, edges)
    assert abs(after.pf_during_test - broken) <= after.pf_during_test_error < 1e-6 * broken


def test_a_record_keeps_its_parameters_through_the_years():
    # From independent quadrature: 15 times the Pf of the fit taken as exact.
    plan = cs.snow_removal_reliability(9, snow=fitted(WINTERS).distribution, resistance=3.5)
    assert plan.pf == pytest.approx(1.065e-4, rel=1e-3)
    assert plan.with_record_uncertainty.pf == pytest.approx(0.0016220818331601232, rel=5e-4)
    assert plan.without_record_uncertainty is plan
    assert "With that uncertainty, the structure has β = 2.94" in str(plan)
    led = cs.snow_removal_reliability(
        9, snow=fitted(WINTERS), resistance=3.5, record_uncertainty=True
    )
    assert led.pf == pytest.approx(0.0016220818331601232, rel=1e-9)
    assert led.to_dict()["record_uncertainty"]["without"]["pf"] == pytest.approx(plan.pf, rel=5e-4)


def test_a_fit_without_a_predictive_variable_says_so():
    result = cs.snow_removal(**ROOF, snow=fitted(WINTERS * 2, "gev"))
    assert "no answer could be computed" in result.document().conclusion[-1]


@pytest.mark.parametrize("capacity", ["25 * strength^(2/3)", lambda f: 25 * f ** (2 / 3)])
def test_cores_with_a_formula(capacity):
    cores = np.array([31.2, 36.8, 29.4, 39.9, 34.1, 35.5])
    model = GIRDER | {"resistance": fitted(cores, "lognormal"), "permanent": 100}
    after = cs.proof_load_reliability(120, **model, capacity=capacity, record_uncertainty=True)
    # ln(strength) is Student's, and the test is survived from the strength 8.8^1.5 on.
    logs = stats.t(5, np.log(cores).mean(), np.log(cores).std(ddof=1) * math.sqrt(7 / 6))
    least = 1.5 * math.log(8.8)

    def failing(y):
        return logs.pdf(y) * gumbel(60, 0.25).sf(25 * np.exp(2 * y / 3) - 100)

    pf = integral(failing, least + np.arange(0, 3, 0.05)) / logs.sf(least)
    assert_holds(after.pf, after.error, pf, 1e-9)


def test_without_a_resistance_the_part_that_carries_the_permanent_load_deteriorates_too():
    result = cs.proof_load(**GIRDER | {"resistance": None, "permanent": 100}, deterioration=0.1)
    reserves = (100 + result.value) * (1 - 0.1 * np.arange(1, 51) / 50) - 100
    pf = -math.expm1(gumbel(60, 0.25).logcdf(reserves).mean())
    assert pf == pytest.approx(result.target.pf, rel=1e-7)


def test_a_certain_roof_is_met_from_the_safe_side():
    model = {"snow": SNOW, "resistance": 3.0, "permanent": 1.0, "deterioration": 0.1}
    result = cs.snow_removal(**model, target=cs.Target(beta=3.8, years=5))
    assert result.value == pytest.approx(1.7, rel=1e-12)
    assert cs.snow_removal_reliability(result.value, **model, years=5).pf == 0


@pytest.mark.parametrize("deterioration", [0.0, 0.1])
def test_a_depth_that_sets_both_the_resistance_and_the_weight(deterioration):
    depth = cs.Normal(1, cov=0.05)
    model = {"resistance": ROOF["resistance"] * depth**2, "permanent": 0.8 * depth}
    model |= {"deterioration": deterioration, "years": 3, "rtol": 1e-8}
    z, weights = NORMAL_GRID
    shares, plans, tests = 1 - deterioration * np.arange(1, 4) / 3, [], []
    for h in 1 + 0.05 * z[12:-12:2]:
        edges = [
            *np.arange(0.5, 12, 0.25),
            *((0.8 * h + 1.5) / shares / h**2),
            (0.8 * h + 2) / h**2,
        ]

        def failing(r, cap=np.inf, h=h):
            reserves = r[..., None] * h**2 * shares - 0.8 * h
            logs = np.where(reserves < cap, gumbel(0.9, 0.45).logcdf(reserves), 0.0)
            return lognormal(3.2, 0.15).pdf(r) * -np.expm1(logs.sum(axis=-1))

        plans.append(integral(lambda r: failing(r, 1.5), edges))
        proved = integral(failing, [x for x in edges if x >= edges[-1]])
        tests.append((proved, lognormal(3.2, 0.15).sf(edges[-1])))
    plan = cs.snow_removal_reliability(1.5, snow=SNOW, **model)
    assert_holds(plan.pf, plan.error, 2 * weights[12:-12:2] @ plans, 1e-8)
    after, (failed, survived) = (
        cs.proof_load_reliability(2, annual_variable=SNOW, **model),
        weights[12:-12:2] @ tests,
    )
    assert_holds(after.pf, after.error, failed / survived, 1e-8)


def test_the_weaker_of_two_modes_and_a_numpy_function():
    resistance = cs.min_of(cs.Lognormal(300, cov=0.2), 50 * np.sqrt(cs.Lognormal(36, cov=0.2)))
    result = cs.proof_load(**GIRDER | {"resistance": resistance, "permanent": 100})
    first, second = lognormal(300, 0.2), lognormal(36, 0.2)

    def surviving(r):
        return first.sf(r) * second.sf((r / 50) ** 2)

    def failing(q):  # P(the test load < R − G < q), weighted by the density of the load
        return gumbel(60, 0.25).pdf(q) * (1 - surviving(100 + q) / surviving(100 + result.value))

    pf = integral(failing, result.value + np.arange(0, 500, 10))
    assert pf == pytest.approx(result.target.pf, rel=1e-7)


def test_a_variable_with_a_corner_holds_its_error():
    model = {"snow": SNOW, "years": 2, "deterioration": 0.1, "permanent": ROOF["permanent"]}
    plan = cs.snow_removal_reliability(
        1.5, **model, resistance=ROOF["resistance"].capped(2.6), rtol=1e-5
    )
    resistance, snow = lognormal(3.2, 0.15), gumbel(0.9, 0.45)

    def failing(r, g):
        reserves = [r * share - g for share in (0.95, 0.9)]
        return 1 - math.prod(np.where(m < 1.5, snow.cdf(m), 1.0) for m in reserves)

    def given(g):
        edges = np.minimum([*np.arange(0.6, 2.7, 0.25), (g + 1.5) / 0.95, (g + 1.5) / 0.9], 2.6)
        return integral(lambda r: resistance.pdf(r) * failing(r, g), edges)

    edges = [*np.arange(0.2, 1.5, 0.1), 2.6 * 0.95 - 1.5, 2.6 * 0.9 - 1.5]
    below = integral(lambda g: stats.norm.pdf(g, 0.8, 0.08) * np.vectorize(given)(g), edges)
    at_cap = resistance.sf(2.6) * integral(
        lambda g: stats.norm.pdf(g, 0.8, 0.08) * failing(2.6, g), edges
    )
    assert_holds(plan.pf, plan.error, below + at_cap, 1e-5)


def test_beta_over_the_remaining_life():
    target = cs.Target(pf=0.02, years=20)
    model = {"snow": SNOW, "resistance": 4.0, "permanent": 1.0, "deterioration": 0.2}
    plan = cs.snow_removal_reliability(1.0, **model, missed=0.1, target=target)
    life = pickle.loads(pickle.dumps(plan)).remaining_life
    yearly = gumbel(0.9, 0.45).sf(4 * (1 - 0.2 * np.arange(1, 21) / 20) - 1)
    for found, chances in ((life.before, yearly), (life.after, 0.1 * yearly)):
        total = 1 - np.cumprod(1 - chances)
        assert found.yearly == pytest.approx(-special.ndtri(chances), abs=1e-6)
        assert found.cumulative == pytest.approx(-special.ndtri(total), abs=1e-6)
    first = int(np.argmax(1 - np.cumprod(1 - yearly) > 0.02)) + 1
    assert (life.before.first_missed, life.after.first_missed) == (first, None)
    assert life.before.first_missed_yearly == np.argmax(yearly > 1 - 0.98**0.05) + 1
    assert f"With no plan, the target is first missed in year {first}." in str(plan)
    assert len(life.to_csv().splitlines()) == 21


def test_the_last_year_agrees_with_the_answer():
    result = cs.proof_load(**GIRDER, target=cs.Target(beta=3.3, years=7.5), deterioration=0.1)
    life = result.remaining_life
    assert life.years[-2:].tolist() == [7, 7.5]
    assert life.after.cumulative[-1] == pytest.approx(3.3, abs=1e-3)
    assert life.before.cumulative[-1] == pytest.approx(result.before.beta, abs=1e-3)


def test_what_drives_the_answer():
    # With normal variables and a certain load, β is known in closed form.
    model = {"resistance": cs.Normal(10, std=1.6), "permanent": cs.Normal(3, std=1.2)}
    drivers = cs.snow_removal_reliability(9, snow=2.0, **model).drivers
    assert [each.input for each in drivers] == ["resistance", "permanent"]
    expected = [5 / math.hypot(0.8, 1.2), 5 / math.hypot(1.6, 0.6)]
    assert [each.beta for each in drivers] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deterioration": 1}, "deterioration is 1, but must be from 0 to below 1"),
        ({"deterioration": 10}, "for 10 % give 0.1"),
        ({"deterioration": -0.1}, "deterioration is -0.1"),
        ({"deterioration": cs.Lognormal(0.5, cov=0.5)}, "1 or more with probability"),
        ({"deterioration": 0.1, "target": cs.Target(beta=3, years=1000)}, "limit is 300 years"),
        ({"survived_years": -1}, "survived_years is -1"),
        ({"survived_years": 40, "resistance": 0.3, "permanent": 0.1}, "cannot have survived"),
        ({"resistance": fitted(WINTERS)}, "must be one of test results"),
        ({"variable": fitted(WINTERS, "lognormal")}, "must be one of annual maxima"),
        ({"variable": fitted(WINTERS).predictive(years=1)}, "50 years is needed"),
        ({"capacity": "25 * x"}, "the name 'strength'"),
        ({"capacity": "25 * strength * b"}, "uses 'b'"),
        ({"capacity": 8, "resistance": None}, "needs the strength"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(cs.InputError, match=message):
        cs.proof_load(**GIRDER | changes)


def test_a_loose_rtol_sums_every_year_in_which_the_cap_can_make_a_step():
    result = cs.snow_removal_reliability(
        0.517,
        snow=cs.Gumbel(0.9, cov=0.128),
        resistance=cs.Weibull(4.396, cov=0.113),
        permanent=1.279,
        deterioration=0.138,
        roof_factor=cs.Lognormal(0.8, cov=0.167),
        years=50,
        rtol=1e-3,
    )
    # From `reference` in scripts/accuracy_checks/assessment.py.
    assert abs(result.pf - 1.2034517988100143e-04) <= result.error


def test_a_loose_rtol_holds_with_missed_removals_and_an_uncertain_deterioration():
    result = cs.snow_removal_reliability(
        0.546,
        snow=cs.Gumbel(0.9, cov=0.191),
        resistance=cs.Normal(4.374, cov=0.128),
        permanent=0.757,
        deterioration=cs.Uniform(0.0, 0.287),
        roof_factor=0.8,
        missed=0.05,
        years=50,
        rtol=1e-3,
    )
    # From `reference` in scripts/accuracy_checks/assessment.py.
    assert abs(result.pf - 8.61400850161516e-06) <= result.error
