"""A calibration's tables as text, for the terminal and for the HTML report alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from convsf.calibration import Calibration, Evaluation
from convsf.calibration.factors import symbol
from convsf.calibration.objectives import OBJECTIVES
from convsf.numerics.digits import error_text, supported

STAGES = {"before": "present", "after": "calibrated", "rounded": "rounded"}
RULES = {
    "8.12": "γG·Gk + γQ·Qk",
    "8.13": "max(γG·Gk + ψ0·γQ·Qk, ξ·γG·Gk + γQ·Qk)",
    "8.14": "max(γG·Gk, ξ·γG·Gk + γQ·Qk)",
}


class Table(NamedTuple):
    """A header and rows, of which the first `labels` columns are text and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1


def decimals(value: float, error: float, most: int) -> str:
    """Write `most` decimals, or as few as the error supports."""
    places = min(most, max(0, int(-np.log10(2 * error + 1e-300))))
    return f"{round(value, places) + 0.0:.{places}f}"


def plain_factor(value: float) -> str:
    """Write a given or rounded factor: 1.50 and 1.125."""
    return f"{value:.2f}" if round(value, 2) == value else f"{value:.5g}"


def _percent(change: float) -> str:
    return f"{round(100 * change, 2) + 0.0:+.2f} %"


def factor_table(result: Calibration) -> Table:
    """Return the free factors; with none free, all of them."""
    present = result.before.factors
    if result.rounded is None:
        return Table(
            ["factor", "present"], [[symbol(x), plain_factor(present[x])] for x in present]
        )
    rows = []
    for name, error in result.factor_errors.items():
        marks = [f"on {result.on_bound[name]} bound"] if name in result.on_bound else []
        marks += ["not unique"] * (name in result.undetermined)
        rows.append(
            [
                symbol(name) + f" ({', '.join(marks)})" * bool(marks),
                plain_factor(present[name]),
                decimals(result.factors[name], error, 5),
                plain_factor(result.rounded.factors[name]),
                " to ".join(map(plain_factor, result.study.free[name])),
            ]
        )
    return Table(["factor", *STAGES.values(), "bounds"], rows)


def fixed_factors(result: Calibration) -> list[str]:
    """List the factors that `factor_table` leaves out."""
    free = result.study.free
    held = {name: x for name, x in result.factors.items() if free and name not in free}
    return [f"{symbol(name)} {plain_factor(value)}" for name, value in held.items()]


def reliability_table(result: Calibration) -> Table:
    """Return the statistics of β, the penalty and the required resistance at each stage."""
    stages = result.stages.values()
    statistics = {
        "mean β": "mean_beta", "standard deviation of β": "std_beta", "lowest β": "min_beta",
        "highest β": "max_beta",
    }  # fmt: skip
    rows = [
        [label, *(decimals(getattr(each, key), each.beta_error, 4) for each in stages)]
        for label, key in statistics.items()
    ]
    rows.append(["penalty", *(_penalty(each) for each in stages)])
    if result.after is not None:
        changes = [_percent(each.resistance_change(result.before)) for each in stages]
        rows.append(["required resistance", "", *changes[1:]])
    return Table(["", *(STAGES[stage] for stage in result.stages)], rows)


def _penalty(evaluation: Evaluation) -> str:
    penalty, error = evaluation.penalty, evaluation.penalty_error
    return supported(penalty, error, 5) if penalty > max(2 * error, 1e-12) else "0"


def rounding_cost(result: Calibration) -> str | None:
    """Say what rounding the optimal factors changes."""
    after, rounded = result.after, result.rounded
    if after is None or rounded is None:
        return None
    penalty = f"to {_penalty(rounded)}"
    if after.penalty > 0.01 * rounded.penalty > 1e-12:
        penalty = f"by {_percent(rounded.penalty / after.penalty - 1)}"
    # From the table's own two figures, so that a reader finds the same.
    more = (1 + rounded.resistance_change(result.before)) / (1 + result.resistance_change) - 1
    return (
        f"Rounding to {result.study.round_to:g} changes the penalty {penalty}, the lowest β by "
        f"{round(rounded.min_beta - after.min_beta, 3) + 0.0:+.3f}, and the required resistance "
        f"by {_percent(more)}."
    )


def mode_table(result: Calibration) -> Table:
    """Return each mode's mean and lowest β, and its change in required resistance."""
    situations, stages = result.before._situations, list(result.stages.items())[:2]
    rows = []
    for index, name in enumerate(result.study.modes):
        own = situations.mode == index
        weight = situations.weight_in_mode[own]
        row = [name, f"{100 * situations.weight[own].sum():.1f} %"]
        row += [decimals(weight @ each.beta[own], each.beta_error, 3) for _, each in stages]
        row += [decimals(each.beta[own].min(), each.beta_error, 3) for _, each in stages]
        if result.after is not None:
            row.append(_percent(weight @ (result.after.z / result.before.z - 1)[own]))
        rows.append(row)
    if result.after is None:
        return Table(["mode", "weight", "mean β", "lowest β"], rows)
    pairs = [f"{word} β, {STAGES[stage]}" for word in ("mean", "lowest") for stage, _ in stages]
    return Table(["mode", "weight", *pairs, "required resistance"], rows)


def worst_table(result: Calibration, stage: str, count: int) -> Table:
    """Return the situations with the lowest β at one stage, with their β at every stage."""
    columns, stages = result.before._situations.columns(), result.stages
    rows = [
        [
            columns["mode"][row],
            columns["load"][row],
            f"{columns['self_weight_share'][row]:.2f}",
            f"{columns['load_ratio'][row]:.3f}",
            *(decimals(each.beta[row], each.beta_error, 3) for each in stages.values()),
        ]
        for row in stages[stage].worst(count)
    ]
    return Table(["mode", "load", "aG", "aQ", *(f"β {STAGES[each]}" for each in stages)], rows, 2)


def assumptions(result: Calibration) -> Iterator[tuple[str, str]]:
    """Yield what the numbers rest on, as labels and text."""
    study = result.study
    counts = {"mode": len(study.modes), "load": len(study.loads)}
    parts = ", ".join(f"{count} {word}{'s' * (count > 1)}" for word, count in counts.items())
    yield "situations", f"{study.size:,} ({parts})"
    yield "target", str(study.target)
    yield "variable loads", f"{result.before._situations.load_years:g}-year maxima, one at a time"
    yield "rule", f"{study.rule}: Ed = {RULES[study.rule]}"
    if "gamma_g_other" in result.factors:
        yield "permanent loads", "in γG·Gk, γG acts on self-weight and γG other on the rest"
    basis = "as given" if study.ratio_basis == "variables" else "over their characteristic values"
    yield "load ratios", f"aG and aQ weight the loads {basis}"
    yield "penalty", "weighted mean of " + OBJECTIVES[study.objective].format(k=study.asymmetry)
    if study.min_beta is not None:
        yield "floor", f"β ≥ {study.min_beta:g} in every situation"
    error = f"{error_text(max(each.beta_error for each in result.stages.values()))} in any β"
    if result.factor_errors:
        error += f", {error_text(max(result.factor_errors.values()))} in any factor"
    yield "numerical error", f"at most {error}"
