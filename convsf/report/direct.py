"""The material factor, or the reliability, over the load ratio."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from convsf.direct import LoadRatioCurves
from convsf.direct.periods import load_text
from convsf.document import years_text
from convsf.errors import InputError
from convsf.model import Target
from convsf.report.canvas import line_style, literal, new_figure, plot
from convsf.solver import Factor, Reliability

__all__ = ["plot_curves"]

LOAD_RATIO_LABEL = "Load ratio (0: permanent load alone, 1: variable load alone)"
_POINTS = 101  # enough for a smooth line

Curves = Mapping[str, Factor | Reliability]


def _draw(axes: Axes, load_ratio: ArrayLike, curves: Curves, level: Target | None) -> None:
    for index, (label, result) in enumerate(curves.items()):
        values = result.beta if isinstance(result, Reliability) else result.value
        axes.plot(load_ratio, values, label=literal(label), **line_style(index))
    if level is not None:
        label = f"target β = {level.beta:.3g}"
        axes.axhline(level.beta, color="0.7", linewidth=2.5, label=label, zorder=1)
    axes.margins(x=0)


def plot_curves(
    load_ratio: ArrayLike,
    curves: Curves,
    *,
    target: Target | None = None,
    title: str = "",
    full_period: bool = True,
) -> Figure:
    """Plot material factors, or reliability indices, over the load ratio.

    Parameters
    ----------
    load_ratio : array
        The load ratios that the results are for.
    curves : mapping
        For each label of the legend, a result of `DesignSituation.material_factor`; or for each a
        result of `DesignSituation.reliability`.
    target : Target, optional
        Drawn as a level among curves of β.
    full_period : bool
        If a load's period is shorter than the target's, add a panel with the load of the target's
        whole period.
    """
    kinds = {isinstance(result, Reliability) for result in curves.values()}
    if len(kinds) != 1:
        raise InputError.of("curves", "must hold either factors or reliabilities, and at least one")
    (indices,) = kinds
    longer = {k: full_period and getattr(v, "full_period", None) for k, v in curves.items()}
    panels = [curves]
    if any(longer.values()):
        panels.append({label: longer[label] or result for label, result in curves.items()})
    size = (9.0, 4.5) if panels[1:] else (7.0, 4.5)
    figure, all_axes = new_figure(1, len(panels), size, sharey=True)
    for axes, panel in zip(all_axes, panels, strict=True):
        _draw(axes, load_ratio, panel, target if indices else None)
        if panels[1:]:
            periods = [
                np.ravel(each.load_years) for each in panel.values() if each.load_years is not None
            ]
            axes.set_title(f"With {load_text(np.concatenate(periods))}", fontsize="medium")
    first = all_axes[0]
    if panels[1:]:
        figure.suptitle(literal(title))
        figure.supxlabel(LOAD_RATIO_LABEL, fontsize="medium")
    else:
        first.set(xlabel=LOAD_RATIO_LABEL, title=literal(title))
    first.set_ylabel("Reliability index β" if indices else "Material factor $γ_M$")
    first.legend(handlelength=4)
    return figure


@plot.register
def _plot_load_ratio_curves(result: LoadRatioCurves) -> Figure:
    ratios, target = result.load_ratio, result.target
    low, high = (ratios.min(), ratios.max()) if np.ptp(ratios) else (0, 1)
    points = ratios if len(ratios) >= _POINTS else np.linspace(low, high, _POINTS)
    kinks = (curve.result.situation.kink for curve in result.curves)
    points = np.union1d(points, [kink for kink in kinks if kink and low < kink < high])
    dense = result if np.array_equal(points, ratios) else result.at(points)
    first = dense.curves[0].result
    words = [f"Rule {first.situation.rule}"]
    if first.situation.dependent:
        words.append("dependent loads")
    if first.full_period is None:
        words.append(load_text(first.load_years))
    words.append(f"target β = {target.beta:.3g} over {years_text(target.years)}")
    curves = {curve.label: curve.result for curve in dense.curves}
    return plot_curves(dense.load_ratio, curves, target=target, title=", ".join(words))
