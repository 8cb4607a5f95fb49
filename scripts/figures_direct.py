"""Figures 1–7 and Tables 1 and 2 of Poutanen et al. (2021), computed from the stated model."""

import numpy as np
from matplotlib.lines import Line2D
from publishing import publish_columns, publish_table

import convsf as cs
from convsf.cli.output import print_table
from convsf.report.canvas import line_style, new_figure
from convsf.report.direct import LOAD_RATIO_LABEL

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
        loads.plot(x, columns[key], label=label + f" / {factor}" * factored, **line_style(style))
    for index, (key, (cov, gamma_m)) in enumerate(MATERIALS.items()):
        material = _situation(cov, 0.5).variables.material
        columns[key] = (material * (gamma_m if factored else 1)).pdf(x)
        label = f"{key} (CoV {cov})" + f" × {gamma_m}" * factored
        materials.plot(x, columns[key], label=label, **line_style(index))
    for axes in (loads, materials):
        label = "design point" if axes is loads else None
        axes.axvline(1, color="0.7", linewidth=2.5, label=label, zorder=1)
        axes.set(xlim=(0, x[-1]), ylim=(0, None), ylabel="Probability density")
        axes.legend(handlelength=4)
    loads.set_title(title)
    materials.set_xlabel(f"Value over the {'design' if factored else 'characteristic'} value")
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


def poutanen_3():
    figure, axes = _over_ratio("Reliability index $β_{50}$", "Material CoV 0.15, 5-year load")
    beta = _situation(0.15).reliability(1.15).beta
    axes.plot(RATIOS, beta, label="$γ_M$ = 1.15", **line_style(0))
    _level(axes, TARGET.beta, "target β = 3.83", "--")
    axes.legend(handlelength=4)
    publish_columns("poutanen-3", figure, {"load_ratio": RATIOS, "beta": beta})


def poutanen_4():
    figure, axes = _over_ratio("Material factor $γ_M$", "Material CoV 0.15, 5-year load")
    factor = _situation(0.15).material_factor(TARGET).value
    axes.plot(RATIOS, factor, label="required for β = 3.83", **line_style(0))
    _level(axes, 1.15, "$γ_M$ = 1.15", "--")
    axes.legend(handlelength=4)
    publish_columns("poutanen-4", figure, {"load_ratio": RATIOS, "gamma_m": factor})


def _three_materials(name, ylabel, title, pair, keys, dotted, levels=()):
    """Draw `pair(cov, gamma_m)` of each material: the first in its own line, the second dotted."""
    figure, axes = _over_ratio(ylabel, title, size=(7.0, 5.4))
    columns = {"load_ratio": RATIOS}
    lines, dots = [], []
    for index, (material, (cov, gamma_m)) in enumerate(MATERIALS.items()):
        first, second = pair(cov, gamma_m)
        columns |= {material + keys[0]: first, material + keys[1]: second}
        label = f"{material}, CoV {cov}" + f", $γ_M$ = {gamma_m}" * (name != "poutanen-5")
        lines += axes.plot(RATIOS, first, label=label, **line_style(index))
        # Three dotted lines cannot be told apart in greyscale without their markers.
        marks = {"marker": "os^"[index], "markevery": (4 + 3 * index, 14), "markersize": 4.5}
        style = line_style(index) | marks | {"linestyle": ":", "markerfacecolor": "white"}
        dots += axes.plot(RATIOS, second, label=f"{material}, {dotted}", **style)
    marks = [_level(axes, *level) for level in levels]
    gaps = [Line2D([], [], linestyle="", label=" ")] * (len(marks) % 2)
    handles = [*lines, *marks[:1], *dots, *marks[1:], *gaps]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, handlelength=4)
    publish_columns(name, figure, columns)


def poutanen_5():
    def factors(cov, _):
        one_year = _situation(cov, load_years=1).material_factor(ONE_YEAR_TARGET)
        return _situation(cov).material_factor(TARGET).value, one_year.value

    title, keys = f"Rule 8.12, {BASIS}", ("", "_one_year")
    _three_materials("poutanen-5", "Material factor $γ_M$", title, factors, keys, ONE_YEAR)


def poutanen_6():
    def indices(cov, gamma_m):
        return [_situation(cov, load_years=years).reliability(gamma_m).beta for years in (5, 1)]

    levels = (
        (TARGET.beta, "target β = 3.83", "-"),
        (ONE_YEAR_TARGET.beta, "1-year target β = 4.2", (0, (1, 4))),
    )
    title, keys = "Rule 8.12, 5-year load", ("", "_one_year")
    _three_materials(
        "poutanen-6", "Reliability index β", title, indices, keys, "1-year load", levels
    )


def poutanen_7():
    def deviations(cov, gamma_m):
        factor = _situation(cov).material_factor(TARGET).value
        beta = _situation(cov).reliability(gamma_m).beta
        return 100 * (factor / gamma_m - 1), 100 * (TARGET.beta / beta - 1)

    _three_materials(
        "poutanen-7",
        "Deviation (%); above 0 is unsafe",
        f"Required $γ_M$ / code $γ_M$ − 1; {BASIS}",
        deviations,
        ("_factor_percent", "_beta_percent"),
        "target β / β − 1",
        [(0, "on target", "-")],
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
    print_table(header, cells, labels=2)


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
