"""Figures 1–7 and Tables 1 and 2 of Poutanen et al. (2021), computed from the stated model."""

import numpy as np
from matplotlib.lines import Line2D

import convsf as cs
from convsf.document import Column, Document, Table
from convsf.document.text import text_lines
from convsf.report.canvas import line_style, new_figure
from convsf.report.direct import LOAD_RATIO_LABEL
from drawing.publishing import publish_columns, publish_table

# CoV, and the code's γM. In this order the line styles are the paper's: solid, dashed, dash-dotted.
MATERIALS = {"steel": (0.1, 1.0), "timber": (0.2, 1.3), "concrete": (0.3, 1.4)}
RATIOS = np.arange(101) / 100
TARGET = cs.Target(beta=4.7, years=1).over(50)
ONE_YEAR_TARGET = cs.Target(beta=4.2, years=1)
BASIS = "5-year load, target β = 3.83"
ONE_YEAR = "1-year load, target β = 4.2"

# As the paper prints them, by the material's CoV.
TABLE_1 = {0.1: (1.1841, 0.1184), 0.2: (1.4125, 0.2825), 0.3: (1.6921, 0.5076)}
TABLE_2 = {0.1: (1.031, 1.123, 1.279), 0.2: (1.218, 1.106, 1.285), 0.3: (1.472, 1.163, 1.382)}


def _situation(cov, ratio=RATIOS, **fields):
    return cs.DesignSituation(material_cov=cov, load_ratio=ratio, **fields)


def _distributions(name, factored, title):
    """The loads above and the materials below, on one axis."""
    figure, (loads, materials) = new_figure(2, 1, size=(7.0, 5.8), sharex=True)
    x = np.arange(701) / 200
    columns = {"x": x}
    base = _situation(0.1, 0.5)
    gamma_g, gamma_q = (base.gamma_g, base.gamma_q) if factored else (1, 1)
    one_year = _situation(0.1, 0.5, load_years=1).variables.variable
    curves = (
        ("permanent", "permanent load", base.variables.permanent, gamma_g, 4),
        ("variable_5_years", "5-year variable load", base.variables.variable, gamma_q, 3),
        ("variable_1_year", "1-year variable load", one_year, gamma_q, 6),
    )
    for key, label, variable, factor, style in curves:
        columns[key] = (variable / factor).pdf(x)
        label = f"{label} / {factor}" if factored else label
        loads.plot(x, columns[key], label=label, **line_style(style))
    for index, (key, (cov, gamma_m)) in enumerate(MATERIALS.items()):
        material = _situation(cov, 0.5).variables.material
        columns[key] = (material * (gamma_m if factored else 1)).pdf(x)
        label = f"{key} (CoV {cov}) × {gamma_m}" if factored else f"{key} (CoV {cov})"
        materials.plot(x, columns[key], label=label, **line_style(index))
    unit = "design value" if factored else "characteristic value"
    for axes in (loads, materials):
        label = unit if axes is loads else None
        axes.axvline(1, color="0.7", linewidth=2.5, label=label, zorder=1)
        axes.set(xlim=(0, x[-1]), ylim=(0, None), ylabel="Probability density")
        axes.legend(handlelength=4)
    loads.set_title(title)
    materials.set_xlabel(f"Value divided by the {unit}")
    publish_columns(name, figure, columns)


def poutanen_1():
    _distributions("poutanen-1", False, "Before the factors (serviceability limit state)")


def poutanen_2():
    _distributions("poutanen-2", True, "After the factors (ultimate limit state)")


def _over_ratio(ylabel, title, **layout):
    figure, (axes,) = new_figure(**layout)
    axes.set(xlabel=LOAD_RATIO_LABEL, xlim=(0, 1), ylabel=ylabel, title=title)
    return figure, axes


def _level(axes, value, label, dashes):
    return axes.axhline(value, color="0.6", linewidth=1.2, linestyle=dashes, label=label, zorder=1)


def _both_periods(axes, columns):
    labels = ("5-year load, as in the paper", "50-year load, the target's period")
    for style, label, values in zip((0, 2), labels, columns.values(), strict=True):
        axes.plot(RATIOS, values, label=label, **line_style(style))


def _with_50_years(words, figure_of):
    """Return a title's last line: a figure for each material, with the 50-year load."""
    figures = (figure_of(_situation(cov, load_years=50), code) for cov, code in MATERIALS.values())
    listed = ", ".join(f"{name} {text}" for name, text in zip(MATERIALS, figures, strict=True))
    return f"\nWith the 50-year load, {words}: {listed}"


def poutanen_3():
    figure, axes = _over_ratio("Reliability index β", "Material CoV 0.15, $γ_M$ = 1.15")
    result = _situation(0.15).reliability(1.15)
    columns = {"beta": result.beta, "beta_50_years": result.full_period.beta}
    _both_periods(axes, columns)
    _level(axes, TARGET.beta, "target β = 3.83", "--")
    axes.legend(handlelength=4, loc="lower left")
    publish_columns("poutanen-3", figure, {"load_ratio": RATIOS} | columns)


def poutanen_4():
    figure, axes = _over_ratio("Required material factor $γ_M$", "Material CoV 0.15, β = 3.83")
    result = _situation(0.15).material_factor(TARGET)
    columns = {"gamma_m": result.value, "gamma_m_50_years": result.full_period.value}
    _both_periods(axes, columns)
    _level(axes, 1.15, "$γ_M$ = 1.15", "--")
    axes.legend(handlelength=4)
    publish_columns("poutanen-4", figure, {"load_ratio": RATIOS} | columns)


