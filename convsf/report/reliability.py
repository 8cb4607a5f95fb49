"""The plots of a reliability, of what drives it, and of a distribution."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from convsf.approximate import Comparison, FormResult, FosmResult, Sensitivities, SormResult
from convsf.model import Distribution
from convsf.model.text import brief
from convsf.report.canvas import line_style, literal, new_figure, plot
from convsf.report.overlap import draw_variable, grid, plot_overlap
from convsf.solver import Reliability

__all__ = ["plot_reliability"]
_MOST_BARS = 15


def draw_indices(axes: Axes, found: Reliability, comparison: Comparison | None = None) -> None:
    """Draw β as a bar, with those of the modes and of other methods, beside the target."""
    modes = sorted(found.modes, key=lambda mode: mode.beta)[:_MOST_BARS]
    own = "kriging" if found.method == "kriging" else "exact"
    rows = [("the system" if modes else own, found.beta)]
    rows += [(f"{mode.name} alone", mode.beta) for mode in modes]
    if comparison is not None:
        rows += [(row.method, row.beta) for row in comparison.rows if row.beta is not None]
    finite = [beta if math.isfinite(beta) else 0.0 for _, beta in rows]
    colours = [line_style(1)["color"], *["0.7"] * (len(rows) - 1)]
    bars = axes.barh(range(len(rows)), finite, height=0.6, color=colours)
    texts = [f"{beta:.3f}".replace("inf", "∞") for _, beta in rows]
    axes.bar_label(bars, texts, label_type="center", bbox={"color": "white", "pad": 1.5})
    axes.set_yticks(range(len(rows)), [literal(name) for name, _ in rows])
    spare = max(4 - len(rows), 0) / 2  # so that a single bar does not fill the panel
    axes.set(xlabel="reliability index β", ylim=(len(rows) - 0.4 + spare, -0.6 - spare))
    if found.target is not None:
        label = f"target, β = {found.target.beta:.4g}"
        axes.axvline(found.target.beta, label=label, **line_style(2))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)


def draw_factors(axes: Axes, alphas: dict[str, float]) -> None:
    """Draw the largest sensitivity factors as bars."""
    names = sorted(alphas, key=lambda name: -abs(alphas[name]))[:_MOST_BARS]
    shown = [alphas[name] for name in names]
    colours = [line_style(3 if alpha > 0 else 2)["color"] for alpha in shown]
    bars = axes.barh(range(len(names)), shown, height=0.6, color=colours)
    axes.bar_label(bars, [f"{alpha:+z.2f}".replace("-", "−") for alpha in shown], padding=3)
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    some = f", the {len(names)} largest of {len(alphas)}" if len(names) < len(alphas) else ""
    axes.set_xticks(np.linspace(-1, 1, 5))
    axes.set(xlabel=f"sensitivity factor α{some}\n(a load's is negative)", xlim=(-1.3, 1.3))


@plot.register
def plot_reliability(result: Reliability | Comparison) -> Figure:
    """Draw β beside the target, or the load against the resistance."""
    found, others = (result.exact, result) if isinstance(result, Comparison) else (result, None)
    if others is None and {"load", "resistance"} <= found.inputs.keys():
        return plot_overlap(found.inputs["load"], found.inputs["resistance"], found)
    figure, [axes] = new_figure(size=(6.0, 4.0))
    draw_indices(axes, found, others)
    figure.suptitle(found.headline(), fontsize="medium")
    return figure


@plot.register
def _(result: Sensitivities | FormResult | FosmResult | SormResult) -> Figure:
    figure, [axes] = new_figure(size=(6.0, 4.0))
    if isinstance(result, Sensitivities):
        draw_factors(axes, {row.name: row.alpha for row in result.rows})
    else:
        draw_factors(axes, (result.form if isinstance(result, SormResult) else result).alpha)
    figure.suptitle(
        literal(result.document().conclusion[0].split(" (margin")[0]), fontsize="medium"
    )
    return figure


@plot.register
def _(variable: Distribution) -> Figure:
    """The density, and both tails on a logarithmic scale, where failures are decided."""
    figure, (body, tails) = new_figure(1, 2, size=(9.0, 4.0))
    draw_variable(body, grid(variable, variable, 0.0), "X", variable.law, 0)
    body.set(xlabel="value", ylabel="probability density", ylim=(0, None))
    if variable.law.atoms.size:
        body.legend()
    x = variable.at_score(np.linspace(-5, 5, 401))
    tails.semilogy(x, variable.cdf(x), label="P(X ≤ value)", **line_style(1))
    tails.semilogy(x, variable.sf(x), label="P(X > value)", **line_style(2))
    tails.set(xlabel="value", ylabel="probability", ylim=(1e-7, 1.5))
    tails.legend()
    figure.suptitle(literal(brief(variable)), fontsize="medium")
    return figure
