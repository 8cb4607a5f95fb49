"""Snow removal, against plain quadrature of its definition and a simulation of winters."""

import numpy as np
import pytest
from assessment.plain import NORMAL_GRID, gumbel, integral, lognormal
from scipy import special

import convsf as cs
from convsf.assessment.wording import chance_text, winters_text

TARGET = cs.Target(beta=3.8)
REVERSE = cs.snow_removal_reliability


def roof(unit=1.0, **changes):
    return {
        "snow": cs.Gumbel(0.9 * unit, cov=0.45),
        "resistance": cs.Lognormal(3.2 * unit, cov=0.15),
        "permanent": cs.Normal(0.8 * unit, cov=0.1),
    } | changes


def by_quadrature(cap, years, missed=0.0, zeros=0.0, mean=3.2, mu=(1.0,), shares=(1.0,)):
    """Return E[1 − (1 − p(M))^T], with the roof factor on nodes `mu` of weights `shares`."""
    z, weights = NORMAL_GRID
    resistance, snow = lognormal(mean, 0.15), gumbel(0.9, 0.45)

    def integrand(m):
        density = sum(
            share * each * resistance.pdf(each * m[..., None] + 0.8 + 0.08 * z) @ weights
            for each, share in zip(mu, shares, strict=True)
        )
        p = np.where(m < 0, 1 - (1 - zeros) * snow.cdf(m), (1 - zeros) * snow.sf(m))
        return density * -np.expm1(years * np.log1p(-p * np.where(m < cap, 1.0, missed)))

    return integral(integrand, [*np.arange(-1, 3, 0.125), *np.arange(3, 16, 0.5), min(cap, 15)])


@pytest.mark.parametrize(
    ("beta", "years", "missed", "overshoot", "value"),
    [  # from independent nested quadrature
        (3.8, 50, 0.0, 0.0, 0.9529623516563889),
        (2.8, 15, 0.01, 0.15, 0.9828268717096391),
    ],
)
def test_reference_cases_and_their_errors(beta, years, missed, overshoot, value):
    target = cs.Target(beta=beta, years=years)
    result = cs.snow_removal(
        **roof(), target=target, missed=missed, overshoot=overshoot, rtol=1e-12
    )
    assert result.outcome == "solved"
    assert abs(result.value - value) <= result.error < 1e-12
    assert result.due_per_year == pytest.approx(gumbel(0.9, 0.45).sf(value), rel=1e-11)
    assert abs(result.before.pf - by_quadrature(np.inf, years)) <= result.before.error
    assert abs(result.best.pf - by_quadrature(overshoot, years, missed)) < 1e-11 * result.best.pf


def test_the_answer_in_words_is_rounded_down():
    words = cs.snow_removal(**roof(), target=TARGET).describe("kN/m²")
    assert "of 0.952 kN/m², about every third winter" in words  # from 0.95296


@pytest.mark.parametrize(
    ("threshold", "years", "missed", "zeros", "mean"),
    [
        (1.2, 50, 0.02, 0.0, 3.2),
        (1.2, 1, 0.0, 0.6, 3.2),
        (0.3, 2.5, 0.1, 0.6, 1.1),  # the reserve is negative in one roof in 25
        (0.0, 3, 0.0, 0.6, 1.1),  # the cap falls on the snow-free winters
    ],
)
def test_the_error_of_a_given_threshold_holds(threshold, years, missed, zeros, mean):
    snow = cs.Gumbel(0.9, cov=0.45).with_zeros(zeros)
    model = roof(snow=snow, resistance=cs.Lognormal(mean, cov=0.15))
    plan = REVERSE(threshold, **model, years=years, missed=missed, rtol=1e-11)
    pf = by_quadrature(threshold, years, missed, zeros, mean)
    assert abs(plan.pf - pf) <= plan.error < 1e-11 * pf
    assert plan.due_per_year == pytest.approx((1 - zeros) * gumbel(0.9, 0.45).sf(threshold))


@pytest.mark.parametrize("family", [cs.Lognormal, cs.Normal])
def test_a_random_roof_factor(family):
    z, shares = (each[10:-10:2] for each in NORMAL_GRID)
    mu = (
        0.8 + 0.08 * z
        if family is cs.Normal
        else lognormal(0.8, 0.1).median() * np.exp(z * np.sqrt(np.log1p(0.01)))
    )
    result = cs.snow_removal(**roof(), target=TARGET, roof_factor=family(0.8, cov=0.1))
    pf = by_quadrature(result.value, 50, mu=mu, shares=2 * shares)
    assert pf == pytest.approx(TARGET.pf, rel=1e-10)


