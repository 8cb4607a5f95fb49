"""Calibrating again after a small change of one input.

Only the situations that the input acts on are integrated again. The others keep their curves of β,
and the search descends from the optimum that is known.
"""

import copy
from typing import Any

import numpy as np

from convsf.calibration.inputs.factors import present_factors
from convsf.calibration.inputs.variation import Variation, variations
from convsf.calibration.optimiser import refinement
from convsf.calibration.optimiser.beta_curves import BetaCurves, nodes
from convsf.calibration.optimiser.design_space import DesignSpace
from convsf.calibration.optimiser.local_minimum import LowerLimits, PenaltyProblem
from convsf.calibration.optimiser.lowest_minimum import descend
from convsf.calibration.optimiser.penalties import BetaPenalty, FactorPenalty
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.sensitivity import StudySensitivity
from convsf.calibration.situations.design_equations import DesignEquations
from convsf.calibration.situations.layout import Situations
from convsf.calibration.situations.sweeps import Solving, StudySweep
from convsf.errors import AccuracyError, InputError
from convsf.numerics.arrays import Array, quiet

# Empirical, for changes that are shown to three decimals; each one gets its own error.
_NODES, _REACH, _RTOL, _ATTEMPTS = 6, 0.08, 1e-6, 12


class _Integrated:
    """What has been integrated for each situation. `renew` replaces that of some of them."""

    def __init__(self, size: int) -> None:
        self.centre = np.zeros(size)
        self.at_nodes = np.zeros((2, size, _NODES))  # β and its error
        self.required = np.ones((2, size))  # z for the target, and its relative error
        self.lowest = np.ones((2, size))  # the same for the lowest allowed β

    def renew_curves(self, sweep: StudySweep, u: Array, rows: Array) -> None:
        if rows.size:
            self.centre[rows] = u[rows]
            z = np.exp(u[rows, None] + _REACH * nodes(_NODES))
            self.at_nodes[:, rows] = sweep.indices(z, _RTOL, rows)[:2]

    def renew(self, sweep: StudySweep, u: Array, rows: Array) -> None:
        study = sweep.study
        self.renew_curves(sweep, u, rows)
        if study.min_beta is not None and rows.size:
            self.lowest[:, rows] = sweep.required(study.min_beta, np.exp(u[rows]), rows)
        if study.objective == "factor":
            rows = rows if rows.size else np.arange(len(u))  # then it is the target that changed
            self.required[:, rows] = sweep.required(study.target.beta, np.exp(u[rows]), rows)


def _optimum(
    sweep: StudySweep, known: _Integrated, rows: Array, result: Calibration
) -> dict[str, Any]:
    """Return the changes of the free factors and of the calibrated mean β, and their error."""
    study, designs, weight = sweep.study, DesignSpace(sweep.situations), sweep.situations.weight
    old = np.array([result.factors[name] for name in designs.names])
    y = designs.coordinates(old)
    known.renew(sweep, designs(y)[0], rows)
    limits = None if study.min_beta is None else LowerLimits.of(designs, *known.lowest)
    if limits is not None and not limits.are_met(designs):
        raise AccuracyError(f"no factors within the bounds reach min_beta = {study.min_beta:g}")
    for _ in range(_ATTEMPTS):
        beta, error = known.at_nodes
        curves = BetaCurves(known.centre.copy(), _REACH, beta, error, weight > 0)
        by_factor = study.objective == "factor"
        penalty = FactorPenalty(*known.required) if by_factor else BetaPenalty(study, curves)
        problem = PenaltyProblem(designs, penalty, limits)
        point = refinement.finish(problem, descend(problem, y))
        y, u = point.y, designs(point.y)[0]
        outside = np.flatnonzero(~curves.covers(u) & (weight > 0))
        if not outside.size and np.isfinite(point.value):
            errors = refinement.factor_errors(problem, point)[0]
            factors = designs.factors(y)
            return {
                "factors": {name: factors[name] - result.factors[name] for name in designs.names},
                "factor_error": float(errors.max()) + max(result.factor_errors.values()),
                "on_bound": [x for x, bounds in study.free.items() if factors[x] in bounds],
                "calibrated_mean_beta": weight @ curves(u)[0] - result._final.mean_beta,
                "beta_error": float(weight @ curves.error),
            }
        known.renew_curves(sweep, u, outside)
    raise AccuracyError("the search for the factors did not converge")


def _effect(
    variation: Variation,
    result: Calibration,
    known: _Integrated,
    solving: Solving,
) -> dict[str, Any]:
    situations, before = Situations(variation.make()), result.before
    sweep, acted_on = StudySweep(situations, solving), np.zeros(len(situations), bool)
    for block in filter(variation.acts_on, situations.blocks):
        acted_on[block.rows] = True
    rows, effect = np.flatnonzero(acted_on), {"mean_beta": 0.0, "beta_error": 0.0}
    if rows.size:
        z = DesignEquations(situations, present_factors(situations.study)).z()
        found, weight = sweep.checked_indices(z[rows], rows), situations.weight[rows]
        effect["mean_beta"] = float(weight @ (found.beta - before.beta[rows]))
        effect["beta_error"] = float(weight @ found.beta_error) + before.beta_error
    if situations.study.free:
        calibrated = _optimum(sweep, copy.deepcopy(known), rows, result)
        calibrated["beta_error"] += effect["beta_error"]
        effect |= calibrated
    return effect


@quiet
def sensitivity(result: Calibration, step: float, solving: Solving) -> StudySensitivity:
    """Vary each input of a calibration in turn."""
    situations, progress = result.before._situations, solving.options.progress
    solving = solving._replace(aim=max(solving.aim, _RTOL), accepted=max(solving.accepted, _RTOL))
    known, everything = _Integrated(len(situations)), np.arange(len(situations))
    if result.after is not None:
        known.renew(StudySweep(situations, solving.silent()), np.log(result.after.z), everything)
    rows, planned = [], list(variations(situations, step))
    for done, variation in enumerate(planned, 1):
        row: dict[str, Any] = {
            **{key: x for key, x in variation._asdict().items() if not callable(x)},
            "factors": {},
            "on_bound": [],
            **dict.fromkeys(("factor_error", "mean_beta", "calibrated_mean_beta", "beta_error")),
            "failure": None,
        }
        try:
            row |= _effect(variation, result, known, solving.silent())
        except (AccuracyError, InputError) as error:
            row["failure"] = str(error)
        rows.append(row)
        if progress:
            progress(done, len(planned))
    # One that could not be computed comes first: its effect is likely to be the largest.
    rows.sort(key=lambda row: (not row["failure"], -_size(row)))
    return StudySensitivity(result, step, tuple(rows))


def _size(row: dict[str, Any]) -> float:
    """Return the largest change, rounded so that equal effects keep the study's order."""
    return round(max(map(abs, row["factors"].values()), default=abs(row["mean_beta"] or 0.0)), 5)
