"""Plots of a study's results: β by mode, its distribution, alternatives, and sensitivity.

They show the rounded factors, since those are what a code adopts.
"""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from convsf.calibration import AlternativeComparison, Calibration, Evaluation, StudySensitivity
from convsf.calibration.inputs.definition import (
    StudyDefinition,
    grids_of,
    has_short_loads,
    title_of,
)
from convsf.calibration.inputs.factors import symbol
from convsf.calibration.results.evaluation import by_mode
from convsf.calibration.results.sensitivity import marked_label
from convsf.calibration.results.wording import short_loads_text, with_full_loads
from convsf.calibration.situations.layout import GRID_WORDS
from convsf.report.canvas import all_plots, line_style, literal, new_figure, plot

__all__ = [
    "plot_alternatives",
    "plot_beta_distribution",
    "plot_calibration",
    "plot_study_sensitivity",
]

_MOST_MODES, _MOST_INPUTS, _MOST_FACTORS = 30, 15, 6  # more would not be legible on a page
_MARKERS = "os^Dv<>"
_EARLIER: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0, "markerfacecolor": "white"}
_LATER: dict[str, Any] = {"linestyle": "-", "linewidth": 1.6}
_TARGET: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.3}
_LOWEST = {"color": "0.35", "linestyle": "-.", "linewidth": 1.0}

Stages = dict[str, Evaluation]


def _levels(study: StudyDefinition) -> list[tuple[str, float, dict]]:
    levels = [(f"target {study.target.beta:.3g}", study.target.beta, _TARGET)]
    if study.min_beta is not None:
        levels.append((f"lowest allowed {study.min_beta:g}", study.min_beta, _LOWEST))
    return levels


def _stages(result: Calibration | Evaluation) -> Stages:
    if isinstance(result, Evaluation):
        return {"given factors": result}
    if result._adopted is result.baseline:
        return {"present code": result.baseline}
    later = "rounded factors" if result.rounded else "alternative"
    return {"present code": result.baseline, later: result._adopted}


def _footnote(figure: Figure, method: str, notes: Iterable[str]) -> None:
    lines = [*(["Every β here is FORM's."] if method == "form" else []), *notes]
    width = int(14 * figure.get_figwidth())
    wrapped = [literal(part) for line in lines for part in textwrap.wrap(line, width)]
    if wrapped:
        figure.supxlabel("\n".join(wrapped), fontsize=9)


def _notes(result: Calibration | Evaluation) -> list[str]:
    """Return the rounded factors, and what a shorter period of the loads hides."""
    if isinstance(result, Evaluation):
        return result._period_lines()
    factors = [f"The rounded factors are {result._rounded_in_words()}."] if result.rounded else []
    return [*factors, " ".join(result._adopted._period_lines())]


def _heaviest(study: StudyDefinition) -> tuple[list[int], list[str]]:
    """Return the modes that are shown, and a note if those are not all."""
    weights = [-mode.weight for mode in study.modes.values()]
    shown = sorted(np.argsort(weights, kind="stable")[:_MOST_MODES].tolist())
    note = f"These are the {len(shown)} modes of the largest weight, out of {len(weights)}."
    return shown, [note] if len(shown) < len(weights) else []


def _series_style(index: int) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": line_style(index)["color"], "marker": marker, "markersize": 4}


