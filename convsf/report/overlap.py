"""Load and resistance on one axis, and the values at which failures happen."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from convsf.direct import ComparedReliability, SituationReliability
from convsf.direct.periods import load_text
from convsf.document import years_text
from convsf.laws.base import Law
from convsf.library.typed import as_variable
from convsf.model import Distribution
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.digits import supported
from convsf.report.canvas import line_style, new_figure, plot
from convsf.solver import Reliability, failure_probability

__all__ = ["plot_overlap"]

_BODY = 3.0  # normal scores either side of the median that are always in view
_POINTS = 500
_VISIBLE = 0.01  # the failure density is in view where it is above this share of its peak


def _density(law: Law, x: Array) -> Array:
    return np.nan_to_num(np.exp(law.log_density(x)), posinf=0.0)


def _failure_density(
    load: Distribution, resistance: Distribution, x: Array
) -> tuple[str, Array] | None:
    """Return a curve whose area is Pf, with its formula; or None, if there is no such curve."""
    if load.basics & resistance.basics:
        return None
    if not load.law.atoms.size:
        return "load density × P(resistance < x)", _density(load.law, x) * resistance.law.tail(
            x, 1.0
        )
    if not resistance.law.atoms.size:
        return "resistance density × P(load > x)", _density(resistance.law, x) * load.law.tail(
            x, -1.0
        )
    return None


def grid(load: Distribution, resistance: Distribution, reach: float) -> Array:
    """Return points that resolve each variable, however narrow, and the failures between them."""
    laws = load.law, resistance.law
    marks = np.array([law.quantile(np.array([-_BODY, -1, 1, _BODY])) for law in laws])
    # A long tail would squeeze everything else into a corner.
    allowed = 3 * (marks[:, 2] - marks[:, 1])
    allowed[allowed == 0] = np.inf
    low = np.maximum(marks[:, 0], marks[:, 1] - allowed).min()
    high = np.minimum(marks[:, 3], marks[:, 2] + allowed).max()
    tails = np.concatenate([law.quantile(np.linspace(-reach, reach, _POINTS // 2)) for law in laws])
    if failures := _failure_density(load, resistance, tails):
        seen = tails[failures[1] > _VISIBLE * failures[1].max()]
        low, high = seen.min(initial=low), seen.max(initial=high)
    pad = 0.05 * (high - low or abs(high) or 1.0)
    kinks = np.concatenate([law.kinks for law in laws])
    even = np.linspace(low - pad, high + pad, _POINTS)
    x = np.concatenate([even, tails, kinks - 1e-6 * pad, kinks + 1e-6 * pad])
    return np.unique(x[(x >= even[0]) & (x <= even[-1])])


def draw_variable(axes: Axes, x: Array, name: str, law: Law, style: int) -> None:
    if (density := _density(law, x)).any():
        axes.plot(x, density, label=name, **line_style(style))
    for value, mass in zip(law.atoms, law.masses, strict=True):
        chance = f", with probability {mass:.2g}" if mass < 1 else ""
        axes.axvline(value, label=f"{name} = {value:.4g}{chance}", lw=2.5, **line_style(style))


def _figures(result: Reliability) -> str:
    beta = supported(float(result.beta), float(result.beta_error), 4)
    text = f"β = {beta}, $P_f$ = {supported(float(result.pf), float(result.error), 3)}"
    return text if result.load_years is None else f"{text} with {load_text(result.load_years)}"


@quiet
def plot_overlap(
    load: Distribution | float, resistance: Distribution | float, result: Reliability | None = None
) -> Figure:
    """Plot the densities of load and resistance, and below them the density of failures.

    The area under the lower curve is the failure probability. The overlap of the two densities is
    not, so it is not marked. If load and resistance share a variable, or both have single values
    with a probability of their own, there is no lower curve.

    Parameters
    ----------
    load, resistance : Distribution or float
        As in `failure_probability`.
    result : Reliability, optional
        For the title. It is computed if it is not given.
    """
    load, resistance = as_variable("load", load), as_variable("resistance", resistance)
    if result is None:
        result = failure_probability(load, resistance)
    x = grid(load, resistance, reach=min(abs(float(result.beta)) + 3, 12))
    failures = _failure_density(load, resistance, x) if result.pf > 0 else None
    size = (7.0, 6.2 if failures else 4.5)
    figure, (upper, *lower) = new_figure(2 if failures else 1, 1, size, sharex=True)
    title = _figures(result)
    draw_variable(upper, x, "load", load.law, 0)
    draw_variable(upper, x, "resistance", resistance.law, 1)
    if isinstance(result, SituationReliability) and (full := result.full_period) and full.solved:
        title += f"\n{_figures(full)}"
        draw_variable(
            upper, x, f"load over {years_text(full.load_years)}", full.situation.load.law, 2
        )
    upper.set(ylabel="Probability density", ylim=(0, None), title=title)
    upper.legend()
    if failures:
        formula, density = failures
        if result.load_years is not None:
            formula += f", with {load_text(result.load_years)}"
        lower[0].fill_between(
            x, density, fc="0.85", ec="0.2", label=f"{formula}; its area is $P_f$"
        )
        lower[0].set(ylabel="Density of failures", ylim=(0, 1.25 * density.max() or None))
        lower[0].legend(loc="upper center")
    figure.axes[-1].set(xlabel="Load effect and resistance, x", xlim=(x[0], x[-1]))
    return figure


@plot.register
def _plot_situation(result: SituationReliability) -> Figure | None:
    if np.ndim(result.pf) or not result.solved:
        return None
    situation = result.situation
    return plot_overlap(situation.load, situation.resistance(result.gamma_m), result)


@plot.register
def _plot_compared(result: ComparedReliability) -> Figure | None:
    return plot(result.reliability)
