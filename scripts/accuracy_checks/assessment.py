"""Compare the errors of proof loads and snow plans with deterioration with plain quadrature.

    python scripts/accuracy_checks/assessment.py [CASES] [FIRST_SEED]

The reference uses SciPy's distributions and fixed product rules in the physical variables. It is
computed with two sizes of rule, and their difference is its own error. The exit code is 1 if any
error is above its estimate.
"""

import itertools
import math
import sys
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import convsf as cs

TOLERANCES = (1e-3, 1e-6, None)


def lognormal(mean: float, cov: float) -> Any:
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.sqrt(1 + cov**2))


def weibull(mean: float, cov: float) -> Any:
    shape = optimize.brentq(
        lambda k: stats.weibull_min(k).std() / special.gamma(1 + 1 / k) - cov, 1, 60, xtol=1e-14
    )
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def gumbel(mean: float, cov: float) -> Any:
    scale = mean * cov * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


FAMILIES = {
    "Lognormal": lognormal,
    "Normal": lambda mean, cov: stats.norm(mean, mean * cov),
    "Weibull": weibull,
    "Gamma": lambda mean, cov: stats.gamma(cov**-2, scale=mean * cov**2),
    "Uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
    "Gumbel": gumbel,
}
Spec = float | tuple[str, float, float]


@dataclass(frozen=True)
class Model:
    """A roof with a `cap`, or a girder with a `test` load."""

    resistance: Spec
    permanent: Spec
    load: Spec | tuple[float, ...]  # one year's; or a record, whose parameters are uncertain
    years: int
    deterioration: Spec = 0.0
    factor: Spec = 1.0
    cap: float | None = None
    missed: float = 0.0
    test: float | None = None
    theta: Spec = 1.0
    past: int = 0

    @property
    def is_record(self) -> bool:
        return not isinstance(self.load[0], str)


def rule(spec: Spec, size: int) -> list[tuple[float, float]]:
    """Return nodes and weights for a variable."""
    if isinstance(spec, float):
        return [(spec, 1.0)]
    if spec[0] == "Uniform":
        nodes, weights = special.roots_sh_legendre(size // 2)
        return list(zip(spec[1] + (spec[2] - spec[1]) * nodes, weights, strict=True))
    z, weights = special.roots_hermitenorm(size)
    law = FAMILIES[spec[0]](*spec[1:])
    values = np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))
    return list(zip(values, weights / weights.sum(), strict=True))


