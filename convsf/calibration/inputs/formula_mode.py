"""A failure mode whose margin and design equation are formulas."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.equations import (
    DESIGN_LOAD,
    DESIGN_PARAMETER,
    Equations,
    parse_equations,
)
from convsf.calibration.inputs.fields import by_name, check_fields, checked, depending
from convsf.calibration.inputs.modes_and_loads import Fractile, LoadChoice, Weights
from convsf.errors import InputError
from convsf.files.toml_schema import text_of
from convsf.library.typed import as_variable
from convsf.model import Distribution
from convsf.model.formula import NAME

# What the formulas of a mode may use without defining it.
CODE_FACTORS = ("gamma_g", "gamma_g_other", "gamma_q", "xi", "k_f")
LOAD_FACTORS = ("gamma_q", "psi0", "gamma_q_2", "psi0_2")
LOAD_NAMES = ("Q", "qk", "qk_2", *LOAD_FACTORS)
# The other columns of the table of situations, in which each grid has one too.
_COLUMNS = re.compile(
    r"mode|load|weight|second_share|(z|beta|pf|pf_error|required_gamma_m)"
    r"(_before|_after|_rounded|_baseline)?|alternative"
)


def check_identifier(key: str, name: str) -> None:
    """Refuse a name that a formula cannot hold."""
    if not re.fullmatch(NAME, name) or name in (DESIGN_PARAMETER, "pi", "π"):
        raise InputError.of(
            f"{key}.{name}",
            "cannot be used in a formula: a name has only letters, digits and _, "
            "does not begin with a digit, and is not z or pi",
        )


def _constant(key: str, value: Any) -> float | Fractile:
    if not isinstance(value, Fractile):
        return checks.finite(key, value)
    if value.of is None or value.with_model or value.years is not None:
        raise InputError.of(key, "needs of, the name of its variable, and no years or with_model")
    return value


@dataclass(frozen=True, kw_only=True)
class FormulaMode:
    """A failure mode in any format: its margin and its design equation are formulas.

    There is a situation for each point of the grids, and for each of the mode's `loads`. The design
    equation gives the design parameter z, and the situation fails when the margin is below 0.

    Parameters
    ----------
    margin
        A formula of z, the variables, the grids and the constants. It must grow with z.
    design
        A formula for z, or an equation such as "z * Rk / gamma_m = Ed", whose smallest positive
        root is z. It uses the study's factors, the grids and the constants.
    combinations
        Formulas of load combinations. The largest has the name Ed.
    variables
        The random variables, by name. A variable load is its maximum over the target's period.
    grids, grid_weights
        The values of each parameter, by name; equally weighted by default. A grid's weights may be
        a dictionary with a list for each load.
    constants
        Numbers by name. A characteristic value may be a `Fractile` of one of the variables.
    formulas
        Intermediate formulas by name. Each may use those before it.
    gamma_m
        The mode's own material factor, which its formulas call gamma_m.
    loads
        Which of the study's loads act on the mode; by default none. The formulas then have Q (with
        its model uncertainty), qk, gamma_q and psi0. For the second load of a `LoadPair` they have
        qk_2, gamma_q_2 and psi0_2.
    weight, title
        As for a `FailureMode`.
    """

    margin: str = checked(text_of)
    design: str = checked(text_of)
    variables: Mapping[str, Distribution] = checked(by_name(as_variable))
    combinations: Sequence[str] = checked(fields.texts, ())
    grids: Mapping[str, Sequence[float]] = checked(by_name(fields.grid), {})
    grid_weights: Mapping[str, Weights] = depending(lambda x: by_name(x._weights), {})
    constants: Mapping[str, float | Fractile] = checked(by_name(_constant), {})
    formulas: Mapping[str, str] = checked(by_name(text_of), {})
    gamma_m: float | None = checked(fields.partial_factor, None)
    loads: LoadChoice = checked(fields.load_choice, ())
    weight: float = checked(checks.non_negative, 1.0)
    title: str = checked(fields.line, "")

    def __post_init__(self) -> None:
        check_fields(self)
        self._check_names()
        self._check_use()

    def _weights(self, key: str, weights: Any) -> Any:
        name = key.partition(".")[2]
        if name not in self.grids:
            raise InputError.of(key, f"is not one of the grids{checks.near_miss(name, self.grids)}")
        return fields.by_load(fields.weights_of(f"grids.{name}", self.grids[name]))(key, weights)

    @property
    def _equations(self) -> Equations:
        formulas = tuple(self.formulas.items())
        return parse_equations(self.margin, self.design, tuple(self.combinations), formulas)

    @property
    def _names(self) -> dict[str, str]:
        """Where each name that the mode defines comes from."""
        origins = dict.fromkeys(LOAD_NAMES if self.loads else (), "loads")
        origins |= {DESIGN_LOAD: "combinations"} if self.combinations else {}
        origins |= {} if self.gamma_m is None else {"gamma_m": "gamma_m"}
        for group in ("variables", "grids", "constants", "formulas"):
            for name in getattr(self, group):
                if name in origins:
                    raise InputError.of(f"{group}.{name}", f"is already defined by {origins[name]}")
                origins[name] = group
        return origins

    def _check_names(self) -> None:
        for name, group in self._names.items():
            check_identifier(group, name)
            if group == "grids" and _COLUMNS.fullmatch(name):
                raise InputError.of(f"grids.{name}", "has the name of a column of the results")
        for name, value in self.constants.items():
            if isinstance(value, Fractile) and value.of not in self.variables:
                hint = checks.near_miss(value.of, self.variables)
                raise InputError.of(
                    f"constants.{name}.of", f"is {value.of!r}, which is no variable{hint}"
                )

    def _check_use(self) -> None:
        margin, design = self._equations.margin_inputs, self._equations.design_inputs
        for name in design:
            if name in self.variables or (name == "Q" and self.loads):
                raise InputError.of(
                    "design",
                    f"uses the random variable {name!r}, but needs its characteristic "
                    "value: write a number, or define a constant",
                )
        if self.loads and "Q" not in margin:
            raise InputError.of("loads", "has no effect: the margin does not use Q")
        if not self.loads and not any(x.basics for x in self.variables.values()):
            raise InputError.of("variables", "must have at least one random variable")