def _three_materials(name, ylabel, title, pair, keys, labels, levels=()):
    """Draw `pair(cov, gamma_m)` of each material: the first in its own line, the second dotted."""
    figure, axes = _over_ratio(ylabel, title, size=(7.0, 5.4))
    axes.title.set_fontsize("medium")
    columns = {"load_ratio": RATIOS}
    lines, dots = [], []
    for index, (material, (cov, gamma_m)) in enumerate(MATERIALS.items()):
        first, second = pair(cov, gamma_m)
        columns |= {material + keys[0]: first, material + keys[1]: second}
        label, dotted = (f"{material}{text.format(cov=cov, code=gamma_m)}" for text in labels)
        lines += axes.plot(RATIOS, first, label=label, **line_style(index))
        # Three dotted lines cannot be told apart in greyscale without their markers.
        marks = {"marker": "os^"[index], "markevery": (4 + 3 * index, 14), "markersize": 4.5}
        style = line_style(index) | marks | {"linestyle": ":", "markerfacecolor": "white"}
        dots += axes.plot(RATIOS, second, label=dotted, **style)
    marks = [_level(axes, *level) for level in levels]
    gaps = [Line2D([], [], linestyle="", label=" ")] * (len(marks) % 2)
    handles = [*lines, *marks[:1], *dots, *marks[1:], *gaps]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, handlelength=4)
    publish_columns(name, figure, columns)


def poutanen_5():
    def factors(cov, _):
        one_year = _situation(cov, load_years=1).material_factor(ONE_YEAR_TARGET)
        return _situation(cov).material_factor(TARGET).value, one_year.value

    title = f"Rule 8.12, {BASIS}" + _with_50_years(
        "the largest $γ_M$", lambda situation, _: f"{situation.material_factor().value.max():.2f}"
    )
    keys, labels = ("", "_one_year"), (", CoV {cov}", f", {ONE_YEAR}")
    _three_materials("poutanen-5", "Material factor $γ_M$", title, factors, keys, labels)


def poutanen_6():
    def indices(cov, gamma_m):
        return [_situation(cov, load_years=years).reliability(gamma_m).beta for years in (5, 1)]

    levels = (
        (TARGET.beta, "target β = 3.83", "-"),
        (ONE_YEAR_TARGET.beta, "1-year target β = 4.2", (0, (1, 4))),
    )
    title = "Rule 8.12, 5-year load" + _with_50_years(
        "the lowest β", lambda situation, code: f"{situation.reliability(code).beta.min():.2f}"
    )
    keys, labels = ("", "_one_year"), (", CoV {cov}, $γ_M$ = {code}", ", 1-year load")
    _three_materials("poutanen-6", "Reliability index β", title, indices, keys, labels, levels)


def poutanen_7():
    def deviations(cov, gamma_m):
        factor = _situation(cov).material_factor(TARGET).value
        beta = _situation(cov).reliability(gamma_m).beta
        return 100 * (factor / gamma_m - 1), 100 * (TARGET.beta / beta - 1)

    def largest(situation, code):
        return f"{100 * (situation.material_factor().value.max() / code - 1):.0f} %"

    _three_materials(
        "poutanen-7",
        "Shortfall (%); above 0 the code is unsafe",
        f"How far the code's factor falls short: {BASIS}"
        + _with_50_years("$γ_M$ must rise by up to", largest),
        deviations,
        ("_factor_percent", "_beta_percent"),
        (": rise needed in $γ_M$, from {code}", ": rise needed in β"),
        [(0, "the target is just met", "-")],
    )


def _side_by_side(name, rows, decimals):
    """Print and save rows of CoV, quantity, printed value and computed value."""
    header = ("material_cov", "quantity", "printed", "computed", "difference")
    rows = [(*row, row[3] - row[2]) for row in rows]
    publish_table(name, header, rows)
    cells = [
        (str(cov), what, f"{printed:.{decimals}f}", f"{computed:.6f}", f"{difference:+.6f}")
        for cov, what, printed, computed, difference in rows
    ]
    columns = [Column(name, name, numeric=index > 1) for index, name in enumerate(header)]
    table = Table(columns, [dict(zip(header, row, strict=True)) for row in cells])
    print(*text_lines(Document(name, (), [table])), sep="\n")


def poutanen_table_1():
    rows = []
    for cov, (mean, std) in TABLE_1.items():
        material = _situation(cov, 0.5).variables.material
        rows += [(cov, "mean", mean, material.mean), (cov, "std", std, material.std)]
    _side_by_side("poutanen-table-1", rows, 4)


def poutanen_table_2():
    rows = []
    for cov, (permanent, one_year, five_years) in TABLE_2.items():
        for label, printed, situation in (
            ("permanent load", permanent, _situation(cov, 0)),
            ("permanent load with CoV 0.0915", permanent, _situation(cov, 0, permanent_cov=0.0915)),
            ("1-year variable load", one_year, _situation(cov, 1, load_years=1)),
            ("5-year variable load", five_years, _situation(cov, 1)),
        ):
            rows.append((cov, label, printed, situation.material_factor(TARGET).value))
    _side_by_side("poutanen-table-2", rows, 3)


FIGURES = (
    poutanen_1, poutanen_2, poutanen_3, poutanen_4, poutanen_5, poutanen_6, poutanen_7,
    poutanen_table_1, poutanen_table_2,
)  # fmt: skip
