"""One assessment as its caller set it up: the model, the target, the unit and the warnings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from convsf import checks
from convsf.assessment.arguments import Arguments
from convsf.assessment.structure import Structure
from convsf.assessment.target_search import ROUGH, Tolerances
from convsf.errors import AccuracyError
from convsf.model import Target
from convsf.numerics.caching import cached_property
from convsf.solver import Reliability
from convsf.solver.results import require_resolved

_SIDE_RTOL = 1e-6  # the figures beside the answer are shown to four digits
_COMPARISON_RTOL = 5e-4  # the answer beside the main one is shown to three or four digits
_COSTLY_RTOL = 1e-5  # for a costly model, nine digits would take minutes


@dataclass(frozen=True, eq=False)
class Case:
    """A model, with the arguments that it was made from."""

    model: Structure
    arguments: Arguments
    target: Target | None
    unit: str
    doubts: Sequence[str]  # questions about units
    cautions: Sequence[str]  # all other warnings
    assess: Callable[[Arguments], Any]  # the function that makes the result from the arguments

    @cached_property
    def tolerances(self) -> Tolerances:
        """Without an `rtol`, whatever is reached within the solver's budget is accepted."""
        model, rtol = self.model, self.arguments.given["rtol"]
        if self.arguments.for_comparison:
            aim, limit = checks.tolerances(None, _COMPARISON_RTOL)
        else:
            aim, limit = checks.tolerances(
                rtol, _COSTLY_RTOL if model.costly else checks.DEFAULT_RTOL
            )
        side = aim if model.plain else max(aim, ROUGH if model.costly else _SIDE_RTOL)
        return Tolerances(aim, limit, side)

    def reliability(self, measure: float) -> Reliability:
        """Return the reliability with a given measure, or raise if its error is too large."""
        found = self.model.reliability(measure, self.tolerances.aim)
        try:
            if not self.arguments.for_comparison:
                require_resolved(found.pf, found.error, self.tolerances.limit)
        except AccuracyError as error:
            raise AccuracyError(self.with_doubt(str(error))) from None
        return found

    def with_doubt(self, message: str) -> str:
        """Add the first question about units to a message, since a wrong unit may be its cause."""
        return ". ".join([message, *self.doubts[:1]])

    def again(self, uncertain: bool) -> Any:
        """Assess the same structure with the uncertainty of every fit, or of none."""
        return self.assess(Arguments(self.arguments.given, uncertain))
