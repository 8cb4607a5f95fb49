"""A model as the approximate methods see it: a margin of its basic variables' normal scores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf import checks
from convsf.errors import InputError
from convsf.library.typed import as_variable
from convsf.model.calls import Calls
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.model.history import History
from convsf.model.limit_state import LimitStateModel, Margin
from convsf.numerics.caching import cached_property
from convsf.solver.design_point import surface_points
from convsf.solver.design_search import ScoreMargin, SurfacePoint
from convsf.solver.public import failure_probability, solve_model
from convsf.solver.results import Reliability, Statement
from convsf.solver.statement import statement_of

Named = Mapping[str, Distribution | float | str]
Pairs = Mapping[tuple[str, str], float]


def _name(variable: Distribution) -> str:
    while variable.name is None and variable.node.kind == "copy":
        variable = variable.node.operands[0]
    return variable.name or repr(variable)


@dataclass(frozen=True)
class ApproximatedModel:
    """A margin and its variables, with what a result says of them.

    Attributes
    ----------
    space : Variables
    margin, given : Distribution
    pairs : mapping
        Pearson's correlations, by the variables' names.
    statement : Statement
    cautions : tuple of str
        Signs that the model is not what was meant.
    calls : Calls or None
        The account of a costly function's calls.
    """

    space: Variables
    margin: Distribution
    given: Distribution | None
    pairs: Pairs
    statement: Statement
    cautions: tuple[str, ...] = ()
    calls: Calls | None = None

    @classmethod
    def of_model(cls, model: LimitStateModel) -> "ApproximatedModel":
        statement, space = statement_of(model), model.space
        assert not isinstance(model.given, History)  # `space` has refused that
        return cls(
            space,
            model.margin,
            model.given,
            model.pairs,
            statement,
            model.warnings,
            model.calls,
        )

    @classmethod
    def of_sides(
        cls, load: Distribution, resistance: Distribution, said: Statement
    ) -> "ApproximatedModel":
        """Arithmetic is expanded; a maximum, a truncation or a cap is one basic variable."""
        variables = variables_of([load, resistance], lambda each: each.node.kind == "capped")
        return cls(Variables(variables), resistance - load, None, {}, said)

    @cached_property
    def names(self) -> list[str]:
        """Each variable's name, or else how it was made."""
        return [_name(each) for each in self.space.variables]

    def state_of(self, margin: Callable[..., Any]) -> ScoreMargin:
        return ScoreMargin(self.space.variables, margin)

    @cached_property
    def state(self) -> ScoreMargin:
        """The margin over independent scores."""
        return self.state_of(self.space.of_scores(self.margin))

    @cached_property
    def points(self) -> list[SurfacePoint]:
        """The nearest point of each part of the limit state."""
        return surface_points(self.state, self.space, self.margin)

    def by_name(self, values: Any) -> dict[str, float]:
        """Return a number for each variable. Unnamed ones that were made alike are numbered."""
        found: dict[str, float] = {}
        for index, (name, value) in enumerate(zip(self.names, values, strict=True), 1):
            found[f"{name} #{index}" if name in found else name] = float(value) + 0.0
        return found


def no_condition(method: str) -> str:
    """Say why a method cannot take a model that has a `given`."""
    return (
        f"{method} cannot take `given`, because it works with one limit state and a condition "
        "adds a second one"
    )


def checked_problem(
    function: Margin,
    variables: Named | None,
    correlation: Pairs | None,
    given: Margin | None,
    formulas: Mapping[str, str] | None,
    refusing_given: str | None = None,
    calls: Calls | None = None,
) -> ApproximatedModel:
    """Return the problem of a method's arguments. Name the method if it cannot take `given`."""
    if given is not None and refusing_given:
        raise InputError(f"{no_condition(refusing_given)}; use reliability or importance_sampling")
    model = LimitStateModel(
        function,
        variables,
        correlation,
        given,
        formulas,
        read=as_variable,
        label="the margin",
        calls=calls,
    )
    if calls is None and not np.isfinite(model.margin_at_medians()):
        raise InputError("the margin is not a finite number at the variables' medians")
    return ApproximatedModel.of_model(model)


def solved_problem(
    first: Any, second: Any, rtol: float | None, **rest: Any
) -> tuple[ApproximatedModel, Reliability]:
    """Return the problem and its exact result, of a load and a resistance or of any limit state.

    `rest` has the `variables`, `correlation`, `given` and `formulas` of a limit state.
    """
    if isinstance(second, Mapping) and rest["variables"] is None:
        second, rest["variables"] = None, second
    if second is None:
        model = LimitStateModel(first, **rest, read=as_variable)
        return ApproximatedModel.of_model(model), solve_model(model, rtol)
    for name in (name for name, value in rest.items() if value is not None):
        raise InputError(
            f"`{name}` goes with a margin and its named variables, not with a load and a resistance"
        )
    exact = failure_probability(first, second, rtol=checks.DEFAULT_RTOL if rtol is None else rtol)
    return ApproximatedModel.of_sides(
        exact.inputs["load"], exact.inputs["resistance"], exact.statement
    ), exact
