"""The results of a table of cases, against the column that varies."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from convsf.calculations.inputs import as_text
from convsf.calculations.table_result import CaseTable
from convsf.direct import FactorTable
from convsf.direct.periods import load_text
from convsf.direct.table_reading import TARGETS
from convsf.direct.unknowns import SYMBOLS
from convsf.report.canvas import all_plots, line_style, literal, new_figure, plot

Row = Mapping[str, Any]
_MOST_CURVES = 7
_MOST_POINTS = 5000  # of a longer table, rows are taken at even steps


def _against(rows: Sequence[Row], inputs: Sequence[str], results: Mapping[str, str]) -> Figure:
    """Draw each of the `results`, a heading by its key, against the input that has most values.

    If the other inputs form a few groups, each is a curve. Otherwise the rows are only points.
    """
    values = {key: {row[key] for row in rows} for key in inputs}
    varying = [key for key in inputs if len(values[key]) > 1]
    numbers = [key for key in varying if not any(isinstance(x, str) for x in values[key])]
    x = max(numbers, key=lambda key: len(values[key]), default="row")
    others = [key for key in varying if key != x]
    groups: dict[str, list[Row]] = {}
    for row in sorted((row for row in rows if row[x] is not None), key=lambda row: row[x]):
        groups.setdefault(
            ", ".join(f"{key} {as_text(row[key])}"[:40] for key in others), []
        ).append(row)
    joined = x != "row" and len(groups) <= min(_MOST_CURVES, len(rows) / 2)
    groups = groups if joined else {"": [row for group in groups.values() for row in group]}
    figure, axes = new_figure(len(results), size=(7.0, 1.7 + 2.5 * len(results)), sharex=True)
    for panel, (key, heading) in zip(axes, results.items(), strict=True):
        for index, (label, group) in enumerate(groups.items()):
            style: Any = line_style(index) | ({} if joined else {"linestyle": ""})
            points = [row[x] for row in group], [row[key] for row in group]
            panel.plot(*points, marker="o", markersize=3, label=literal(label), **style)
        # A row with no value is marked on the axis.
        edge: Any = {"transform": panel.get_xaxis_transform(), "clip_on": False, "color": "0.4"}
        lacking = [row for group in groups.values() for row in group if row[key] is None]
        for outcome, marker in (("not needed", "^"), ("not enough", "x"), (None, "s")):
            if places := [row[x] for row in lacking if row.get("outcome") == outcome]:
                label = f"no value: {outcome or 'see the table'}"
                panel.plot(places, [0] * len(places), marker, label=label, **edge)
        found = [row[key] for row in rows if row[key] is not None]
        if key.startswith("pf") and 0 < 100 * min(found) < max(found) < 0.3:
            panel.set_yscale("log")
        panel.set_ylabel(literal(heading))
        if panel.get_legend_handles_labels()[1]:
            panel.legend(fontsize="small")
    axes[-1].set_xlabel(literal(x.removeprefix("input ")))
    return figure


@plot.register
def _cases(result: CaseTable) -> Figure | None:
    rows, inputs, figures = result.shown()
    results = {each.column: each.heading for each in figures if each.plotted}
    return _against(rows, inputs, results) if results else None


@all_plots.register
def _cases_and_fits(result: CaseTable) -> list[Figure]:
    return [figure for each in (result, *result.fits) if (figure := plot(each))]


@plot.register
def _factors(result: FactorTable) -> Figure | None:
    step = 1 + len(result.value) // _MOST_POINTS
    rows = [row for place, row in enumerate(result.rows) if place % step == 0]
    if all(row["value"] is None for row in rows):
        return None
    inputs = ["target_beta" if name in TARGETS else name for name in result.columns]
    symbol, periods = (
        SYMBOLS[result.name],
        [x["load_years"] for x in rows if x["value"] is not None],
    )
    results = {"value": f"{symbol}, with {load_text(periods)}"}
    if any(row.get("full_period_value") for row in rows):
        results["full_period_value"] = f"{symbol}, with {load_text(result.target.years)}"
    return _against(rows, list(dict.fromkeys(inputs)), results)
