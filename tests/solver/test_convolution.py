"""Any load against any resistance, held against closed forms and independent quadrature."""

import math
import operator
import pickle
from functools import reduce

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import convsf as cs
from convsf import Frechet, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull
from convsf.laws.convolution import Convolution


def agrees(result, truth, slack=0.0):
    """Within 1e-9, and within the reported error but for the `slack` of the truth itself."""
    assert abs(result.pf - truth) <= result.error + slack * truth
    assert result.error <= 1e-9 * truth


def frame():
    moments = [Lognormal(120, std=12) for _ in range(4)]
    load = 5 * Lognormal(50, std=10) + 5 * Lognormal(40, std=8)
    return load, moments[0] + 2 * moments[1] + 2 * moments[2] + moments[3]


def wide_lognormal():
    load, resistance = stats.lognorm(1.68, scale=math.exp(5.07)), stats.weibull_min(3, scale=250)
    return cs.from_scipy(load), cs.from_scipy(resistance)


# From independent quadrature, good to about 1e-12.
REFERENCE = [
    (lambda: (Normal(20, std=20), Normal(300, std=20)), 2.091912803889707e-23),
    (lambda: (Gumbel(150e6, cov=0.2), Lognormal(355e6, cov=0.07)), 0.0001484212483301823),
    (wide_lognormal, 0.43950022664045885),
    (lambda: (Uniform(0, 1), Uniform(2, 3)), 0.0),
    (lambda: (2 + Gumbel(-1.2, std=0.12), Normal(1.47, std=0.147)), 0.001485043463797254),
    (lambda: (Frechet(1, cov=0.3), Lognormal(8, cov=0.1)), 1.149100626775361e-05),
    (
        lambda: (Normal(75000, std=5000) / (100 * math.pi), Lognormal(300, std=30)),
        0.029198194624830663,
    ),
    (
        lambda: (146.14, Normal(78064, std=11710) * Normal(0.0104, std=0.00156)),
        1.4532946550025407e-07,
    ),
    (frame, 0.0007897937100100857),
]


@pytest.mark.parametrize(("model", "pf"), REFERENCE)
def test_reference_values(model, pf):
    agrees(cs.failure_probability(*model()), pf)


@pytest.mark.parametrize(("model", "pf"), REFERENCE)
def test_twelve_digits_can_be_asked_for(model, pf):
    assert cs.failure_probability(*model(), rtol=1e-12).pf == pytest.approx(pf, rel=2e-12, abs=0)


def test_impossible_and_certain_failure():
    never = cs.failure_probability(Gumbel(1, cov=0.4).capped(2), 2 + Lognormal(1, cov=0.1))
    assert (never.pf, never.beta, never.error) == (0, math.inf, 0)
    always = cs.failure_probability(Uniform(2, 3), Uniform(0, 1))
    assert (always.pf, always.beta) == (1, -math.inf)
    assert cs.failure_probability(1.0, 1.0).pf == 0  # failure is load > resistance


def test_near_certain_failure_keeps_beta_and_reports_its_rounding():
    result = cs.failure_probability(Normal(20, std=1), Normal(0, std=2))
    assert result.beta == pytest.approx(-20 / math.sqrt(5), rel=1e-12)
    assert result.error >= 1e-19


def gamma_sum(count):
    """The square root of a square hides that gamma variables of one scale add in closed form."""
    terms = [(Gamma.from_parameters(shape=5, scale=1) ** 2) ** 0.5 for _ in range(count)]
    return reduce(operator.add, terms)


def gamma_against_gamma(load_shape, resistance_shape, scale):
    with mp.workdps(40):
        share = 1 / (1 + mp.mpf(scale))
        return float(mp.betainc(resistance_shape, load_shape, 0, share, regularized=True))


