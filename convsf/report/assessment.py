"""Plots of a proof load, a snow removal plan, and factors over the service life."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from convsf.assessment import (
    ProofLoad,
    RemainingLife,
    ServiceLife,
    SnowPlan,
    SnowRemoval,
    SurvivedLoad,
)
from convsf.assessment.service_life_factor import BASES, SYMBOLS
from convsf.assessment.structure_results import Assessed
from convsf.assessment.wording import beta_text, chance_text, depth_text, winters_text
from convsf.errors import InputError
from convsf.model import Target
from convsf.numerics.digits import supported
from convsf.report.canvas import line_style, literal, new_figure, plot
from convsf.solver import Reliability

__all__ = ["plot_proof_load", "plot_remaining_life", "plot_service_life", "plot_snow_removal"]

_HIGHEST_BETA = 7.5  # of a plot over the years; a higher one would squeeze all that matters
_ALERT = "#d55e00"
_MARK: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "black", "mfc": "white"}


def _levels(axes: Axes, target: Target | None, before: Reliability | None, without: str) -> None:
    """Draw the target and the β without the measure as level lines."""
    if target:
        axes.axhline(target.beta, label=f"target, β = {target.beta:.4g}", **line_style(1))
    if before and math.isfinite(before.beta) and before.beta_error < 0.01:
        axes.axhline(before.beta, label=f"{without}, {beta_text(before)}", **line_style(2))


def _labelled(name: str, unit: str) -> str:
    return literal(f"{name} ({unit})") if unit else name


def draw_life(axes: Axes, life: RemainingLife) -> None:
    """Draw the yearly and the cumulative β over the years, beside their targets."""
    for index, (_, name, each) in enumerate(reversed(life.cases())):
        colour = line_style(2 * index if life.after else 2)["color"]
        marker = "o" if life.years.size < 3 else ""
        for kind, dashes in (("cumulative", "-"), ("yearly", ":")):
            label = f"{kind}, {name.words}" if name.heading else kind
            axes.plot(
                life.years, getattr(each, kind), dashes, color=colour, marker=marker, label=label
            )
        if each.first_missed:
            point = life.years[each.first_missed - 1], each.cumulative[each.first_missed - 1]
            axes.plot(
                *point, label=f"first missed in year {each.first_missed}", **_MARK | {"mec": colour}
            )
    if life.inspected is not None:
        axes.plot(
            life.years,
            life.inspected,
            label="yearly, inspected as planned",
            color=line_style(3)["color"],
        )
    if life.target:
        yearly = life.target.over(1).beta
        _levels(axes, life.target, None, "")
        label = f"target for one year, β = {yearly:.3g}"
        axes.axhline(yearly, label=label, color=line_style(1)["color"], linestyle=":")
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Years from today", ylabel="Reliability index β", xlim=(0, None))
    if axes.get_ylim()[1] > _HIGHEST_BETA > axes.get_ylim()[0] + 2:
        axes.set_ylim(top=_HIGHEST_BETA)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize="small", frameon=False
    )


@plot.register
def plot_remaining_life(life: RemainingLife) -> Figure:
    """Plot β in each year, and up to each year, over the remaining life."""
    figure, (axes,) = new_figure()
    draw_life(axes, life)
    axes.set_title("Reliability over the remaining life")
    return figure


def _panels(result: Assessed, count: int) -> tuple[Figure, list[Axes]]:
    """Return `count` panels over the measure. If the years differ, one over them follows."""
    total = count + result.changes
    figure, panels = new_figure(total, size=(7.0, (4.5, 6.4, 9.6)[total - 1]))
    if count == 2:
        panels[1].sharex(panels[0])
        panels[0].tick_params(labelbottom=False)
    if result.changes:
        draw_life(panels[-1], result.remaining_life)
    if result.units_in_doubt:
        figure.suptitle("Check the units: the inputs do not fit each other", color=_ALERT)
    return figure, panels[:count]


@plot.register
def plot_proof_load(
    result: ProofLoad | SurvivedLoad, *, target: Target | None = None, unit: str = ""
) -> Figure:
    """Plot β after the test, and the chance of breaking the structure in it, against the load.

    Without a resistance there is no such chance, and one panel. `target` adds a line to the plot
    of a survived load; `unit` goes on the axis.
    """
    curve, known = result.curve(), result.before is not None
    figure, panels = _panels(result, 1 + known)
    target, unit = target or result.target, unit or result.unit
    top = panels[0]
    top.plot(curve.loads, curve.beta, label="once the test is survived", **line_style(0))
    if isinstance(result, ProofLoad):
        load = result.value
        text = load and supported(load, result.error or 0.0, 4, "up")
        title = f"Proof load {text} {unit}" if load else f"Proof load: {result.outcome}"
    else:
        load, text = result.load, f"{result.load:.10g}"
        title = f"After surviving {text} {unit}"
    _levels(top, target, result.before, "untested")
    if load is not None:
        top.plot(load, result.beta, label=f"at {text}, β = {result.beta:.4g}", **_MARK)
    top.set(title=literal(title.rstrip()), ylabel="Reliability index β")
    if known:
        panels[1].plot(curve.loads, 100 * curve.chance, label="in the test", **line_style(0))
        if load is not None and (chance := result.pf_during_test) is not None:
            label = f"at {text}, {chance_text(chance, result.pf_during_test_error or 0.0)}"
            panels[1].plot(load, 100 * chance, label=label, **_MARK)
        panels[1].set(ylabel="Chance of breaking (%)", ylim=(0, None))
    panels[-1].set_xlabel(_labelled("Test load, on top of the permanent load", unit))
    top.legend()
    if known:
        panels[1].legend(loc="lower right" if result.likely_to_break else "upper left")
    if result.likely_to_break and not result.units_in_doubt:
        figure.suptitle("The test is more likely to break the structure than not", color=_ALERT)
    return figure


@plot.register
def plot_snow_removal(
    result: SnowRemoval | SnowPlan, *, target: Target | None = None, unit: str = ""
) -> Figure:
    """Plot β with the plan, and how often removal is due, against the threshold.

    `target` adds a line to the plot of a given threshold; `unit` goes on the axis.
    """
    curve = result.curve()
    figure, (top, bottom) = _panels(result, 2)
    target, unit = target or result.target, unit or result.unit
    if isinstance(result, SnowRemoval):
        load, years = result.value, result.target.years
        text = load and supported(load, result.error or 0.0, 3, "down")
    else:
        load, text, years = result.threshold, f"{result.threshold:.4g}", result.years
    top.plot(curve.loads, curve.beta, label="with the plan", **line_style(0))
    _levels(top, target, result.before, "no plan")
    bottom.plot(curve.loads, 100 * curve.chance, label="snow above the threshold", **line_style(0))
    if load is not None and (due := result.due_per_year) is not None:
        top.plot(load, result.beta, label=f"at {text}, β = {result.beta:.4g}", **_MARK)
        bottom.plot(load, 100 * due, label=f"at {text}, {winters_text(due)}", **_MARK)
        title = f"Clearing the roof at {text} {unit}".rstrip()
        if result.depth_cm is not None:
            title += f" ({depth_text(result.depth_cm)} on the ground)"
        top.set_title(literal(title))
    elif isinstance(result, SnowRemoval):
        top.set_title(f"Snow removal: {result.outcome}")
    top.set_ylabel(f"Reliability index β, {years:g}-year period")
    bottom.set(ylabel="Winters with a removal (%)", ylim=(0, None))
    bottom.set_xlabel(_labelled("Threshold: snow load on the ground", unit))
    top.legend()
    bottom.legend()
    return figure


@plot.register(ServiceLife)
def plot_service_life(*results: ServiceLife) -> Figure:
    """Plot the factor against the service life: a curve for each result, such as each basis."""
    if not results or any(
        np.ndim(r.years) > 1 or np.ndim(r.value) > np.ndim(r.years) for r in results
    ):
        raise InputError(
            "a plot needs results for one design situation, over a list of lives", path="results"
        )
    figure, (axes,) = new_figure()
    every_basis = [each for result in results for each in (result, result.other_basis) if each]
    for index, result in enumerate(every_basis):
        years, values = np.atleast_1d(result.years, result.value)
        order = years.argsort()
        label = f"{SYMBOLS[result.factor]} for {BASES[result.basis]}"
        marker = "os^v"[index % 4] if years.size < 20 else ""
        style: dict[str, Any] = {"marker": marker, "ms": 4} | line_style(index)
        if result.full_period is None:
            axes.plot(years[order], values[order], label=label, **style)
            continue
        share = 100 * result.situation.load_years / result.target.years
        axes.plot(
            years[order], values[order], label=f"{label}, load of {share:g} % of the life", **style
        )
        full, style = (
            np.atleast_1d(result.full_period)[order],
            style | {"linestyle": ":", "mfc": "white"},
        )
        axes.plot(years[order], full, label=f"{label}, load of the whole life", **style)
    target = results[0].target
    axes.axvline(target.years, color="0.5", linestyle=":", label=f"reference: {target}")
    axes.set(xscale="log", xlabel="Service life (years)", ylabel="Required partial factor")
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high < 1e4 * low else (1,)
    ticks = [step * 10.0**power for power in range(-6, 10) for step in steps]
    ticks = [tick for tick in ticks if low <= tick <= high]
    if len(ticks) > 1:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_title("Partial factor over the service life")
    figure.legend(loc="outside lower center", fontsize="small", frameon=False)
    return figure
