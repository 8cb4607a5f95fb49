"""Refusing an estimate that is not good enough, with the cause."""

from convsf import checks
from convsf.errors import AccuracyError, InputError
from convsf.model.compiling import undefined_error, undefined_probability
from convsf.model.distribution import Distribution
from convsf.numerics.digits import error_text
from convsf.solver.estimate import Estimate
from convsf.solver.general.route import UNDEFINED_MATTERS
from convsf.solver.results import (
    require_resolved,
)
from convsf.solver.structure import undefined_part

_INCREDIBLE = 1e-20  # a Pf below this, β above 9, comes from a mistake in the model


def require_defined(margin: Distribution, error: float, reached: float) -> None:
    """If an undefined part of the margin makes the error of Pf this large, say so."""
    if part := undefined_part(margin, error):
        fault = str(undefined_error(part, undefined_probability(part)))
        if reached < UNDEFINED_MATTERS:
            fault += f". As it is, an rtol of {error_text(2 * reached)} would be met"
        raise InputError(fault)


def require_accepted(margin: Distribution, found: Estimate, rtol: float) -> None:
    if not found.within(min(rtol, UNDEFINED_MATTERS)):
        require_defined(margin, found.error, found.error / (found.pf or found.error))
    if found.within(rtol):
        return
    if found.warnings and (found.pf in (0, 1) or not found.within(checks.NO_DIGIT)):
        raise AccuracyError(f"Pf could not be computed. {' '.join(found.warnings)}")
    try:
        require_resolved(found.pf, found.error, rtol)
    except AccuracyError as refusal:
        if found.pf + found.error > _INCREDIBLE:
            raise
        raise AccuracyError(
            f"{refusal}. No real structure is so safe: check the units and the signs"
        ) from None
