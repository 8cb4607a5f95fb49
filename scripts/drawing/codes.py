"""The figures of the codes' methods, and FORM's error. `make_figures.py` calls `FIGURES`."""

import numpy as np
from scipy.optimize import brentq

import convsf as cs
from convsf.codes.buckling import IMPERFECTIONS
from convsf.report.canvas import line_style, new_figure
from convsf.report.codes import METHODS
from convsf.solver.design_point import find_design_point
from drawing.publishing import publish_columns

# Feiri et al., Tables 5 and 7: bias and CoV of three normal variables.
EXAMPLES = {
    1: ((1.05, 0.15), (1.07, 0.11), (1.10, 0.07)),
    2: ((1.03, 0.07), (0.95, 0.06), (0.97, 0.05)),
}
STEEL = {"gamma_m0": 1.10, "gamma_m1": 1.25}


def _over_cov(name, factor, families, largest, **labels):
    figure, (axes,) = new_figure()
    covs = np.linspace(0.01, largest, round(100 * largest))
    columns = {"cov": covs}
    for index, (label, (family, limit)) in enumerate(families.items()):
        values = [factor(family(1, cov=cov)) if cov < limit + 1e-9 else np.nan for cov in covs]
        columns[family.__name__.lower()] = values
        axes.plot(covs, values, label=label, **line_style(index))
    axes.set(xlabel="Coefficient of variation V", xlim=(0, largest), ylim=(1, None), **labels)
    axes.legend()
    publish_columns(name, figure, columns)


def jacinto_2():
    """γf of four distributions. The lognormal overtakes the Gumbel near V = 0.38."""
    kinds = {"normal": cs.Normal, "lognormal": cs.Lognormal, "Gumbel": cs.Gumbel}
    families = {label: (kind, 0.5) for label, kind in (kinds | {"Fréchet": cs.Frechet}).items()}
    title = "Actions: α = −0.7, β = 3.8, characteristic fractile 0.95"
    _over_cov(
        "jacinto-2", cs.action_factor, families, 0.5, ylabel="Partial factor $γ_f$", title=title
    )


def jacinto_3():
    """γm of three distributions. The normal stops at V = 0.25, as in the paper's Table 8."""
    families = {
        "normal": (cs.Normal, 0.25), "lognormal": (cs.Lognormal, 0.3), "Weibull": (cs.Weibull, 0.3)
    }  # fmt: skip
    title = "Resistances: α = 0.8, β = 3.8, characteristic fractile 0.05"
    labels = {"ylabel": "Partial factor $γ_m$", "title": title}
    _over_cov("jacinto-3", cs.resistance_factor, families, 0.3, **labels)


def _feiri(name, key, values, label):
    figure, panels = new_figure(1, 2, size=(9.0, 4.3), sharey=True)
    columns = {key: values}
    for axes, (number, ((bias, cov), *others)) in zip(panels, EXAMPLES.items(), strict=True):
        answers = []
        for value in values:
            first = {"bias": bias, "cov": cov} | {key: value}
            pairs = [(first["bias"], first["cov"]), *others]
            product = cs.annex_a_product([cs.Normal(mean, cov=v) for mean, v in pairs])
            answers.append(product.reliability(1.6))
        for index, (method, attribute) in enumerate(METHODS.items()):
            betas = [getattr(answer, attribute) for answer in answers]
            columns[f"example_{number}_{method.lower().replace(' ', '_')}"] = betas
            axes.plot(values, betas, label=method, **line_style(index))
        axes.set(xlabel=label, title=f"Example {number}: normal variables, γ = 1.6")
    panels[0].set_ylabel("β (the resistance's index / 0.8)")
    panels[0].legend()
    publish_columns(name, figure, columns)


def feiri_3():
    """β over the first variable's bias."""
    _feiri("feiri-3", "bias", np.linspace(1.0, 1.1, 11), "Bias factor of $X_1$")


def feiri_4():
    """β over the first variable's CoV."""
    _feiri("feiri-4", "cov", np.linspace(0.01, 0.15, 15), "Coefficient of variation of $X_1$")


