"""A calibration study, with the calculations that can be asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from convsf import checks
from convsf.calibration import procedure, recalibration
from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.changed_study import overridden
from convsf.calibration.inputs.definition import StudyDefinition
from convsf.calibration.inputs.factors import (
    changed_factors,
    check_given,
    free_bounds,
    present_factors,
)
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.comparison import AlternativeComparison
from convsf.calibration.results.evaluation import Evaluation
from convsf.calibration.results.sensitivity import StudySensitivity
from convsf.calibration.situations.sweeps import Solving
from convsf.errors import InputError
from convsf.numerics.chunks import Progress, Workers

_step = checks.Domain(
    "from -0.5 to 1, and not 0", lambda x: (x >= -0.5) & (x <= 1) & (x != 0), True
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(StudyDefinition):
    """Weighted design situations, a code's present factors, and those that are to be chosen.

    A `FailureMode` has a situation for each load, self-weight share and load ratio. It fails when
    z·θR·R < θE·[(1 − aQ)·(aG·G + (1 − aG)·P) + aQ·θQ·Q], and is designed with z = γM·kF·Ed / rk,
    where the combination rule gives Ed from the characteristic loads. A `FormulaMode` has its own
    margin and design equation.

    Parameters
    ----------
    modes, loads
        `FailureMode` or `FormulaMode`, and `VariableLoad` or `LoadPair` objects, by name.
    target
        The reliability aimed at, or the name of a published target.
    rule, gamma_g, gamma_g_other, gamma_q, xi
        The combination rule of EN 1990:2023, and the present factors. Without `gamma_g_other`,
        `gamma_g` applies to all permanent load.
    k_f
        The consequence factor kF on all load factors.
    named_factors
        The present values of any other factors that design equations use, by name.
    load_model
        The load-effect uncertainty θE.
    load_years
        The period of the variable loads' maxima; by default the target's.
    other_permanent, pk
        The permanent load P other than self-weight, and its characteristic value (its mean).
    self_weight_shares, self_weight_share_weights
        Self-weight's shares aG of the permanent load; equally weighted by default.
    ratio_basis
        aG and aQ weight the "variables" as given, or each over its "characteristic" value.
    free
        Lower and upper bounds by factor: "gamma_g", "gamma_g_other", "gamma_q", "xi", "k_f",
        "gamma_q.<load>", "psi0.<load>", "gamma_m.<mode>" and the named factors. "each" stands for
        every load or mode.
    objective, asymmetry
        The penalty whose weighted mean is minimised. With d = β − target, "beta" is d², and
        "asymmetric" is 2·(k·d + exp(−k·d) − 1)/k² with k the `asymmetry`. "factor" is
        (required z / z − 1)².
    min_beta
        The lowest β that is allowed in any situation.
    round_to
        The step to which the calibrated factors are also rounded.
    alternatives
        `Alternative` objects by name, for `compare`.
    title, description
        Text for the report.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        free = self.free
        object.__setattr__(self, "free", {})  # the check asks which factors there are
        object.__setattr__(self, "free", free_bounds(self, free))
        check_given(self)
        for name, alternative in self.alternatives.items():
            try:
                overridden(self, alternative)
            except InputError as error:
                raise InputError(
                    error.message.after(f"alternatives.{name}", "alternatives", name)
                ) from None

    @property
    def factors(self) -> dict[str, float]:
        """The present partial factors, by name."""
        return present_factors(self)

    def evaluate(
        self,
        factors: Mapping[str, float] | None = None,
        *,
        method: str = "exact",
        rtol: float | None = None,
        workers: Workers = 1,
        progress: Progress = None,
    ) -> Evaluation:
        """Compute the reliability of every situation.

        Parameters
        ----------
        factors
            Values in place of present ones, named as in `free`.
        method : {"exact", "form"}
            With "form", every β is FORM's, and each result has the exact figures beside it.
        rtol
            The largest relative error accepted in any failure probability. Without it the aim is
            1e-9, and what is reached is returned with its error.
        workers
            The number of processes; −1 for all cores, or a function like `map`.
        progress
            Called with (done, total) as the work goes on.
        """
        solving = Solving.checked(method, rtol, workers, progress)
        return procedure.evaluate(self, changed_factors(self, factors), solving)

    def _alternative(self, given: Alternative | str | None) -> Alternative | None:
        if given is None or isinstance(given, Alternative):
            return given
        if not isinstance(given, str) or given not in self.alternatives:
            known = ", ".join(self.alternatives) or "none"
            raise InputError.of(
                "alternative", f"is {given!r:.60}, but the study's alternatives are: {known}"
            )
        return replace(self.alternatives[given], title=self.alternatives[given].title or given)

    def calibrate(
        self,
        alternative: Alternative | str | None = None,
        *,
        method: str = "exact",
        rtol: float | None = None,
        workers: Workers = 1,
        progress: Progress = None,
    ) -> Calibration:
        """Evaluate the present factors, and optimise the free ones. Options as for `evaluate`.

        With an `alternative`, or the name of one of the study's, that is calibrated, and is
        compared with the present code.

        `rtol` applies to the failure probabilities. The factors are sought to within 1e-5, and
        come with their errors; the `total` of `progress` grows if that takes further sweeps.
        """
        solving = Solving.checked(method, rtol, workers, progress)
        return procedure.calibrate(self, self._alternative(alternative), solving)

    def compare(
        self,
        *,
        method: str = "exact",
        rtol: float | None = None,
        workers: Workers = 1,
        progress: Progress = None,
    ) -> AlternativeComparison:
        """Calibrate each of the `alternatives`, against the present code. Options as above."""
        return procedure.compare(self, Solving.checked(method, rtol, workers, progress))

    def sensitivity(
        self,
        alternative: Alternative | str | None = None,
        *,
        step: float = 0.1,
        method: str = "exact",
        rtol: float | None = None,
        workers: Workers = 1,
        progress: Progress = None,
    ) -> StudySensitivity:
        """Calibrate again with each mean, each CoV and the target raised in turn.

        `step` is the share by which a mean or a CoV is raised. A mean changes with its CoV held. A
        CoV changes with the mean held, or the fractile if the variable was given by one. The other
        arguments are those of `calibrate`.
        """
        step = _step("step", step)
        solving = Solving.checked(method, rtol, workers, progress)
        # The first calibration is about a twentieth of the work.
        result = procedure.calibrate(self, self._alternative(alternative), solving.part(0, 20))
        return recalibration.sensitivity(result, step, solving.part(1, 20, 19))

    def run(
        self,
        alternative: str | None = None,
        *,
        sensitivity: bool = False,
        method: str = "exact",
        rtol: float | None = None,
        workers: Workers = 1,
        progress: Progress = None,
        **changes: Any,
    ) -> Calibration | AlternativeComparison | StudySensitivity:
        """Do what `convsf calibrate` does: `compare` if there are alternatives, else `calibrate`.

        `changes` are arguments of `Alternative`; None is passed over. They make one alternative,
        which is run alone. With the name of an `alternative`, they apply on top of that one.
        """
        options: dict[str, Any] = {
            "method": method,
            "rtol": rtol,
            "workers": workers,
            "progress": progress,
        }
        chosen = self._alternative(alternative)
        if given := {name: value for name, value in changes.items() if value is not None}:
            chosen = chosen or Alternative()
            factors = {**chosen.factors, **given.pop("factors", {})}
            chosen = replace(chosen, factors=factors, **given)
        if sensitivity:
            return self.sensitivity(chosen, **options)
        if self.alternatives and chosen is None:
            return self.compare(**options)
        return self.calibrate(chosen, **options)