def parameters(model: Model, size: int) -> np.ndarray:
    """Return rows of location, scale, share of zeros and weight: a grid on the likelihood."""
    if not model.is_record:
        law = gumbel(*model.load[1:])
        return np.array([[*law.args, 0.0, 1.0]])
    record = np.array(model.load)
    x, zeros = record[record > 0], int((record == 0).sum())
    step = 16 / size / math.sqrt(x.size)
    scale = x.std() * np.exp(np.arange(-2, 9, 0.7 * step))[:, None]
    centre = -scale * (special.logsumexp(-x / scale, axis=1, keepdims=True) - math.log(x.size))
    loc = centre + scale * np.arange(-6, 2.2, step)
    log_weight = stats.gumbel_r.logpdf(x, loc[..., None], scale[..., None]).sum(-1) + np.log(scale)
    weight = special.softmax(log_weight)  # the prior 1/scale is flat in the logarithm
    shares = [(0.0, 1.0)]
    if zeros:
        nodes, masses = special.roots_jacobi(size // 4, x.size - 0.5, zeros - 0.5)
        shares = list(zip((1 + nodes) / 2, masses / masses.sum(), strict=True))
    keep, scales = weight > 1e-28, np.broadcast_to(scale, loc.shape)
    return np.concatenate(
        [
            np.column_stack([loc[keep], scales[keep], 0 * loc[keep] + p, w * weight[keep]])
            for p, w in shares
        ]
    )


def reference(model: Model, size: int) -> float:
    """Return Pf, given the test and the past years."""
    resistance = FAMILIES[model.resistance[0]](*model.resistance[1:])
    z = np.arange(-14, 8.1, 0.5)  # Φ(−14) is 1e-44, and some models have a Pf of 1e-19
    marks = np.where(z < 0, resistance.ppf(special.ndtr(z)), resistance.isf(special.ndtr(-z)))
    nodes, weights = special.roots_sh_legendre(size // 3)
    future, past = (np.arange(1, n + 1) / model.years for n in (model.years, model.past))
    theta = None if isinstance(model.theta, float) else lognormal(*model.theta[1:])
    loads, failing, known = parameters(model, size), 0.0, 0.0
    rules = (rule(each, size) for each in (model.permanent, model.deterioration, model.factor))
    for (g, wg), (d, wd), (mu, wm) in itertools.product(*rules):
        levels = [0.0] if loads[0, 2] else []
        levels += [] if model.cap is None else [model.cap]
        jumps = [(g + mu * level) / (1 - d * future) for level in levels]
        edges = np.concatenate([marks, *jumps, [g + (model.test or 0.0)]])
        edges = np.unique(np.clip(edges, marks[0], marks[-1]))
        r = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
        weight = wg * wd * wm * (np.diff(edges)[:, None] * weights).ravel() * resistance.pdf(r)
        if model.test is not None:
            weight *= theta.cdf((r - g) / model.test) if theta else r - g > model.test
        coming, earlier = ((r[:, None] * (1 - d * t) - g) / mu for t in (future, -past))
        acting = np.where(coming < (model.cap or math.inf), 1.0, model.missed)
        for loc, scale, zeros, mass in loads:
            chances = []
            for m in (coming, earlier):
                above = -np.expm1(-np.exp((loc - m) / scale))
                chances.append((1 - zeros) * above + zeros * (m < 0))
            survived = mass * weight * np.prod(1 - chances[1], axis=1)
            failing += survived @ -np.expm1(np.log1p(-acting * chances[0]).sum(axis=1))
            known += survived.sum()
    return float(failing / known)


def variable(spec: Spec) -> Any:
    if isinstance(spec, float):
        return spec
    family = getattr(cs, spec[0])
    return family(*spec[1:]) if spec[0] == "Uniform" else family(spec[1], cov=spec[2])


def computed(model: Model, rtol: float | None) -> Any:
    load = cs.fit(model.load).predictive() if model.is_record else variable(model.load)
    common = {
        name: variable(getattr(model, name))
        for name in ("resistance", "permanent", "deterioration")
    }
    common |= {"years": model.years, "rtol": rtol}
    if model.cap is not None:
        factor = variable(model.factor)
        return cs.snow_removal_reliability(
            model.cap, snow=load, roof_factor=factor, missed=model.missed, **common
        )
    common |= {"load_model": variable(model.factor), "test_uncertainty": variable(model.theta)}
    return cs.proof_load_reliability(
        model.test, annual_variable=load, survived_years=model.past, **common
    )


def drawn(seed: int) -> Model:
    """Return a seeded model, with at most two random variables beside resistance and load."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 3)

    record = seed % 5 == 4
    load: Any = ("Gumbel", 0.9, between(0.1, 0.6))
    if record:
        values = gumbel(*load[1:]).rvs(random.choice([12, 20, 40]), random).clip(0.05).round(3)
        load = (*values.tolist(), *[0.0] * int(random.choice([0, 0, 3])))
    share = between(0.02, 0.3)
    spread = {
        "permanent": ("Normal", between(0.5, 1.5), between(0.03, 0.12)),
        "deterioration": ("Uniform", 0.0, share) if seed % 3 else ("Lognormal", share / 2, 0.25),
        "factor": ("Lognormal", 0.8, between(0.05, 0.25)),
    }
    fixed = {"permanent": between(0.5, 1.5), "deterioration": share, "factor": 0.8}
    chosen = random.permutation(list(spread))[: 0 if record else random.integers(1, 3)]
    fields: dict[str, Any] = fixed | {name: spread[name] for name in chosen}
    if seed % 2:
        fields |= {"cap": between(0.5, 2.0), "missed": float(random.choice([0, 0.001, 0.05]))}
    else:
        theta = ("Lognormal", 1.0, between(0.05, 0.15)) if seed % 4 else 1.0
        fields |= {"test": between(1.0, 3.0), "theta": theta, "past": int(random.choice([0, 12]))}
    family = str(random.choice(["Lognormal", "Normal", "Weibull", "Gamma"]))
    years = int(random.choice([3, 8] if record else [5, 15, 50]))
    return Model((family, between(3.2, 5.0), between(0.08, 0.2)), load=load, years=years, **fields)


def main(count: int = 40, first: int = 0) -> int:
    warnings.simplefilter("ignore")
    worst, slowest, widest = 0.0, 0.0, 0.0
    for seed in range(first, first + count):
        model = drawn(seed)
        coarse, exact = reference(model, 24), reference(model, 33)
        ratios = [0.0]
        for rtol in TOLERANCES:
            start = time.process_time()
            try:
                found = computed(model, rtol)
            except cs.AccuracyError as refusal:
                print(f"{seed:3} refused: {refusal}")
                continue
            slowest = max(slowest, time.process_time() - start)
            ratios.append(max(abs(found.pf - exact) - abs(coarse - exact), 0.0) / found.error)
        worst, widest = max(worst, *ratios), max(widest, found.error / found.pf)
        figures = (
            f"Pf {exact:.6e} ± {abs(coarse / exact - 1):.0e}, claimed {found.error / found.pf:.0e}"
        )
        print(f"{seed:3} {figures}, error over estimate {max(ratios):.2f}", flush=True)
    print(f"worst ratio {worst:.2f}; widest estimate {widest:.0e}; slowest {slowest:.1f} s")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
