"""The routes to a factor or a failure probability that people use today, for the benchmark to time.

Pystra and OpenTURNS are only run here; the package does not depend on them.
"""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot
from scipy import integrate, optimize, special

import convsf as cs

try:
    import pystra
except ImportError:  # it needs Python 3.12
    pystra = None

ot.Log.Show(ot.Log.ERROR)  # it reports each gradient that it takes by differences

Moments = dict[str, tuple[str, float, float]]  # each variable's family, mean and deviation

TARGET = cs.Target(beta=4.7, years=1).over(50)
_SCALE = 0.4 * math.sqrt(6) / math.pi
_SCALE /= 1 + _SCALE * (-math.log(-math.log(0.98)) - np.euler_gamma)
GUMBEL = 1 + _SCALE * (math.log(-math.log(0.98)) + math.log(5)), _SCALE  # 5-year loc and scale
_SCORES = np.linspace(-8.5, 6.0, 80)
_WEIGHTS = np.exp(-0.5 * _SCORES**2) * (_SCORES[1] - _SCORES[0]) / math.sqrt(2 * math.pi)


def resistance(cov: Any, ratio: Any) -> tuple[Any, Any]:
    """Return the median and the logarithmic spread of Ed·M in the default situation."""
    log_std = np.sqrt(np.log1p(cov * cov))
    return (1.35 * (1 - ratio) + 1.5 * ratio) * np.exp(-special.ndtri(0.05) * log_std), log_std


def _root(beta_at: Callable[[float], float], xtol: float) -> float:
    return optimize.brentq(lambda factor: beta_at(factor) - TARGET.beta, 0.8, 1.8, xtol=xtol)


def openturns_convolution(cov: float, ratio: float) -> float:
    """The combined load's tail from OpenTURNS, on 80 normal scores of the material."""
    median, log_std = resistance(cov, ratio)
    load = ot.Normal(1.0, 0.1) * (1 - ratio) + ot.Gumbel(GUMBEL[1], GUMBEL[0]) * ratio
    strengths = (median * np.exp(log_std * _SCORES))[:, None]

    def beta_at(factor: float) -> float:
        tail = np.asarray(load.computeComplementaryCDF(factor * strengths)).ravel()
        return -special.ndtri(max(_WEIGHTS @ tail, 1e-300))

    return _root(beta_at, 1e-9)


def openturns_form(cov: float, ratio: float) -> float:
    """FORM in OpenTURNS."""
    median, log_std = resistance(cov, ratio)
    material = ot.LogNormal(math.log(median), log_std)
    joint = ot.JointDistribution([material, ot.Normal(1.0, 0.1), ot.Gumbel(GUMBEL[1], GUMBEL[0])])

    def beta_at(factor: float) -> float:
        margin = ot.SymbolicFunction(["m", "g", "q"], [f"{factor}*m - {1 - ratio}*g - {ratio}*q"])
        output = ot.CompositeRandomVector(margin, ot.RandomVector(joint))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        analysis = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0))
        analysis.run()
        return analysis.getResult().getHasoferReliabilityIndex()

    return _root(beta_at, 1e-6)


def _openturns_event(formula: Any, variables: Moments) -> tuple[Any, Any]:
    """Return the event of failure, and a search for its design point from the means."""
    families = {
        "Normal": ot.Normal,
        "Lognormal": lambda mean, std: ot.LogNormalMuSigma(mean, std, 0.0).getDistribution(),
        "Gumbel": lambda mean, std: ot.GumbelMuSigma(mean, std).getDistribution(),
    }
    joint = ot.JointDistribution([families[kind](*rest) for kind, *rest in variables.values()])
    if callable(formula):
        margin = ot.PythonFunction(
            len(variables), 1, lambda x: [formula(**dict(zip(variables, x, strict=True)))]
        )
    else:
        margin = ot.SymbolicFunction(list(variables), [re.sub(r"\bpi\b", "pi_", formula)])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    return solver, ot.ThresholdEvent(output, ot.Less(), 0.0)


