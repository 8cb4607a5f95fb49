"""The buckling factors of steel members as a table, with the partial factors that they rest on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.codes import buckling
from convsf.document import Column, Document, Paragraph, Result, Section, Table, data, field
from convsf.errors import InputError

_MOST_SLENDER = 10  # beyond this, the number is more likely L/i
_HEADINGS = {"chi_k": "χk", "chi_d": "χd", "gamma_m": "γM = χk/χd", "chi_k_over_gamma_m1": "χk/γM1"}


def _column(key: str) -> Column:
    return Column(_HEADINGS[key], lambda row: f"{row[key]:#.5g}")


@dataclass(frozen=True)
class BucklingTable(Result):
    """The result of `buckling_table`.

    Attributes
    ----------
    rows : tuple of dict
        For each "curve" and "slenderness": "chi_k", "chi_d", "gamma_m", "chi_k_over_gamma_m1".
    gamma_m0, gamma_m1 : float
    basis : str
        Where those two come from.
    global_load_factor : dict or None
        Its "value", and the loads and the factors that give it.
    """

    rows: tuple[Mapping[str, Any], ...]
    gamma_m0: float
    gamma_m1: float
    basis: str
    global_load_factor: Mapping[str, Any] | None = None
    warnings: tuple[str, ...] = ()

    def document(self) -> Document:
        load, factors = (
            self.global_load_factor,
            {"gamma_m0": self.gamma_m0, "gamma_m1": self.gamma_m1},
        )
        low, high = (f"{pick(row['gamma_m'] for row in self.rows):.4f}" for pick in (min, max))
        conclusion = [f"γM is {low}." if low == high else f"γM runs from {low} to {high}."]
        inputs = [field("γM0, γM1", f"{self.gamma_m0:.4g}, {self.gamma_m1:.4g} ({self.basis})")]
        extra = dict(factors)
        if load:
            conclusion.append(f"The global load factor γF is {load['value']:.4f}.")
            labels = {"permanent": "permanent load", "variable": "variable loads", "psi0": "ψ0"}
            for key, label in {**labels, "gamma_g": "γG", "gamma_q": "γQ"}.items():
                inputs.append(field(label, ", ".join(f"{x:g}" for x in np.ravel(load[key]))))
            extra["global_load_factor"] = load["value"]
        columns = [Column("curve", "curve", numeric=False), Column("λ", "slenderness")]
        meaning = (
            "χk and χd are the characteristic and the design buckling factor. χk/γM1 is what "
            "EN 1993-1-1 gives with the same γM1. The method is its authors' proposal, and is not "
            "part of a standard."
        )
        return Document(
            "Slenderness-dependent partial factor of a steel member",
            conclusion,
            [
                data(**self.rows[0]) if len(self.rows) == 1 else None,
                data(**factors, global_load_factor=load),
                Table([*columns, *map(_column, _HEADINGS)], self.rows, key="rows"),
                Table((), [{**row, **extra} for row in self.rows], csv=[*self.rows[0], *extra]),
                Section("Inputs", inputs),
                Section("Assumptions", [Paragraph(meaning)]),
            ],
            self.warnings,
            [buckling.SOURCE],
            "(1 − γM1·χd·λ²)·(1 − γM0·χd) = η·γM0·χd; γM = χk / χd",
        )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _factors(
    gamma_m0: float | None, gamma_m1: float | None, section: dict[str, Any]
) -> tuple[float, float, str]:
    """Return γM0, γM1, and where they come from."""
    if gamma_m0 is not None and gamma_m1 is not None and not section:
        return gamma_m0, gamma_m1, "as given"
    if gamma_m0 is not None or gamma_m1 is not None:
        raise InputError(
            "give both `gamma_m0` and `gamma_m1`, or neither: without them, `live_to_dead` and "
            "`section_class` choose the proposed factors"
        )
    proposed = buckling.proposed_steel_factors(**{"live_to_dead": 0.0, **section})
    ratio = f"{section['live_to_dead']:g}" if "live_to_dead" in section else "up to 0.6"
    kind = f"class {section.get('section_class', '1 or 2')}"
    if section.get("section_class", 1) > 2:
        kind += f", {'slender' if section.get('slender_supports', True) else 'stocky'} supports"
    basis = f"proposed by Stachura and Giżejowski: live to dead load {ratio}, {kind}"
    return proposed.gamma_m0, proposed.gamma_m1, basis


def _load_factor(
    permanent: float | None, variable: ArrayLike | None, factors: dict[str, Any]
) -> dict[str, Any] | None:
    if permanent is None and variable is None:
        if factors:
            raise InputError("`psi0`, `gamma_g` and `gamma_q` need `permanent` and `variable`")
        return None
    if permanent is None or variable is None or not np.size(variable):
        raise InputError("give both `permanent` and `variable`; either may be 0")
    loads = np.ravel(checks.non_negative.each("variable", variable)).tolist()
    used: dict[str, Any] = {"gamma_g": 1.35, "gamma_q": 1.5, "psi0": [0.7], **factors}
    value = buckling.global_load_factor(permanent, loads[0], loads[1:], **used)
    return {**used, "value": value, "permanent": permanent, "variable": loads}


def buckling_table(
    slenderness: ArrayLike | None = None,
    *,
    curve: str | Sequence[str] | None = None,
    gamma_m0: float | None = None,
    gamma_m1: float | None = None,
    live_to_dead: float | None = None,
    section_class: int | None = None,
    slender_supports: bool | None = None,
    towards_class_4: float | None = None,
    permanent: float | None = None,
    variable: ArrayLike | None = None,
    psi0: ArrayLike | None = None,
    gamma_g: float | None = None,
    gamma_q: float | None = None,
) -> BucklingTable:
    """Return χk, χd and γM for each slenderness and curve (Stachura and Giżejowski, 2015).

    Parameters
    ----------
    slenderness, curve
        One or more of each, as in `buckling_reduction`. The defaults are 0.2 to 3, and all curves.
    gamma_m0, gamma_m1 : float
        Both or neither. Without them, the proposed factors are used.
    live_to_dead, section_class, slender_supports, towards_class_4
        As in `proposed_steel_factors`. The default is mostly dead load on class 1 or 2.
    permanent, variable, psi0, gamma_g, gamma_q
        For `global_load_factor`. `variable` holds the variable loads, the leading one first.
    """
    section = _given(
        live_to_dead=live_to_dead,
        section_class=section_class,
        slender_supports=slender_supports,
        towards_class_4=towards_class_4,
    )
    gamma_m0, gamma_m1, basis = _factors(gamma_m0, gamma_m1, section)
    load = _load_factor(permanent, variable, _given(psi0=psi0, gamma_g=gamma_g, gamma_q=gamma_q))
    if slenderness is None or not np.size(slenderness):
        slenderness = (0.2, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
    values = np.ravel(checks.as_floats("slenderness", slenderness)).tolist()
    rows = []
    for name in [curve] if isinstance(curve, str) else curve or buckling.IMPERFECTIONS:
        name = checks.choice("curve", name, buckling.IMPERFECTIONS)
        for value in values:
            plain = buckling.buckling_reduction(value, curve=name)
            design = buckling.buckling_reduction(
                value, curve=name, gamma_m0=gamma_m0, gamma_m1=gamma_m1
            )
            numbers = zip(_HEADINGS, (plain, design, plain / design, plain / gamma_m1), strict=True)
            rows.append({"curve": name, "slenderness": value, **dict(numbers)})
    warning = f"`slenderness` is {max(values):g}, but it means √(Npl/Ncr), and not L/i."
    warnings: tuple[str, ...] = (warning,) if max(values) > _MOST_SLENDER else ()
    warnings += tuple(checks.factor_doubts(gamma_g=gamma_g, gamma_q=gamma_q))
    return BucklingTable(tuple(rows), gamma_m0, gamma_m1, basis, load, warnings)