def _slenderness(count):
    """Return the index λ/(1 + λ) of equation 3.16 and λ, from 0 to practically infinity."""
    index = np.union1d(np.linspace(0, 1, count), [1 / 6])  # the plateau ends at 1/6
    return index, index / np.maximum(1 - index, 1e-6)


def stachura_2():
    """The member's resistance, over that of its section and over its critical load."""
    figure, (axes,) = new_figure(size=(6.2, 5.6))
    _, slenderness = _slenderness(101)
    columns = {"slenderness": slenderness}
    for index, curve in enumerate(IMPERFECTIONS):
        for kind, factors, width in (("characteristic", {}, 0.9), ("design", STEEL, 2.0)):
            reduction = cs.buckling_reduction(slenderness, curve=curve, **factors)
            columns[f"{curve}_{kind}_over_critical"] = reduction * slenderness**2
            columns[f"{curve}_{kind}_over_section"] = reduction
            label = f"curve {curve}" if factors else None
            style = line_style(index) | {"linewidth": width}
            axes.plot(reduction * slenderness**2, reduction, label=label, **style)
    axes.set(xlim=(0, 1.03), ylim=(0, 1.03), aspect="equal")
    axes.set(xlabel="$S_b$ / $S_{cr}$", ylabel="$S_b$ / $S_{c,Rk}$")
    axes.set_title("Member resistance $S_b$: $γ_{M0}$ = 1.10, $γ_{M1}$ = 1.25")
    axes.legend(title="thin: characteristic\nthick: design", loc="lower left", handlelength=4)
    publish_columns("stachura-2", figure, columns)


def stachura_3():
    """γM over the whole range of slenderness."""
    figure, (axes,) = new_figure()
    position, slenderness = _slenderness(201)
    columns = {"slenderness_index": position, "slenderness": slenderness}
    for index, curve in enumerate(IMPERFECTIONS):
        columns[curve] = cs.buckling_factor(slenderness, curve=curve, **STEEL)
        axes.plot(position, columns[curve], label=f"curve {curve}", **line_style(index))
    axes.set(xlabel="Slenderness index λ / (1 + λ)", ylabel="Partial factor $γ_M$", xlim=(0, 1))
    top = axes.secondary_xaxis("top")
    marks = np.array([0, 0.2, 0.5, 1, 2, 5])
    top.set_xticks([*marks / (1 + marks), 1], [*(f"{mark:g}" for mark in marks), "∞"])
    top.set_xlabel("Relative slenderness λ")
    axes.legend(title="$γ_{M0}$ = 1.10, $γ_{M1}$ = 1.25", handlelength=4)
    publish_columns("stachura-3", figure, columns)


def _form_factor(situation, exact):
    """Return the γM at which FORM reports the β that `exact` really gives."""
    target = situation.reliability(gamma_m=exact).beta

    def excess(factor):
        return find_design_point(situation.load, situation.resistance(factor)).beta - target

    return brentq(excess, 0.9 * exact, 1.1 * exact, xtol=1e-11)


def form_error():
    """How far FORM's γM is from the exact one, in the default design situation."""
    figure, (axes,) = new_figure()
    ratios = np.linspace(0, 1, 51)
    columns = {"load_ratio": ratios}
    for index, (name, cov) in enumerate({"steel": 0.1, "timber": 0.2, "concrete": 0.3}.items()):
        situations = [cs.DesignSituation(material_cov=cov, load_ratio=ratio) for ratio in ratios]
        exact = np.array([situation.material_factor().value for situation in situations])
        form = np.array([_form_factor(*pair) for pair in zip(situations, exact, strict=True)])
        error = 100 * (form / exact - 1)
        columns |= {f"{name}_exact": exact, f"{name}_form": form, f"{name}_error_percent": error}
        axes.plot(ratios, error, label=f"{name}, CoV {cov:g}", **line_style(index))
    axes.axhline(0, color="0.5", linewidth=0.8)
    axes.set(xlabel="Load ratio", xlim=(0, 1), title="5-year load, 50-year target β = 3.83")
    axes.set_ylabel("FORM's error in $γ_M$ (%); below 0 is unsafe")
    axes.legend()
    publish_columns("form-error", figure, columns)


FIGURES = (jacinto_2, jacinto_3, feiri_3, feiri_4, stachura_2, stachura_3, form_error)