def _result(analysis: Any) -> Any:
    analysis.run()
    return analysis.getResult()


def openturns_form_pf(formula: str, variables: Moments) -> float:
    """FORM in OpenTURNS, on a formula."""
    return _result(ot.FORM(*_openturns_event(formula, variables))).getEventProbability()


def openturns_function_beta(margin: Callable[..., Any], variables: Moments) -> float:
    """FORM in OpenTURNS, on a Python function."""
    return _result(ot.FORM(*_openturns_event(margin, variables))).getHasoferReliabilityIndex()


def openturns_sorm_pf(formula: str, variables: Moments) -> float:
    """SORM in OpenTURNS, by Breitung's formula."""
    return _result(ot.SORM(*_openturns_event(formula, variables))).getEventProbabilityBreitung()


def openturns_sampling_pf(formula: str, variables: Moments, cov: float, seed: int) -> float:
    """Importance sampling around FORM's design point, until the estimate's CoV is `cov`."""
    ot.RandomGenerator.SetSeed(seed)
    sampling = ot.PostAnalyticalImportanceSampling(
        _result(ot.FORM(*_openturns_event(formula, variables)))
    )
    sampling.setMaximumCoefficientOfVariation(cov)
    sampling.setBlockSize(500)
    sampling.setMaximumOuterSampling(10**6)
    return _result(sampling).getProbabilityEstimate()


def pystra_beta(margin: Callable[..., Any], variables: Moments) -> float:
    """FORM in Pystra, on variables given by family, mean and standard deviation."""
    model = pystra.StochasticModel()
    for name, (family, mean, std) in variables.items():
        model.add_variable(getattr(pystra, family)(name, mean, std))
    return float(pystra.FORM(model, pystra.LimitState(margin)).run().beta)


def pystra_form(cov: float, ratio: float) -> float:
    """FORM in Pystra."""
    median, log_std = resistance(cov, ratio)
    mean = median * math.exp(0.5 * log_std**2)
    variables = {
        "m": ("Lognormal", mean, cov * mean),
        "g": ("Normal", 1.0, 0.1),
        "q": ("Gumbel", GUMBEL[0] + np.euler_gamma * GUMBEL[1], GUMBEL[1] * math.pi / math.sqrt(6)),
    }

    def beta_at(factor: float) -> float:
        return pystra_beta(lambda m, g, q: factor * m - (1 - ratio) * g - ratio * q, variables)

    return _root(beta_at, 1e-6)


def nested_quad(cov: float, ratio: float) -> float:
    """Two nested calls of `scipy.integrate.quad`, on plain Python functions."""
    median, log_std = resistance(cov, ratio)
    loc, scale = GUMBEL

    def exceedance(load: float) -> float:
        def given(z: float) -> float:
            reduced = ((load - (1 - ratio) * (1 + 0.1 * z)) / ratio - loc) / scale
            return -math.expm1(-math.exp(min(-reduced, 50))) * math.exp(-0.5 * z * z)

        return integrate.quad(given, -9, 9, epsabs=1e-15, epsrel=1e-9)[0]

    def beta_at(factor: float) -> float:
        def given(z: float) -> float:
            return exceedance(factor * median * math.exp(log_std * z)) * math.exp(-0.5 * z * z)

        pf = integrate.quad(given, -9, 9, epsabs=0, epsrel=1e-9)[0] / (2 * math.pi)
        return -special.ndtri(pf)

    return _root(beta_at, 1e-9)


FASTEST = "OpenTURNS convolution"
ROUTES: dict[str, Callable[[float, float], float]] = {
    FASTEST: openturns_convolution,
    "OpenTURNS FORM": openturns_form,
    **({"Pystra FORM": pystra_form} if pystra else {}),
    "nested quad": nested_quad,
}