@pytest.mark.parametrize("scale", [3, 30, 300])
def test_an_expression_reaches_1e_30(scale):
    truth = gamma_against_gamma(15, 16, scale)
    assert scale < 300 or 1e-32 < truth < 1e-30
    agrees(
        cs.failure_probability(gamma_sum(3), Gamma.from_parameters(shape=16, scale=scale)), truth
    )


def test_two_plain_variables_reach_much_further():
    agrees(cs.failure_probability(Normal(0, std=3), Normal(170, std=4)), float(mp.ncdf(-34)))


def test_beyond_the_limits_is_refused():
    with pytest.raises(cs.AccuracyError, match="too small to resolve"):
        cs.failure_probability(gamma_sum(3), Gamma.from_parameters(shape=16, scale=1e5))
    with pytest.raises(cs.AccuracyError, match="too small to resolve"):
        cs.failure_probability(Normal(0, std=3), Normal(300, std=4))
    with pytest.raises(cs.AccuracyError, match="rtol"):
        cs.failure_probability(Uniform(0, 1), Uniform(1 - 1e-11, 2), rtol=1e-9)
    with pytest.raises(cs.InputError, match="at most 200 random variables"):
        gamma_sum(201)
    with pytest.raises(cs.InputError, match="one inside another"):
        reduce(lambda x, _: x.maximum(1.01) + 1, range(200), Weibull(1, cov=0.1))


@pytest.fixture
def integrals(monkeypatch):
    """Count the convolution integrals, which are what a result costs."""
    count, tail = [0], Convolution.tail_within

    def counted(self, w, *args, **options):
        count[0] += len(w)
        return tail(self, w, *args, **options)

    monkeypatch.setattr(Convolution, "tail_within", counted)
    return count


def test_thirty_terms_are_exact_at_linear_cost(integrals):
    resistance = Gamma.from_parameters(shape=100, scale=3)
    cs.failure_probability(gamma_sum(7), resistance)
    seven, integrals[0] = integrals[0], 0
    agrees(cs.failure_probability(gamma_sum(30), resistance), gamma_against_gamma(150, 100, 3))
    assert integrals[0] / 29 < 1.5 * seven / 6


def test_a_loose_tolerance_takes_fewer_integrals(integrals):
    """Two variable loads with their model factors."""
    counts = []
    for rtol in (1e-3, 1e-6, 1e-9):
        snow = Lognormal(0.8, cov=0.25) * Gumbel(0.8, cov=0.2)
        wind = Lognormal(0.97, cov=0.26) * Gumbel(0.4, cov=0.35)
        load = Normal(1, cov=0.08) * (Normal(1, cov=0.1) + snow + wind)
        integrals[0] = 0
        resistance = Normal(1.1, cov=0.08) * Lognormal(5, cov=0.15)
        result = cs.failure_probability(load, resistance, rtol=rtol)
        assert abs(result.pf - 2.549822297e-5) <= result.error + 5e-15
        counts.append(integrals[0])
    assert counts[0] < counts[1] < counts[2] < 1000


def test_gamma_variables_of_one_scale_need_no_table(integrals):
    squares = sum(0.1 * Normal(0, std=1) ** 2 for _ in range(99))
    agrees(cs.failure_probability(squares, 15), float(mp.gammainc(49.5, 75, regularized=True)))
    assert integrals[0] == 0


def test_two_histograms_are_not_tabulated_together(integrals):
    counts, edges = np.arange(1.0, 21), np.arange(21.0)
    first, second = (cs.from_scipy(stats.rv_histogram((counts, k * edges))) for k in (1, 0.7))
    # For each pair of bins, the second difference of the second integral of Φ.
    z = (edges[:, None] + 0.7 * edges - 45) / 4
    twice = ((z * z + 1) * stats.norm.cdf(z) + z * stats.norm.pdf(z)) / 2
    truth = counts @ np.diff(np.diff(twice), axis=0) @ counts * 16 / 0.7 / counts.sum() ** 2
    agrees(cs.failure_probability(first + second, Normal(45, std=4)), truth, 1e-12)
    assert integrals[0] < 1000


