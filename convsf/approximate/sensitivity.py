"""What drives a result: each basic variable's design value and sensitivity factor."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from convsf.approximate.modes import ModePoint, mode_parts, with_modes
from convsf.approximate.problem import ApproximatedModel, Named, Pairs, no_condition, solved_problem
from convsf.approximate.result import (
    ALPHA_COLUMNS,
    NAME_COLUMN,
    VALUE_COLUMN,
    Approximation,
    about,
    exact_entries,
    exact_line,
)
from convsf.document import Column, Document, Paragraph, Part, Table, data
from convsf.errors import AccuracyError, InputError
from convsf.model.distribution import Distribution
from convsf.model.limit_state import Margin
from convsf.solver import Reliability

_NO_EFFECT = 1e-6  # an α below this is the noise of the differences


@dataclass(frozen=True)
class SensitivityRow:
    """One basic variable at the design point.

    Attributes
    ----------
    name : str
        The variable's name, or else how it was made.
    side : {"load", "resistance", "both", "neither"}
        The argument that it is in. For a margin: what it acts as, by the sign of `alpha`.
    design_value : float
        In the variable's own unit.
    alpha : float
        With EN 1990's signs: negative if a larger value is worse. The squares add up to 1.
    """

    name: str
    side: str
    design_value: float
    alpha: float


@dataclass(frozen=True)
class Sensitivities(Approximation):
    """One of `rows` for each basic variable, beside the `exact` reliability.

    The rows come from the design point, whose distance is `form_beta`; they are first-order
    quantities. `notes` and `modes` are as in `FormResult`.
    """

    exact: Reliability
    form_beta: float
    rows: tuple[SensitivityRow, ...]
    notes: tuple[str, ...]
    modes: tuple[ModePoint, ...] = ()

    def design_values(self) -> list[Part]:
        """Return the table of the variables and its remark, as parts of a document."""
        columns = [NAME_COLUMN, Column("side", "side", numeric=False), VALUE_COLUMN, *ALPHA_COLUMNS]
        keys = ["name", "side", "design_value", "alpha"]
        remark = f"Design values and α come from the design point (FORM, β = {self.form_beta:.4f})."
        table = Table(columns, [*map(asdict, self.rows)], key="rows", csv=keys)
        return [table, Paragraph(remark), *mode_parts(self.modes)]

    def document(self) -> Document:
        numbers = data(exact=exact_entries(self.exact), form_beta=self.form_beta, notes=self.notes)
        return self._document(
            "Design values and sensitivity factors",
            [exact_line(self.exact)],
            [numbers, *self.design_values()],
            "The signs of α are those of EN 1990: positive for a resistance, negative for a load.",
        )


def _side(variable: Distribution, alpha: float, exact: Reliability) -> str:
    if "load" in exact.inputs:
        sides = [x for x in ("load", "resistance") if exact.inputs[x].basics & variable.basics]
        return sides[0] if len(sides) == 1 else "both"
    if abs(alpha) < _NO_EFFECT:
        return "neither"
    return "load" if alpha < 0 else "resistance"


def require_no_condition(given: object) -> None:
    """Refuse a model with a condition, before any work is done on it."""
    if given is not None:
        raise InputError(no_condition("`sensitivities`"))


def sensitivities_of(problem: ApproximatedModel, exact: Reliability) -> Sensitivities:
    """Return what `sensitivities` does, for a problem whose exact result is known."""
    if math.isinf(exact.beta):
        verdict = "impossible" if exact.beta > 0 else "certain"
        raise AccuracyError(f"there is no design point, since failure is {verdict}")
    point, modes = with_modes(problem)
    columns = zip(problem.names, problem.space.variables, point.values, point.alpha, strict=True)
    rows = tuple(
        SensitivityRow(name, _side(variable, alpha, exact), value, alpha)
        for index, (name, variable, value, alpha) in enumerate(columns)
        # A load whose share is 0 is no part of a design situation.
        if "load" not in exact.inputs or index in problem.state.active
    )
    fields = about(problem, *exact.warnings, notes=point.notes)
    return Sensitivities(exact, point.beta, rows, point.notes, modes, **fields)


def sensitivities(
    load: Margin | float,
    resistance: Distribution | float | str | Named | None = None,
    correlation: Pairs | None = None,
    given: None = None,
    *,
    rtol: float | None = None,
    variables: Named | None = None,
    formulas: Mapping[str, str] | None = None,
) -> Sensitivities:
    """Return each basic variable's design value and sensitivity factor α, and the exact β.

    Call it as ``sensitivities(load, resistance)`` or as ``sensitivities(margin, variables)``.
    The design point is the point of the limit state that lies nearest the medians in normal
    scores. There an independent variable has the value F⁻¹(Φ(−α·β)), with FORM's β
    (EN 1990:2002, C7).

    Parameters
    ----------
    load, resistance
        As in `failure_probability`. Their arithmetic is expanded; a maximum, a truncation, a cap
        or a dependent sum is one basic variable. Give the variables a `name` for the rows.
        Or a margin and its `variables`, as in `reliability`.
    correlation, given, formulas
        As in `form`.
    rtol : float, optional
        Of the exact Pf, as in `failure_probability` or in `reliability`.

    Raises
    ------
    AccuracyError
        If failure is impossible or certain, or the search finds no design point.
    """
    require_no_condition(given)
    model = {"variables": variables, "correlation": correlation, "formulas": formulas}
    return sensitivities_of(*solved_problem(load, resistance, rtol, **model))
