"""The plot of a limit state: its β beside the target, and what drives it."""

import contextlib

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from convsf.errors import AccuracyError, InputError
from convsf.limit_state import LimitStateResult
from convsf.report.assessment import draw_life, plot_remaining_life
from convsf.report.canvas import line_style, literal, new_figure, plot
from convsf.report.reliability import draw_factors, draw_indices, plot_reliability
from convsf.solver import Factor, LifeReliability, LifeValue

__all__ = ["plot_limit_state"]

_STEPS = np.linspace(-0.2, 0.2, 9)  # around the value that was found, as shares of it


def _curve(axes: Axes, result: LimitStateResult, required: Factor) -> None:
    values = required.value + (abs(required.value) or 1.0) * _STEPS
    betas = np.full(values.size, np.nan)
    for index, value in enumerate(values):
        with contextlib.suppress(AccuracyError, InputError):  # the margin may be undefined there
            betas[index] = result.beta_at(value)
    axes.plot(values, betas, color=line_style(1)["color"])
    axes.axhline(
        required.target.beta, label=f"target, β = {required.target.beta:.4g}", **line_style(2)
    )
    name = literal(str(required.name))
    axes.plot(required.value, required.target.beta, "ko", label=f"{name} = {required.value:.5g}")
    unit = result.file.units.get(str(required.name))
    axes.set(xlabel=f"{name} ({literal(unit)})" if unit else name, ylabel="reliability index β")
    axes.legend()


@plot.register
def _(result: LifeReliability | LifeValue) -> Figure:
    found = result.reliability if isinstance(result, LifeValue) else result
    if "years" in found.inputs:
        return plot_remaining_life(found.remaining_life)
    return plot_reliability(found)


@plot.register
def plot_limit_state(result: LimitStateResult) -> Figure:
    """Draw β beside the target, or β against the constant that was solved for.

    A second panel has the sensitivity factors, if the limit state has a design point. One that is
    followed through the years has its yearly and its cumulative β instead.
    """
    if isinstance(found := result.reliability, LifeReliability) and result.file.years:
        figure, axes = new_figure(
            2 if result.required else 1, size=(7.0, 8.0 if result.required else 5.0)
        )
        if result.required is not None:
            _curve(axes[0], result, result.required)
        draw_life(axes[-1], found.remaining_life)
        figure.suptitle(literal(result.file.title))
        return figure
    alphas = result.sensitivity_factors()
    figure, axes = new_figure(1, 2 if alphas else 1, size=(9.0 if alphas else 6.0, 4.0))
    if result.required is None:
        draw_indices(axes[0], result.reliability, result.comparison)
    else:
        _curve(axes[0], result, result.required)
    if alphas:
        draw_factors(axes[1], alphas)
        if result.reliability.modes:
            axes[1].set_title("at the most likely point of failure only", fontsize="medium")
    figure.suptitle(literal(result.file.title))
    return figure