def test_thirty_factors(integrals):
    # −ln of a product of uniform variables is a gamma variable.
    product = reduce(operator.mul, [Uniform(0, 1) for _ in range(30)])
    agrees(
        cs.failure_probability(product, 1e-4),
        float(mp.gammainc(30, 0, -mp.log(1e-4), regularized=True)),
    )
    assert integrals[0] < 30 * 1500


def test_deep_nesting_finishes_and_is_right():
    def nested(scale):
        x = Gumbel(scale, cov=0.2)
        for _ in range(5):
            x = (x + Weibull(scale, cov=0.2)) * Gamma(0.5, cov=0.1)
        return x

    x = nested(1.0)
    pf = cs.failure_probability(x, 1.5).pf
    assert pf == pytest.approx(cs.failure_probability(nested(1e6), 1.5e6).pf, rel=1e-11)
    # The variance is exact algebra on the parts; the table's comes from integrating it.
    assert x.truncated(upper=1e3).std == pytest.approx(x.std, rel=1e-9)


def test_atoms_on_both_sides():
    load, resistance = Uniform(0, 4).capped(2), Uniform(1, 3).capped(2)
    # Only a resistance below its cap can be exceeded: ∫ from 1 to 2 of (1 − r/4)/2.
    agrees(cs.failure_probability(load, resistance), 5 / 16)
    agrees(cs.failure_probability(load + 0.5, resistance), 3 / 8 + 5 / 16)
    agrees(cs.failure_probability(Uniform(2, 3).with_zeros(0.3), Uniform(-1, 1)), 0.85)
    agrees(cs.failure_probability(Uniform(0, 4).capped(1, missed=0.1), Uniform(2, 3)), 0.0375)


def test_truncation_just_below_an_atom():
    resistance = Uniform(0, 4).capped(2).truncated(lower=1.999)
    strip = 2 - 1.999
    truth = (2 * 0.5 + strip * (0.5 + strip / 8)) / (2 + strip)
    agrees(cs.failure_probability(Uniform(0, 4).capped(3, 0.1), resistance), truth, 1e-15)


@pytest.mark.parametrize("w", [1e-9, 3e-7, 1e-4])
def test_a_narrow_feature_beside_a_panels_end_is_not_missed(w):
    # A·B ≤ w changes over a width of about w in A, at A = 0. B is a cap with a little below it.
    product = Uniform(-1, 1) * Uniform(1, 3).capped(2)
    truth = 0.5 - w / 2 * (math.log(2) / 2 + 0.25)
    agrees(cs.failure_probability(product, w), truth, 3e-16)


def test_a_product_that_all_but_ends_at_zero():
    # The normal factor is 1 but for 1e-9, and negative too seldom to count.
    resistance = 1 + Normal(1, std=1e-9) * Gamma.from_parameters(shape=0.5, scale=1)
    # P(R < L) for L uniform from 0 to 2 is half the integral of erf(√x) from 0 to 1.
    truth = float(mp.quad(lambda x: mp.erf(mp.sqrt(x)), [0, 1]) / 2)
    agrees(cs.failure_probability(Uniform(0, 2), resistance), truth, 1e-15)


def test_negative_variables_and_a_divisor_that_can_be_zero():
    ratio = Normal(0, std=1) / Normal(0, std=1)  # Cauchy
    for x in (-3.0, 0.5, 1e6):
        agrees(cs.failure_probability(ratio, x), float(mp.acot(x) / mp.pi % 1))
    with pytest.raises(cs.InputError, match="divisor is zero"):
        _ = (1 / Gumbel(1, cov=0.3).with_zeros(0.1)).support
    # A difference of two Gumbel variables with one scale is logistic.
    first, second = (Gumbel.from_parameters(loc=loc, scale=2) for loc in (-50, -10))
    agrees(cs.failure_probability(first, second), 1 / (1 + math.exp(20)))


