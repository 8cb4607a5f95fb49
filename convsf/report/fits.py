"""The plot of a distribution that was fitted to measurements."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator
from numpy.typing import ArrayLike, NDArray
from scipy import special

from convsf.fitting import Fit
from convsf.records.conversion import SPEED_UNIT
from convsf.report.canvas import line_style, literal, new_figure, plot

__all__ = ["plot_fit"]

_PERIODS = (1.01, 1.1, 2, 5, 10, 20, 50, 100, 200, 500, *(10**k for k in range(3, 10)))
_SHARES = (1e-9, 1e-6, 1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.999)
_MOST_POINTS = 1500


def _paper(result: Fit, fractiles: ArrayLike) -> NDArray[np.float64]:
    """Return where fractiles lie on Gumbel, Weibull or normal paper."""
    p = np.asarray(fractiles, dtype=float)
    if result.kind == "maxima":
        return -np.log(-np.log(p))
    return np.log(-np.log1p(-p)) if result.family == "weibull" else special.ndtri(p)


def _label_axes(axes: Axes, result: Fit, span: NDArray[np.float64]) -> None:
    maxima = result.kind == "maxima"
    marks = np.array(_PERIODS if maxima else _SHARES)
    places = _paper(result, 1 - 1 / marks if maxima else marks)
    inside = (places >= span[0] - 1e-9) & (places <= span[1] + 1e-9)
    axes.set_xticks(places[inside], [f"{mark:g}" for mark in marks[inside]])
    axes.set_xlim(span[0] - 0.1, span[1] + 0.1)
    axes.set_xlabel("Return period, years" if maxima else "Probability of a lower value")
    name = "Annual maximum" if maxima else "Strength"
    if record := result.record:
        quantity = "Wind speed" if record.unit == SPEED_UNIT else "Snow load"
        name = f"{quantity}, {record.unit}" if record.unit else literal(record.column)
    axes.set_ylabel(name)


@plot.register
def plot_fit(result: Fit) -> Figure:
    """Plot a fit with its confidence band: return levels for maxima, probabilities for strengths.

    The i-th smallest of n values stands at the probability (i − 0.44)/(n + 0.12), Gringorten's.
    """
    figure, (axes,) = new_figure()
    maxima = result.kind == "maxima"
    positions = (np.arange(result.n) + 0.56) / (result.n + 0.12)
    ends = [positions[0], positions[-1], result.fractile, 0.995 if maxima else 0.01]
    dense = special.expit(np.linspace(special.logit(min(ends)), special.logit(max(ends)), 127))
    dense = np.clip(dense, 1e-9, 1 - 1e-9)
    coarse = dense[::9]
    lower, upper = np.array([result.interval_at(p) for p in coarse]).T
    line = [result.value_at(p) for p in dense]
    band = f"{100 * result.confidence:g} % confidence band"
    axes.fill_between(_paper(result, coarse), lower, upper, color="0.87", label=band)
    axes.plot(_paper(result, dense), line, label=result.title, **line_style(0))
    # Of a large sample, keep the tails and thin the middle.
    tail = np.geomspace(1, result.n, _MOST_POINTS).astype(int)
    drawn = np.unique([tail - 1, result.n - tail])
    axes.plot(
        _paper(result, positions[drawn]), np.sort(result.values)[drawn], "o", markersize=4,
        color="0.25", fillstyle="none", label=f"{result.n} {'years' if maxima else 'results'}",
    )  # fmt: skip
    at = _paper(result, [result.fractile] * 2)
    axes.plot(at, result.interval, marker="_", color=line_style(2)["color"])
    axes.plot(
        at[0], result.characteristic, "D", color=line_style(2)["color"],
        label=f"Characteristic value {result.written(result.characteristic)}",
    )  # fmt: skip
    if (predictive := result.shown_predictive) is not None:
        label = f"Predictive, with the {'prior' if result.prior else 'uncertainty of the fit'}"
        axes.plot(_paper(result, dense), predictive.ppf(dense), label=label, **line_style(1))
    low, high = min(result.values.min(), *line), max(result.values.max(), *line)
    if not maxima and result.family in ("lognormal", "weibull"):  # so that the fit is straight
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        if high < 10 * low:
            axes.yaxis.set_major_locator(AutoLocator())
        else:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
        axes.minorticks_off()
    else:  # a short record's band can be many times as high as the data
        reach, (bottom, top) = high - low, axes.get_ylim()
        axes.set_ylim(max(bottom, low - 0.3 * reach), min(top, high + reach))
    _label_axes(axes, result, _paper(result, dense[[0, -1]]))
    axes.legend(loc="upper left")
    return figure
