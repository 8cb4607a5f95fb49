"""A design situation of the direct method (Poutanen et al., Applied Sciences 11, 208, 2021)."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from convsf import checks
from convsf.direct.cross_check import CrossCheck, cross_check
from convsf.direct.model import SituationModel
from convsf.direct.results import SituationFactor, SituationReliability, result_for
from convsf.direct.unknowns import FailureProbability, factor_sought
from convsf.errors import InputError
from convsf.library.typed import as_target
from convsf.model.target import DEFAULT_TARGET, Target
from convsf.numerics.chunks import Progress, Workers
from convsf.solver.sweep import SweepOptions


def target_or_default(target: Target | str | None) -> Target:
    """Check a target. None stands for β = 4.7 for one year, taken over 50."""
    return DEFAULT_TARGET if target is None else as_target("target", target)


@dataclass(frozen=True, kw_only=True, repr=False)
class DesignSituation(SituationModel):
    """A member that is designed exactly to the code, for a permanent and a variable load.

    It fails when θE·(Gk·G + Qk·Q) > γM·Ed·θR·M. Every variable is scaled so that its
    characteristic value is 1, so nothing here has a unit. Numbers may be arrays, which broadcast;
    results then hold arrays.

    Parameters
    ----------
    material_cov : float or array
        Of the lognormal material M, whose characteristic value is its 0.05 fractile.
    load_ratio : float or array
        The variable load's share of the whole load, from 0 to 1.
    load_years : float or array
        The period over which Q is the maximum. The default, 5 years against a 50-year target, is
        the paper's reading of αE = 0.7; give 50 for the true 50-year load. Where it is shorter than
        the target's period, each result also has the figure for that period, in `full_period`.
    permanent_cov : float or array
        Of the normal permanent load G, whose characteristic value is its mean.
    variable_cov : float or array
        Of one year's Gumbel load, whose characteristic value is its 0.98 fractile.
    gamma_g, gamma_q, psi0, xi : float or array
        The factors of the combination.
    rule : {"8.12", "8.13", "8.14"}
        The formula of EN 1990:2023 for Ed; or "6.10", "6.10a/b", "6.10a/b-mod" as in 2002.
    ratio_basis : {"characteristic", "design", "mean"}
        The values that the load ratio is formed of: Qk, γQ·Qk, or the mean of one year's load.
    dependent : bool
        Take both loads at the same fractile.
    material, permanent, variable : Distribution or str, optional
        In place of the CoV. Divide each by its characteristic value yourself: it is taken as it
        stands, so it may carry a bias. `variable` is one year's load.
    resistance_model, load_model : Distribution or str, optional
        The model uncertainties θR and θE. The five distributions may share random variables.
    """

    def material_factor(
        self,
        target: Target | str | None = None,
        *,
        rtol: float | None = None,
        equation: int | None = None,
        on_miss: str = "raise",
        workers: Workers = 1,
        progress: Progress = None,
    ) -> SituationFactor:
        """Return the material factor γM that meets a target.

        Parameters
        ----------
        target : Target or str, optional
            Its Pf is used as it stands, whatever the load period. The default is β = 4.7 for one
            year, taken over 50.
        rtol : float, optional
            The largest relative error that is accepted. Without it, 1e-9 is aimed at, and what is
            reached is returned with its error.
        equation : int, optional
            Solve this one of the paper's equations 7 to 12 as it is written, which is slower.
        on_miss : {"raise", "nan"}
            For a case that has no solution or misses `rtol`: raise `AccuracyError`, or give NaN
            and mark it in the result's `solved`.
        workers : int or callable
            For long sweeps, a number of processes (−1 for every core), or a function like `map`.
        progress : callable, optional
            Called during a sweep with the number of cases done, and the total.
        """
        unknown = factor_sought("material", rtol, equation)
        options = SweepOptions.checked(workers, progress, on_miss)
        return result_for(unknown, self, None, target_or_default(target), options)

    def reliability(
        self,
        gamma_m: Any,
        *,
        target: Target | str | None = None,
        rtol: float | None = None,
        on_miss: str = "raise",
        workers: Workers = 1,
        progress: Progress = None,
    ) -> SituationReliability:
        """Return Pf and β under the load of `load_years`, with the material factor `gamma_m`.

        `gamma_m` may be an array. `rtol` applies to Pf. The target does not change β: the result
        says whether it is `reached`. The options are those of `material_factor`.
        """
        gamma_m = checks.positive.each("gamma_m", gamma_m)
        unknown = FailureProbability(checks.tolerances(rtol))
        options = SweepOptions.checked(workers, progress, on_miss)
        return result_for(unknown, self, gamma_m, target_or_default(target), options)

    def load_factor(
        self,
        load: str,
        gamma_m: Any,
        target: Target | str | None = None,
        *,
        rtol: float | None = None,
        on_miss: str = "raise",
        workers: Workers = 1,
        progress: Progress = None,
    ) -> SituationFactor:
        """Return the factor of the "variable" or the "permanent" load that meets a target.

        The other load keeps its factor, and the material has `gamma_m`, which may be an array.
        The options are those of `material_factor`.
        """
        unknown = factor_sought(checks.choice("load", load, ("variable", "permanent")), rtol)
        gamma_m = checks.positive.each("gamma_m", gamma_m)
        options = SweepOptions.checked(workers, progress, on_miss)
        return result_for(unknown, self, gamma_m, target_or_default(target), options)

    def cross_check(
        self,
        target: Target | str | None = None,
        *,
        rtol: float | None = None,
        digits: int | None = None,
    ) -> CrossCheck:
        """Solve each of equations 7 to 12 for γM, and compare the results.

        The convolution forms 13 to 16 are compared likewise. With `digits`, the mpmath reference
        joins in. The result has `rows`, their `spread`, and whether the check `passed`.
        """
        return cross_check(
            self.single(), target_or_default(target), checks.tolerances(rtol), digits
        )

    def reference_factor(self, digits: int = 20, target: Target | str | None = None) -> Any:
        """Return γM as an mpmath number, by code that shares nothing with the solver.

        It covers the named families in up to three variables, and raises `InputError` otherwise.
        """
        from convsf.verification.reference import reference_factor

        return reference_factor(self.single(), target_or_default(target), digits)


def common_situation(fields: dict[str, Any]) -> DesignSituation:
    """Return the situation of these fields, with stand-ins for a material and a load ratio.

    Curves and tables vary those two, and check what their cases share by this.
    """
    cov = None if fields.get("material") is not None else 0.1
    names = [each.name for each in dataclasses.fields(DesignSituation)]
    for name in fields.keys() - names:
        raise InputError(f"a design situation has no field {name!r}{checks.near_miss(name, names)}")
    stand_ins: dict[str, Any] = {"load_ratio": 0.5, "material_cov": cov}
    situation = DesignSituation(**stand_ins | fields)
    if situation.shape:
        raise InputError("each field that the cases share must be one number, not an array")
    return situation