def test_required_factor_of_two_lognormals():
    load = Lognormal.from_parameters(log_mean=3, log_std=0.3)
    resistance = Lognormal.from_parameters(log_mean=1, log_std=0.4)
    factor = cs.required_factor(load, resistance, cs.Target(beta=4), rtol=1e-12)
    assert abs(factor.value - math.exp(4)) <= factor.error


def test_a_target_that_no_factor_reaches():
    with pytest.raises(cs.AccuracyError, match=r"stays below 3\.33"):
        cs.required_factor(Gumbel(1, cov=0.2), Normal(1, cov=0.3), cs.Target(beta=4))
    with pytest.raises(cs.AccuracyError, match="mostly zero or less"):
        cs.required_factor(Gumbel(1, cov=0.2), -1, cs.Target(beta=4))


def test_a_variable_is_never_taken_as_independent_of_itself():
    theta, g, q = (
        Lognormal(1, cov=0.1, name="θ"),
        Normal(1, cov=0.1, name="G"),
        Gumbel(1, cov=0.3, name="Q"),
    )
    once = cs.failure_probability(theta * (g + q), 5)
    agrees(cs.failure_probability(theta * g + theta * q, 5), once.pf)
    agrees(
        cs.failure_probability(g + q, 5 * theta - g),
        cs.failure_probability(2 * g + q, 5 * theta).pf,
    )
    with pytest.raises(cs.InputError, match="how they vary together is not defined"):
        cs.failure_probability(q.maximum(50), q.capped(3) + 1)
    agrees(cs.failure_probability(g, g.independent_copy()), 0.5)


def test_pickling_keeps_values_and_identity():
    g = Normal(1, cov=0.1)
    load = (g + Gumbel(1, cov=0.3).capped(3, 0.1)) * cs.from_scipy(stats.t(9, 1, 0.02))
    before = cs.failure_probability(load, Weibull(6, cov=0.1))
    g_again, load_again = pickle.loads(pickle.dumps((g, load)))
    assert cs.failure_probability(load_again, Weibull(6, cov=0.1)) == before
    assert g_again.basics == g.basics < load_again.basics


def test_atoms_that_differ_by_rounding_alone_are_refused():
    load = Gumbel(2, cov=0.2).capped(2.1)
    assert cs.failure_probability(load, 2.1).pf == 0
    with pytest.raises(cs.AccuracyError, match=r"2\.0999999999999996, so rounding alone"):
        cs.failure_probability(load, 1.5 * 1.4)


def test_the_error_covers_the_last_bits_of_a_weibull_shape():
    with mp.workdps(30):
        power = mp.findroot(
            lambda t: mp.gamma(1 + 2 * t) / mp.gamma(1 + t) ** 2 - 1 - mp.mpf(0.6655) ** 2, 0.6
        )
        for level in (30, 50, 80, 120):
            truth = mp.exp(-((level * mp.gamma(1 + power) / 9.883) ** (1 / power)))
            agrees(cs.failure_probability(Weibull(9.883, cov=0.6655), level), float(truth))


def test_a_histogram_of_many_bins_plus_a_uniform_variable():
    """A table of the sum would have 200 kinks, take seconds, and keep only three digits."""
    counts, edges = np.histogram(np.random.default_rng(0).gumbel(10, 2, 2000), 100)
    load = cs.from_scipy(stats.rv_histogram((counts, edges), density=False)) + cs.Uniform(0, 3)
    result = cs.failure_probability(load, cs.Normal(35, std=4))

    def twice_integrated(x):  # Φ((x − 35)/4), twice in x
        z = (x - 35) / 4
        return 8 * ((z * z + 1) * stats.norm.cdf(z) + z * stats.norm.pdf(z))

    by_bin = np.diff(twice_integrated(edges + 3) - twice_integrated(edges)) / (3 * np.diff(edges))
    assert result.pf == pytest.approx(counts @ by_bin / counts.sum(), rel=1e-10, abs=0)
    assert result.error < 1e-9 * result.pf