def test_a_simulation_of_winters():
    random, size = np.random.default_rng(4), (200_000, 10)
    snow = gumbel(0.9, 0.45).rvs(size, random) * (random.random(size) > 0.2)
    left = np.where(random.random(size) < 0.1, snow, np.minimum(snow, 1.0 + 0.2))
    load = lognormal(0.8, 0.15).rvs(size[0], random) * left.max(axis=1)
    failed = load + random.normal(0.8, 0.08, size[0]) > lognormal(2.4, 0.15).rvs(size[0], random)
    model = roof(
        snow=cs.Gumbel(0.9, cov=0.45).with_zeros(0.2), resistance=cs.Lognormal(2.4, cov=0.15)
    )
    options = {"missed": 0.1, "overshoot": 0.2, "roof_factor": cs.Lognormal(0.8, cov=0.15)}
    plan = REVERSE(1.0, **model, years=10, **options)
    assert plan.pf == pytest.approx(failed.mean(), abs=4 * failed.std() / size[0] ** 0.5)


@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e9])
def test_the_unit_does_not_matter(unit):
    target = cs.Target(beta=2.8, years=15)
    result = cs.snow_removal(**roof(unit), target=target, missed=0.01, overshoot=0.15 * unit)
    assert result.value / unit == pytest.approx(0.9828268717096391, rel=1e-11)


def test_none_needed():
    result = cs.snow_removal(**roof(resistance=cs.Lognormal(9, cov=0.15)), target=TARGET)
    assert (result.outcome, result.value, result.due_per_year) == ("not needed", None, None)
    assert result.after.pf == pytest.approx(by_quadrature(np.inf, 50, mean=9), rel=1e-6)
    assert str(result).startswith("No removal is needed")


@pytest.mark.parametrize(
    ("beta", "missed", "overshoot"),
    [(3.0, 0.01, 0.15), (3.8, 0.0, 1.0), (3.8, 1.0, 0.0)],  # the second has its root below zero
)
def test_none_enough(beta, missed, overshoot):
    target = cs.Target(beta=beta, years=15)
    result = cs.snow_removal(**roof(), target=target, missed=missed, overshoot=overshoot)
    assert (result.outcome, result.value, result.error) == ("not enough", None, None)
    best = -special.ndtri(by_quadrature(overshoot, 15, missed))
    assert result.beta == pytest.approx(best, abs=1e-11)
    assert f"gives only β = {best:.3f}" in str(result)


def test_a_threshold_next_to_zero_is_within_rtol_or_raises():
    near = cs.snow_removal(**roof(), target=TARGET, overshoot=0.95)
    assert abs(near.value - (0.9529623516563889 - 0.95)) <= near.error
    with pytest.raises(cs.AccuracyError, match="the threshold"):
        cs.snow_removal(**roof(), target=TARGET, overshoot=0.95296235, rtol=1e-9)
    rough = cs.snow_removal(**roof(), target=TARGET, overshoot=0.95296235165)
    assert abs(rough.value - 6.3889e-12) <= rough.error
    assert "numerical error of the threshold" in rough.warnings[0]


@pytest.mark.parametrize("resistance", [3.0, 3.1, 2.7])
def test_a_certain_resistance_is_met_from_the_safe_side(resistance):
    model = roof(resistance=resistance, permanent=1.0, roof_factor=0.8, overshoot=0.3)
    result = cs.snow_removal(**model, target=TARGET)
    assert result.value == pytest.approx((resistance - 1) / 0.8 - 0.3, rel=1e-13)
    assert REVERSE(result.value, **model).pf == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"missed": 5}, r"missed is 5, .* give 0.05"),
        ({"overshoot": -0.1}, "overshoot is -0.1"),
        ({"roof_factor": -1}, "roof_factor is -1"),
        ({"roof_factor": cs.Normal(0.8, cov=0.5)}, "roof_factor is Normal"),
        ({"snow": -1}, "snow is"),
        ({"resistance": None}, "resistance is None"),
        ({"years": 0}, "years is 0"),
        ({"threshold": -1}, "threshold is -1"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(cs.InputError, match=message):
        REVERSE(**roof(threshold=1.0) | changes)


def test_chances_in_words():
    winters = {
        0.99: "nearly every",
        0.7: "7 winters in 10",
        0.5: "second",
        0.1: "tenth",
        0.02: "50",
    }
    assert all(words in winters_text(chance) for chance, words in winters.items())
    chances = {
        0.999: "over 99 %",
        0.127: "13 %",
        4.2e-4: "1 in 2,400",
        1e-12: "under 1 in a billion",
    }
    assert {chance: chance_text(chance) for chance in chances} == chances
