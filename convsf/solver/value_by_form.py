"""The value of a constant at which FORM's β meets a target, with the exact figures beside it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from convsf.document import Document, data
from convsf.errors import AccuracyError, InputError
from convsf.model.limit_state import LimitStateModel
from convsf.numerics.digits import supported, with_error
from convsf.solver import targets
from convsf.solver.design_point import design_point, surface_points
from convsf.solver.design_search import ScoreMargin
from convsf.solver.estimate import Estimate
from convsf.solver.results import Factor, Reliability, require_within

METHODS = ("exact", "form")
_BETA_ERROR = 2e-8  # a design point is accepted at half of this distance from the limit state
_RTOL, _USEFUL = 1e-7, 0.01  # of the value: what that error allows, and the most that is accepted


@dataclass(frozen=True, kw_only=True)
class ValueByForm(Factor):
    """A `Factor` that FORM gives. Its `error` does not include that of FORM itself.

    Attributes
    ----------
    reliability : Reliability
        The exact reliability that this value reaches.
    exact : Factor
        The value that really meets the target.
    """

    reliability: Reliability
    exact: Factor

    def document(self) -> Document:
        own, reached, exact = super().document(), self.reliability, self.exact
        numbers = {key: getattr(reached, key) for key in ("beta", "beta_error", "pf")}
        conclusion = [
            f"By FORM, {own.conclusion[0]}",
            f"That value really gives β = {supported(reached.beta, reached.beta_error, 5)}.",
            f"The exact value is {self.name} = {with_error(exact.value, exact.error, 7)}.",
        ]
        beside = data(exact={"value": exact.value, "error": exact.error, **numbers})
        # No rounding puts FORM's value on the safe side.
        parts = [x for x in own.parts if "safe side" not in (getattr(x, "label", None) or "")]
        return dataclasses.replace(own, conclusion=conclusion, parts=[beside, *parts])


def _first_order(model: LimitStateModel) -> Estimate:
    state = ScoreMargin(model.space.variables, model.space.of_scores(model.margin))
    try:
        points = surface_points(state, model.space, model.margin)
    except AccuracyError:  # the margin has one sign everywhere
        return Estimate.of(float(state.sign < 0), 0.0, "FORM")
    point = design_point(state, points)
    notes = tuple(f"FORM: {note}." for note in point.notes)
    pf = float(special.ndtr(-point.beta))
    return Estimate(pf, 0.0, point.beta, _BETA_ERROR, "FORM", warnings=notes)


def require_plain(model: LimitStateModel) -> None:
    """Refuse a model that FORM cannot take, before any work is done on it."""
    if model.given is not None:
        raise InputError.of("method", "is form, but FORM cannot take `given`")


def value_by_form(
    model: LimitStateModel, exact: Factor, solve: Callable[[LimitStateModel], Reliability]
) -> ValueByForm:
    """Return FORM's value that lies nearest to the `exact` one. `solve` gives an exact β."""
    name = str(exact.name)

    def estimate_at(value: float, _: float) -> Estimate:
        return _first_order(model.with_constant(name, value))

    root = targets.value_for(name, estimate_at, exact.target.beta, _RTOL, exact.value)
    require_within(f"FORM's {name}", root.value, root.error, _USEFUL)
    reached = solve(model.with_constant(name, root.value))
    return ValueByForm(
        root.value,
        root.error,
        exact.target,
        name=name,
        increasing=root.increasing,
        method="FORM",
        cautions=(*root.warnings, *exact.cautions, *reached.cautions),
        statement=reached.statement,
        reliability=reached,
        exact=exact,
    )
