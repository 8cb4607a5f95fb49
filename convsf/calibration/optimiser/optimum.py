"""The optimal factors: searched for on interpolated curves, and verified directly."""

from dataclasses import dataclass

import numpy as np

from convsf.calibration.optimiser import refinement
from convsf.calibration.optimiser.beta_curves import BetaCurves, nodes
from convsf.calibration.optimiser.design_space import DesignSpace
from convsf.calibration.optimiser.local_minimum import LowerLimits, PenaltyProblem, TrialFactors
from convsf.calibration.optimiser.lowest_minimum import descend, lowest_minimum
from convsf.calibration.optimiser.penalties import BetaPenalty, FactorPenalty, Penalty
from convsf.calibration.situations.design_equations import DesignEquations
from convsf.calibration.situations.sweeps import SituationIndices, StudySweep
from convsf.errors import AccuracyError
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.digits import error_text, supported

FACTOR_TOLERANCE = 1e-5  # a thousand times finer than a code writes its factors
_USEFUL = 0.1  # a factor with a larger error than this has no useful digit
_ATTEMPTS = 14  # windows that are tried; the examples need one or two
# The nodes of a curve and its reach in ln z. Rival minima of a kinked rule need the wider one.
# Both are empirical, and affect only the time taken: every result is checked against its error.
_WINDOW, _WIDE_WINDOW = (6, 0.045), (9, 0.25)
_ROUGH_WINDOW = (5, 0.25)  # for a β with a large error, which few nodes far apart magnify least
_NARROWING, _LEAST_REACH = 2.5, 2e-3
_FIRST_REACH, _FIRST_RTOL = 0.12, 1e-3  # of the parabolas that place the first window
_NODE_RTOL, _SHARP_RTOL = 3e-7, 1e-10  # of the first curves, and of narrowed ones
_ON_KINK = 1e-9  # Newton's steps end with a lead that is a hundred times smaller


@dataclass(frozen=True)
class Optimum:
    """All of the factors, the errors of the free ones, and the directly computed reliability."""

    factors: dict[str, float]
    errors: dict[str, float]
    indices: SituationIndices
    undetermined: tuple[str, ...]
    on_kink: bool

    @property
    def error(self) -> float:
        """The largest error of a factor."""
        return max(self.errors.values())


def planned_sweeps(designs: DesignSpace) -> int:
    """Return how many sweeps `Optimiser.run` makes if all goes well."""
    study = designs.situations.study
    count = (_WIDE_WINDOW if designs.kinks.size else _WINDOW)[0]
    return 1 + (study.min_beta is not None) + (2 + count) * (study.objective != "factor")


def _is_on_kink(designs: DesignSpace, point: TrialFactors) -> bool:
    """Say whether two expressions are equal at `point`, and it matters which one is taken."""
    touching = np.abs(designs.leads(point.y, point.cell)[0]) < _ON_KINK
    one, other = (designs(point.y, cell)[1] for cell in (point.cell, point.cell ^ touching))
    return not np.allclose(one, other, rtol=0, atol=_ON_KINK)


