"""Functions, extremes and mixtures of laws, against closed forms."""

import copy
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from convsf import InputError
from convsf.laws import algebra
from convsf.laws.convolution import Convolution
from convsf.laws.elementary import ConstantLaw, LognormalLaw, NormalLaw, UniformLaw
from convsf.laws.extremes import GumbelLaw
from convsf.laws.functions import FUNCTIONS
from convsf.laws.student import StudentLaw


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"), mp.workdps(60):
        yield


def holds(law, x, side, truth, rtol=1e-11):
    """The tail is within its error, the error is small, and the quantile leads back."""
    p, error = law.tail_and_error(np.array([float(x)]), side)
    assert abs(p[0] - truth) <= error[0] <= rtol * truth
    assert law.quantile_at(law.score_at(x)) == pytest.approx(x, rel=1e-9, abs=0)


def gumbel_cdf(x):
    return mp.exp(-mp.exp(-mp.mpf(x)))


N = NormalLaw(1.0, 2.0)
CASES = [
    (lambda: algebra.absolute(N), 20, -1.0, lambda: mp.ncdf(-9.5) + mp.ncdf(-10.5)),
    (lambda: algebra.absolute(N), 1e-20, 1.0, lambda: 1e-20 * mp.npdf(0.5)),
    (lambda: algebra.absolute(NormalLaw(0.0, 1.0)), 3, -1.0, lambda: 2 * mp.ncdf(-3)),
    (lambda: algebra.power(N, 2), 9, 1.0, lambda: mp.ncdf(1) - mp.ncdf(-2)),
    (lambda: algebra.power(NormalLaw(0.0, 2.0), 2), 100, -1.0, lambda: 2 * mp.ncdf(-5)),
    (lambda: algebra.power(N, -2), 0.25, -1.0, lambda: mp.ncdf(0.5) - mp.ncdf(-1.5)),
    (lambda: algebra.power(N, 3), -1000, 1.0, lambda: mp.ncdf(-5.5)),
    (lambda: algebra.power(N, -3), -0.125, 1.0, lambda: mp.ncdf(-0.5) - mp.ncdf(-1.5)),
    (lambda: algebra.monotone(GumbelLaw(0.0, 1.0), "exp"), 0.01, 1.0, lambda: mp.exp(-100)),
    (lambda: algebra.monotone(N, "exp"), 1e9, -1.0, lambda: mp.ncdf((1 - mp.log(1e9)) / 2)),
    (lambda: algebra.monotone(UniformLaw(0.0, 1.0), "log"), -50, 1.0, lambda: mp.exp(-50)),
    (lambda: algebra.monotone(LognormalLaw(1.0, 2.0), "log"), 8, -1.0, lambda: mp.ncdf(-4)),
    (
        lambda: algebra.max_of(N, GumbelLaw(0.0, 1.0)),
        -2,
        1.0,
        lambda: mp.ncdf(-1.5) * gumbel_cdf(-2),
    ),
    (
        lambda: algebra.max_of(N, GumbelLaw(0.0, 1.0)),
        17,
        -1.0,
        lambda: 1 - mp.ncdf(8) * gumbel_cdf(17),
    ),
    (lambda: algebra.min_of(N, UniformLaw(0.0, 4.0)), 3, -1.0, lambda: mp.ncdf(-1) / 4),
    (lambda: algebra.max_of(N, ConstantLaw(3.0)), 3, 1.0, lambda: mp.ncdf(1)),
    (lambda: algebra.min_of(ConstantLaw(3.0), N), -9, 1.0, lambda: mp.ncdf(-5)),
    (
        lambda: algebra.mixture([N, NormalLaw(200.0, 1.0)], [1, 1e-12]),
        201,
        -1.0,
        lambda: mp.ncdf(-1) / (1e12 + 1),
    ),
]


@pytest.mark.parametrize(("make", "x", "side", "truth"), CASES)
def test_tails_of_derived_laws(make, x, side, truth):
    law = make()
    for each in (law, copy.deepcopy(law), pickle.loads(pickle.dumps(law))):
        holds(each, x, side, float(truth()))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_its_inverse_and_slope(name):
    law = pickle.loads(pickle.dumps(algebra.monotone(UniformLaw(0.25, 0.75), name)))
    function = getattr(np, name)
    holds(law, function(0.375), FUNCTIONS[name].direction, 0.25)
    slope = abs(function(0.375 + 1e-6) - function(0.375 - 1e-6)) / 2e-6
    assert np.exp(law.log_density(function(np.array([0.375])))) == pytest.approx(2 / slope)
    assert law.tail(np.array([-9.0, 9.0]), 1.0).tolist() == [0, 1]


def test_a_function_outside_its_domain_is_refused():
    with pytest.raises(InputError, match=r"outside that range with probability 0\.31"):
        algebra.monotone(N, "log")
    with pytest.raises(InputError, match="infinite"):
        algebra.monotone(algebra.with_zeros(LognormalLaw(1.0, 1.0), 0.5), "log")


def test_derived_laws_in_a_convolution():
    larger = algebra.max_of(UniformLaw(0.0, 1.0), UniformLaw(0.0, 1.0))
    gapped = algebra.mixture([UniformLaw(-1.0, 0.0), UniformLaw(-3.0, -2.0)], [1, 1])
    for pair in ((larger, gapped), (gapped, larger)):
        p, error = Convolution(*pair, False).tail(np.zeros(1), -np.ones(1))
        assert abs(p[0] - 1 / 3) <= error[0] < 1e-12


@pytest.mark.parametrize("freedom", [0.5, 1, 2.5, 7, 40, 101, 3000])
def test_students_law(freedom):
    law, nu = StudentLaw(freedom), mp.mpf(freedom)
    for z in (0.01, 0.7, 2, 4, 6, 7.5, 9, 14, 24):
        x = law.quantile_at(z)
        truth = float(mp.betainc(nu / 2, 0.5, 0, nu / (nu + mp.mpf(x) ** 2), regularized=True) / 2)
        assert truth == pytest.approx(special.ndtr(-z), rel=1e-11)
        holds(law, x, -1.0, truth)
        holds(law, -x, 1.0, truth)


def test_a_lognormal_of_students_law_as_a_resistance():
    law = algebra.monotone(algebra.affine(StudentLaw(1), 0.5), "exp")
    holds(law, 1e-100, 1.0, math.atan(0.5 / math.log(1e100)) / math.pi)


@pytest.mark.parametrize("std", [0.02, 0.4])
def test_the_inverse_of_a_product_is_negative_as_often_as_its_factor(std):
    product = algebra.multiply(NormalLaw(1.0, std), LognormalLaw(1.0, 0.2))
    inverse = algebra.power(product, -1.0)
    assert ("_fit" in vars(product)) == (std > 0.1)  # a factor far from 0 needs no table for that

    def above(z):  # 0 < N·L < 1/1.5, given the score of L
        return mp.npdf(z) * (mp.ncdf((mp.exp(-0.2 * z) / 1.5 - 1) / std) - mp.ncdf(-1 / std))

    with mp.workdps(15):
        expected = [float(mp.ncdf(-1 / std)), float(mp.quad(above, np.linspace(-9, 9, 73)))]
    tails = inverse.tail(np.array([0.0, 1.5]), np.array([1.0, -1.0]))
    assert tails == pytest.approx(expected, rel=1e-9, abs=1e-300)
