"""A mode's margin and design equation, and those that the built-in format stands for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from convsf.direct.rules import EXPRESSIONS
from convsf.errors import InputError
from convsf.model.formula import Formula, parse_formula

DESIGN_PARAMETER = "z"
DESIGN_LOAD = "Ed"  # the largest of the combinations
EQUALS = re.compile("(?<![<>])=")  # of an equation, and not of a condition
MAX_FORMULAS = 100  # of each kind in one mode, which also limits how deep they refer to each other

_MARGIN = (
    "z * theta_R * R - theta_E * ((1 - load_ratio) * "
    "(self_weight_share * G + (1 - self_weight_share) * P) + load_ratio * Q)"
)
_DESIGN = "gamma_m * k_f * Ed / rk"
_LOADS = (
    (
        "Gd",
        "(1 - load_ratio) * (self_weight_share * gk * gamma_g "
        "+ (1 - self_weight_share) * pk * gamma_g_other)",
    ),
    ("Qd", "load_ratio * qk * gamma_q"),
    ("Qd_2", "load_ratio * qk_2 * gamma_q_2"),
)
# By the multiplier in a rule's expression: one variable load; and two, which lead in turn.
_VARIABLE_PARTS = {
    "0": (("",), ("",)),
    "ψ0": ((" + psi0 * Qd",), (" + psi0 * Qd + psi0_2 * Qd_2",)),
    "1": ((" + Qd",), (" + Qd + psi0_2 * Qd_2", " + psi0 * Qd + Qd_2")),
}


@dataclass(frozen=True, eq=False)
class Equations:
    """The design equation is `left` = `right`; with no `left`, it is z = `right`.

    A name in `formulas` stands for the largest of its formulas.
    """

    margin: Formula
    left: Formula | None
    right: Formula
    formulas: dict[str, tuple[Formula, ...]]

    def inputs(self, formulas: Iterable[Formula | None]) -> dict[str, None]:
        """Return the names that these formulas need, directly or through other formulas."""
        needed = dict.fromkeys(name for each in formulas if each for name in each.names)
        for name, parts in reversed(self.formulas.items()):
            if name in needed:
                needed |= dict.fromkeys(used for each in parts for used in each.names)
        return {name: None for name in needed if name not in self.formulas}

    @property
    def margin_inputs(self) -> dict[str, None]:
        """The names that the margin needs."""
        return self.inputs([self.margin])

    @property
    def design_inputs(self) -> dict[str, None]:
        """The names that the design equation needs."""
        return self.inputs([self.left, self.right])

    def evaluate(self, formula: Formula, values: dict[str, Any]) -> Any:
        """Return a formula's value. Those of the named formulas are added to `values`."""
        for name in formula.names:
            if name not in values:
                parts = [self.evaluate(each, values) for each in self.formulas[name]]
                values[name] = reduce(np.maximum, parts)
        return formula.evaluate(values)


@lru_cache(maxsize=256)  # modes with the same texts then have one object, and are computed together
def parse_equations(
    margin: str, design: str, combinations: tuple[str, ...], formulas: tuple[tuple[str, str], ...]
) -> Equations:
    """Read a mode's formulas. A named formula may use those before it, and Ed comes last."""
    if max(len(combinations), len(formulas)) > MAX_FORMULAS:
        raise InputError.of(
            "formulas", f"and combinations may each have {MAX_FORMULAS} entries at most"
        )
    named: dict[str, tuple[Formula, ...]] = {
        name: (parse_formula(f"formulas.{name}", text),) for name, text in formulas
    }
    if combinations:
        named[DESIGN_LOAD] = tuple(
            parse_formula(f"combinations[{place}]", text) for place, text in enumerate(combinations)
        )
    for place, parts in enumerate(named.values()):
        for part in parts:
            for name in set(part.names) & set(list(named)[place:]):
                raise InputError.of(part.label, f"uses {name!r}, which must be defined before it")
    *first, last = EQUALS.split(design)
    if len(first) > 1 or re.search("[<>≤≥]", design.partition("where")[0]):
        raise InputError.of(
            "design", 'must be one equation, such as "z = Ed / Rd" or "z * Rd = Ed"'
        )
    left = parse_formula("design", first[0]) if first else None
    right, read = parse_formula("design", last), parse_formula("margin", margin)
    equations = Equations(read, None, right, named)
    implicit = DESIGN_PARAMETER in equations.design_inputs
    if left is None and implicit:
        raise InputError.of("design", 'uses z, so it must be an equation, such as "z * Rd = Ed"')
    if left is not None and (implicit or left.text != DESIGN_PARAMETER):
        equations = Equations(read, left, right, named)
        if DESIGN_PARAMETER not in equations.design_inputs:
            raise InputError.of("design", "must use z, the design parameter that it is solved for")
    if DESIGN_PARAMETER not in equations.margin_inputs:
        raise InputError.of(
            "margin", "must use z, the design parameter that the design equation gives"
        )
    return equations


def built_in_equations(rule: str, two_loads: bool) -> Equations:
    """Return the formulas that a `FailureMode` stands for."""
    combinations = tuple(
        ("xi * Gd" if on_permanent == "ξ" else "Gd") + part
        for on_permanent, on_variable in EXPRESSIONS[rule]
        for part in _VARIABLE_PARTS[on_variable][two_loads]
    )
    return parse_equations(_MARGIN, _DESIGN, combinations, _LOADS)