def _draw_mode(axes: Axes, index: int, stages: Stages) -> None:
    situations = list(stages.values())[-1]._situations
    study, name = situations.study, list(situations.study.modes)[index]
    grids = grids_of(study, study.modes[name])
    grid = next((x for x in reversed(grids) if len(grids[x][0]) > 1), next(reversed(grids), None))
    own = situations.mode == index
    for place, stage in enumerate(stages.values(), 1):
        for load in np.unique(situations.load[own]):
            rows = np.flatnonzero(own & (situations.load == load))
            along = np.zeros(len(rows)) if grid is None else situations.grids[grid][rows]
            x, point = np.unique(along, return_inverse=True)
            beta, weight = stage.beta[rows], situations.weight_in_mode[rows] + 1e-300
            mean = np.bincount(point, weight * beta) / np.bincount(point, weight)
            style = _series_style(max(load, 0))
            line = _LATER if place == len(stages) else _EARLIER
            axes.plot(x, mean, markevery=max(1, len(x) // 4), **style, **line)
            if len(rows) > len(x):
                by_point = beta[np.argsort(point, kind="stable")].reshape(len(x), -1)
                band = by_point.min(axis=1), by_point.max(axis=1)
                axes.fill_between(x, *band, color=style["color"], alpha=0.13, linewidth=0)
    for _, level, style in _levels(study):
        axes.axhline(level, **style)
    axes.set_title(literal(title_of(study.modes, name)), fontsize=10, wrap=True)
    if grid is None:
        axes.set_xticks([])
    else:
        axes.set_xlabel(literal(GRID_WORDS[grid].capitalize() if grid in GRID_WORDS else grid))


@plot.register(Calibration)
@plot.register(Evaluation)
def plot_calibration(result: Calibration | Evaluation) -> Figure:
    """Plot β over the load ratio, a panel for each mode, with the present and the rounded factors.

    A mode with formulas is drawn over its last grid. A line is the mean over the other grids, and
    its band their range. Of more than 30 modes, those of the largest weight are shown.
    """
    stages = _stages(result)
    situations = list(stages.values())[-1]._situations
    study = situations.study
    shown, notes = _heaviest(study)
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    size = (max(7.5, 3.3 * columns), 2.7 * rows + 1.5)
    figure, panels = new_figure(rows, columns, size, sharey=True)
    for axes, index in zip(panels, shown, strict=False):
        _draw_mode(axes, index, stages)
    for axes in panels[::columns]:
        axes.set_ylabel("Reliability index β")
    for axes in panels[len(shown) :]:
        axes.remove()

    keys = [
        Line2D([], [], label=literal(title_of(study.loads, name)), ls="", **_series_style(index))
        for index, name in enumerate(study.loads)
        if index in situations.load
    ]
    lines = zip(stages, (_EARLIER, _LATER)[-len(stages) :], strict=True)
    keys += [Line2D([], [], label=label, color="0.35", **line) for label, line in lines]
    keys += [Line2D([], [], label=label, **style) for label, _, style in _levels(study)]
    count = min(len(keys), 4 if columns < 3 else 6)
    figure.legend(handles=keys, loc="outside upper center", ncols=count, frameon=False)
    if any(axes.collections for axes in panels):
        notes.append(
            "A line is the mean of the situations at each point, and its band is their range."
        )
    _footnote(figure, result.method, [*_notes(result), *notes])
    return figure


def plot_beta_distribution(result: Calibration | Evaluation) -> Figure:
    """Plot the weighted histogram and the cumulative distribution of β over the situations."""
    figure, (histogram, cumulative) = new_figure(1, 2, size=(9.9, 4.1), sharex=True)
    stages = _stages(result)
    situations = list(stages.values())[-1]._situations
    weight = 100 * situations.weight
    low = min(each.min_beta for each in stages.values())
    high = max(each.max_beta for each in stages.values())
    width = next(step for step in (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2) if high - low <= 32 * step)
    edges = width * np.arange(math.floor(low / width), math.floor(high / width) + 2)
    for index, (label, each) in enumerate(stages.items()):
        style = line_style(len(stages) - 1 - index)
        heights = np.histogram(each.beta, edges, weights=weight)[0]
        histogram.stairs(heights, edges, fill=True, color=style["color"], alpha=0.12)
        histogram.stairs(heights, edges, linewidth=1.5, label=label, **style)
        order = np.argsort(each.beta)
        beta, below = each.beta[order], np.cumsum(weight[order])
        cumulative.step([beta[0], *beta], [0, *below], where="post", **style)
    for axes in (histogram, cumulative):
        for label, level, style in _levels(situations.study):
            axes.axvline(level, label=label if axes is histogram else None, **style)
        axes.set(xlabel="Reliability index β", ylim=(0, None))
    histogram.set_ylabel(f"Weight in steps of {width:g} (%)")
    cumulative.set_ylabel("Weight at or below β (%)")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    _footnote(figure, result.method, _notes(result))
    return figure


@all_plots.register(Calibration)
@all_plots.register(Evaluation)
def _both_plots(result: Calibration | Evaluation) -> list[Figure]:
    return [plot_calibration(result), plot_beta_distribution(result)]


def _label_rows(axes: Axes, labels: list[str]) -> None:
    wrapped = [literal(textwrap.fill(label, 44)) for label in labels]
    axes.set_yticks(range(len(labels)), wrapped, fontsize=9)
    axes.set_ylim(len(labels) - 0.5, -0.5)


@plot.register
def plot_alternatives(result: AlternativeComparison) -> Figure:
    """Plot β and the required resistance of each alternative, in all and by mode."""
    study, baseline, stages = result.study, result.baseline, result._stages()
    shown, notes = _heaviest(study)
    shown = shown if len(shown) > 1 else []
    size = (9.9, 2.2 + (len(shown) + 1) * (0.15 + 0.12 * len(stages)))
    figure, (left, right) = new_figure(1, 2, size, sharey=True, width_ratios=(3, 2))
    step = 0.75 / len(stages)
    for index, (title, stage) in enumerate(stages.items()):
        modes = by_mode(stage, baseline)
        rows = [stage._summary(baseline), *(modes[place] for place in shown)]
        names = ("mean_beta", "std_beta", "min_beta", "max_beta", "change_from_baseline")
        mean, spread, low, high, change = (np.array([row[x] for row in rows]) for x in names)
        y, style = (
            np.arange(len(rows)) + (index - (len(stages) - 1) / 2) * step,
            _series_style(index),
        )
        left.hlines(y, low, high, style["color"], linewidth=0.9)
        left.hlines(y, mean - spread, mean + spread, style["color"], linewidth=4, alpha=0.45)
        left.plot(mean, y, linestyle="", label=literal(title), **style)
        if index:
            right.barh(y, 100 * change, 0.9 * step, color=style["color"], alpha=0.6)
            right.plot(100 * change, y, linestyle="", **style)
    for beta in sorted({stage._situations.study.target.beta for stage in stages.values()}):
        left.axvline(beta, label=f"target {beta:.3g}", **_TARGET)
    right.axvline(0, color="0.2", linewidth=0.8)
    titles = [title_of(study.modes, name) for name in study.modes]
    _label_rows(left, ["All situations", *(titles[place] for place in shown)])
    for axes in (left, right):
        axes.grid(False, axis="y")
        for row in range(0, len(shown) + 1, 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.5", alpha=0.07, linewidth=0)
    left.set_xlabel("β: mean, standard deviation and range")
    right.set_xlabel("Change of the required resistance (%)")
    figure.legend(loc="outside upper center", ncols=min(len(stages) + 1, 5), frameon=False)
    notes.append("Each alternative is shown with its rounded factors.")
    studies = (stage._situations.study for stage in stages.values())
    notes += dict.fromkeys(short_loads_text(each) for each in studies if has_short_loads(each))
    for title, stage in stages.items():
        if stage.full_period is not None:
            loads = with_full_loads(stage._situations.study)
            notes.append(f"{loads}, {title} gives {stage.full_period._in_words()}.")
    _footnote(figure, baseline.method, notes)
    return figure


@plot.register
def plot_study_sensitivity(result: StudySensitivity) -> Figure:
    """Plot the changes of the calibrated factors and of the mean β, for the 15 largest inputs."""
    study = result.calibration.study
    rows = [row for row in result.changes if not row["failure"]][:_MOST_INPUTS]
    largest = {x: max((abs(row["factors"][x]) for row in rows), default=0) for x in study.free}
    moved = sorted(largest, key=lambda name: -largest[name])[:_MOST_FACTORS]
    names = [name for name in study.free if name in moved]
    size = (9.9, 2.0 + len(rows) * (0.2 + 0.07 * len(names)))
    figure, panels = new_figure(1, 2 if names else 1, size, sharey=True)
    y, step = np.arange(len(rows)), 0.8 / max(len(names), 1)
    for index, name in enumerate(names):
        changes, style = [row["factors"][name] for row in rows], _series_style(index + 1)
        places = y + (index - (len(names) - 1) / 2) * step
        panels[0].barh(places, changes, 0.9 * step, color=style["color"], alpha=0.6)
        panels[0].plot(changes, places, linestyle="", label=literal(symbol(study, name)), **style)
    if names:
        panels[0].set_xlabel("Change of the calibrated factor")
        figure.legend(loc="outside upper center", ncols=min(len(names), 4), frameon=False)
    panels[-1].barh(y, [row["mean_beta"] for row in rows], 0.55, color="0.45")
    panels[-1].set_xlabel("Change of the mean β, with the present factors")
    for axes in panels:
        axes.axvline(0, color="0.2", linewidth=0.8)
    _label_rows(panels[0], [marked_label(x) for x in rows])
    notes = [result._method()]
    if len(rows) < len(result.changes):
        notes.append(f"The {len(rows)} largest of {len(result.changes)} changes are shown.")
    if any(row["fixed_characteristic"] for row in rows):
        notes.append(
            "* The characteristic value of this input is a number, and does not move with it."
        )
    if has_short_loads(study):
        notes += result.calibration._answer()
    _footnote(figure, result.calibration.method, notes)
    return figure