class Optimiser:
    """Finds a study's optimum. `later` is the number of sweeps that follow, for the progress."""

    def __init__(self, sweep: StudySweep, designs: DesignSpace, later: int) -> None:
        self._sweep, self._designs, self._later = sweep, designs, later
        self._study, self._situations = sweep.study, sweep.situations
        self._counted = self._situations.weight > 0
        self._limits: LowerLimits | None = None

    @quiet
    def run(
        self, present_beta: Array, beta_error: float, required: FactorPenalty | None
    ) -> Optimum:
        """Return the optimum, given what the evaluation of the present factors found."""
        if self._study.min_beta is not None:
            self._find_lower_limits(self._study.min_beta)
        if required is None:
            return self._on_curves(present_beta, beta_error)
        problem = self._problem(required)
        point = refinement.finish(problem, lowest_minimum(problem, self._designs.present))
        return self._accepted(problem, point, self._sweep.checked_indices(self._z(point.y)))

    def _z(self, y: Array) -> Array:
        return DesignEquations(self._situations, self._designs.factors(y)).z()

    def _find_lower_limits(self, min_beta: float) -> None:
        designs = self._designs
        required = self._sweep.required(min_beta, self._z_present())
        self._limits = limits = LowerLimits.of(designs, *required)
        if not limits.are_met(designs):
            beta, beta_error, *_ = self._sweep.indices(
                self._z(limits.safest), self._sweep.solving.aim
            )
            worst = int(beta.argmin())
            raise AccuracyError(
                f"no factors within the bounds reach min_beta = {min_beta:g}: with the safest "
                f"ones β is {supported(beta[worst], beta_error[worst], 5, 'down')} for "
                f"{self._situations.describe(worst)}; widen the bounds or free more factors",
                path="min_beta",
            )

    def _z_present(self) -> Array:
        return np.exp(self._designs(self._designs.present)[0])

    def _problem(self, penalty: Penalty) -> PenaltyProblem:
        return PenaltyProblem(self._designs, penalty, self._limits)

    def _first_guess(self, present_beta: Array) -> Array:
        """Return the optimum on rough parabolas, which run from the present β to the target."""
        step = np.where(present_beta > self._study.target.beta, -_FIRST_REACH, _FIRST_REACH)
        centre = np.log(self._z_present()) + step
        further = self._sweep.indices(
            np.exp(np.stack([centre, centre + step], axis=1)), _FIRST_RTOL
        )
        beta = np.sort(np.column_stack([present_beta, further.beta]), axis=1)
        parabolas = BetaCurves(centre, _FIRST_REACH, beta, np.zeros(beta.shape), self._counted)
        problem = self._problem(BetaPenalty(self._study, parabolas))
        return problem.solve(self._designs.present, None).y

    def _on_curves(self, present_beta: Array, beta_error: float) -> Optimum:
        """Move the curves' window until it holds the optimum, and narrow it until that is sharp."""
        count, reach = _WIDE_WINDOW if self._designs.kinks.size else _WINDOW
        if beta_error > FACTOR_TOLERANCE:
            count, reach = _ROUGH_WINDOW
        y, located, rtol = self._first_guess(present_beta), False, _NODE_RTOL
        best: Optimum | None = None
        for attempt in range(_ATTEMPTS):
            self._sweep.expect(count + 1 + self._later)
            centre = self._designs(y)[0]
            at_nodes = self._sweep.indices(np.exp(centre[:, None] + reach * nodes(count)), rtol)
            curves = BetaCurves(centre, reach, at_nodes.beta, at_nodes.beta_error, self._counted)
            problem = self._problem(BetaPenalty(self._study, curves))
            found = (descend if located else lowest_minimum)(problem, y)
            point = refinement.finish(problem, found)
            y = point.y
            u = self._designs(y)[0]
            if not curves.covers(u)[self._counted].all():
                continue
            indices = self._sweep.checked_indices(self._z(y))
            curves.admit(u, indices.beta * self._counted, indices.beta_error)
            try:
                optimum = self._accepted(problem, point, indices)
            except AccuracyError:
                if best is None and (reach < _LEAST_REACH or attempt == _ATTEMPTS - 1):
                    raise
            else:
                if optimum.error <= FACTOR_TOLERANCE:
                    return optimum
                # A narrower window does not help once the errors of β themselves are the limit.
                if best is not None and optimum.error > 0.7 * best.error:
                    return min(best, optimum, key=lambda each: each.error)
                best = optimum
            if best is not None and reach < _LEAST_REACH:
                break
            located = located or bool(self._situations.weight @ curves.error < _FIRST_RTOL)
            reach = reach / _NARROWING
            rtol = max(_SHARP_RTOL, min(self._sweep.solving.aim / 10, rtol))
        if best is None:
            raise AccuracyError("the search for the factors did not converge; try narrower bounds")
        return best

    def _accepted(
        self, problem: PenaltyProblem, point: TrialFactors, indices: SituationIndices
    ) -> Optimum:
        """Return the optimum, or raise if a factor has no useful digit or some β is too low."""
        designs, min_beta = self._designs, self._study.min_beta
        names = designs.names
        errors, undetermined = refinement.factor_errors(problem, point)
        if not errors.max() <= _USEFUL:
            raise AccuracyError(
                f"{names[errors.argmax()]} could be found only to ± {error_text(errors.max())}: "
                "it has too little effect on the situations, so hold it fixed"
            )
        searched = designs(point.y, point.cell)[0]
        if not np.allclose(searched, np.log(self._z(point.y)), rtol=0, atol=FACTOR_TOLERANCE / 10):
            raise AccuracyError(
                "the search for the factors ended where the design equations are not smooth; "
                "try narrower bounds"
            )
        if min_beta is not None and (indices.beta + indices.beta_error).min() < min_beta:
            raise AccuracyError(f"the search found no factors that keep β above {min_beta:g}")
        return Optimum(
            designs.factors(point.y),
            dict(zip(names, errors.tolist(), strict=True)),
            indices,
            tuple(name for name, flag in zip(names, undetermined, strict=True) if flag),
            _is_on_kink(designs, point),
        )
