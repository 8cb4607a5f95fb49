"""The benchmark's parts on costly models, where the calls count, and on a histogram."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import convsf as cs
from benchmarks import peers
from benchmarks.limit_states import BEAM, COLUMN, Model
from benchmarks.tools import checked, duration, ratio, size, table, timed

_MOST_OVER_A_PEER = 1.3  # FORM's calls


def _small_beam(fy, fc, d, G, Q):
    return 1500 * fy * (d - 1500 * fy / (510 * fc)) / 1e6 - (G + Q) * 6**2 / 8


def _small_beam_pf() -> float:
    """The Gumbel load in closed form, and the other four by a Gauss–Hermite product rule."""
    nodes, weights = special.roots_hermitenorm(24)
    variables = list(SMALL_BEAM.moments.values())
    z, scale = np.ix_(*[nodes] * 4), variables[4][2] * np.sqrt(6) / np.pi
    x = [mean + std * z[i] for i, (_, mean, std) in enumerate(variables[:4])]
    for i, (_, mean, std) in enumerate(variables[:2]):
        log_std = np.sqrt(np.log1p((std / mean) ** 2))
        x[i] = mean * np.exp(log_std * z[i] - log_std**2 / 2)
    failing = stats.gumbel_r.sf(
        _small_beam(*x, 0) / 4.5, variables[4][1] - np.euler_gamma * scale, scale
    )
    return float(functools.reduce(np.dot, [weights / weights.sum()] * 4, failing))


SMALL_BEAM = Model(
    "",
    _small_beam,
    {name: BEAM.given[name] for name in ("fy", "fc", "d", "G", "Q")},
    np.nan,
)


def _counted(model: Model, solve: Callable[[Any], Any], digits: int = 17) -> tuple[int, Any]:
    """Return the points that `solve` asked a function for, and its result."""
    points = []

    def margin(**inputs: Any) -> Any:
        values = model.function(**inputs)
        points.append(np.size(values))
        # What is printed is a result with its allowed value still in it.
        return values if digits > 16 else float(f"{values + 1000:.{digits}g}") - 1000

    result = solve(margin)
    return sum(points), result


def calls() -> None:
    """The calls of a Python function, and the time around them, beside both peers' FORM."""
    rows, limit = [], size(300, 60)
    small = SMALL_BEAM._replace(pf=_small_beam_pf())
    for name, model in (("Beam, 5 variables", small), ("Beam, 9", BEAM), ("Column, 8", COLUMN)):

        def own(method: Any, model: Model = model, **options: Any) -> Callable[[Any], Any]:
            return lambda margin: method(margin, model.variables(), **options)

        forms = {"OpenTURNS FORM": peers.openturns_function_beta}
        forms |= {"Pystra FORM": peers.pystra_beta} if peers.pystra else {}
        ways = {k: (functools.partial(x, variables=model.moments), 17) for k, x in forms.items()}
        exact = own(cs.reliability, max_evaluations=limit)
        ways |= {
            "`cs.fosm`": (own(cs.fosm), 17),
            "`cs.form`": (own(cs.form, max_evaluations=300), 17),
            "`cs.sorm`": (own(cs.sorm, max_evaluations=300), 17),
            "`cs.reliability`": (exact, 17),
            "the same, five digits": (exact, 5),
        }
        runs = timed(3, *(functools.partial(_counted, model, *way) for way in ways.values()))
        fewest = min(count for _, (count, _) in runs[: len(forms)])
        for index, (way, (seconds, (count, result))) in enumerate(zip(ways, runs, strict=True)):
            pf = special.ndtr(-getattr(result, "beta", result))
            stated = getattr(result, "error", np.inf) / model.pf
            if way == "`cs.form`" and count > _MOST_OVER_A_PEER * fewest:
                sys.exit(f"FORM takes {count} calls for {name}, and the better peer {fewest}")
            error = checked(f"{name} by {way}", pf / model.pf - 1, stated)
            cells = count, duration(seconds), f"{stated:.0e}" if stated < np.inf else "", error
            rows.append(("" if index else name, way, *cells))
    table("Costly models", "Model | Route | Calls | Time | Stated error of Pf | True one", rows)


def histogram() -> None:
    """A histogram plus a uniform variable against a normal one, which has a closed form."""
    rows = []
    for bins in (10, 100, 1000)[: size(3, 2)]:
        counts, edges = np.histogram(np.random.default_rng(0).gumbel(10, 2, 2000), bins)

        def solve(given: tuple = (counts, edges)) -> float:
            load = cs.from_scipy(stats.rv_histogram(given, density=False)) + cs.Uniform(0, 3)
            return cs.failure_probability(load, cs.Normal(35, std=4)).pf

        z = (np.array([edges + 3, edges]) - 35) / 4
        upper, lower = 8 * ((z * z + 1) * stats.norm.cdf(z) + z * stats.norm.pdf(z))
        exact = counts @ (np.diff(upper - lower) / (3 * np.diff(edges))) / counts.sum()
        form = functools.partial(peers.openturns_form_pf, BEAM.formula, BEAM.moments)
        (seconds, pf), (peer, _) = timed(11, solve, form)
        error = checked(f"{bins} bins", pf / exact - 1, 1e-9)
        rows.append((bins, duration(seconds), ratio(seconds / peer), error))
    header = "Bins | Time | Over the beam's FORM | True relative error of Pf"
    table("A histogram plus a uniform variable", header, rows)
