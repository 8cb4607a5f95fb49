"""What a design situation is solved for: its reliability, its material factor or a load factor.

An answer is `size` numbers, of which the first two are a value and its error. Each unknown has:

- `one`, which solves one case, aiming at `rtol`, and raises if the error is above its limit. Its
  numbers begin an `Estimate` or a `Root`, which also says how they were found.
- `many`, which solves every case if `sweeps` says that it applies. A miss has a large error, or
  NaN; with `stop`, it gives up at the first.
"""

import dataclasses
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from convsf import checks
from convsf.checks import Tolerances
from convsf.direct import rules
from convsf.direct.model import SituationModel
from convsf.direct.terms import terms_of
from convsf.errors import AccuracyError, InputError
from convsf.model import Target
from convsf.numerics.arrays import EPS, Array
from convsf.numerics.roots import Measured
from convsf.solver import sweep
from convsf.solver.estimate import Estimate, Root
from convsf.solver.hermite.terms import MarginTerm
from convsf.solver.results import require_resolved, require_within
from convsf.verification.equations import EQUATIONS, Member, solve_equation

Terms = tuple[MarginTerm, ...] | None  # None where the situation must go to the solver as a graph
SYMBOLS = {"gamma_m": "γM", "gamma_q": "γQ", "gamma_g": "γG"}
FACTOR_NAMES = {"material": "gamma_m", "variable": "gamma_q", "permanent": "gamma_g"}
_FINEST_RTOL = 1e-13
_LOAD_RTOL_SHARE = 0.1  # a load factor magnifies the error of the material factor that gives it
_USUAL_LOAD_FACTOR = 1.35  # where a search starts


class KnownValues(NamedTuple):
    """The material factor and the target's β: numbers, or arrays. An unknown uses what it needs."""

    gamma_m: Any
    beta: Any


def _material_factor(s: SituationModel, terms: Terms, beta: float, rtol: float) -> Root:
    if terms:
        return Root(*sweep.factors(terms, beta, rtol))
    from convsf.solver.targets import factor_for  # most situations need only the sweep

    return factor_for(s.load, s.resistance(1.0), beta, rtol)


def _probability(s: SituationModel, terms: Terms, gamma_m: float, rtol: float) -> Estimate:
    if terms:
        return sweep.probabilities(terms, gamma_m, rtol)
    from convsf.solver.dispatch import probability  # as `factor_for` above

    return probability(s.resistance(gamma_m) - s.load, rtol)


@dataclass(frozen=True)
class FailureProbability:
    """Pf, its error, β and its error, at a given γM."""

    rtol: Tolerances
    size: ClassVar[int] = 4

    def sweeps(self, s: SituationModel) -> bool:
        return True

    def one(self, s: SituationModel, terms: Terms, given: KnownValues) -> tuple[Any, ...]:
        found = _probability(s, terms, given.gamma_m, self.rtol.aim)
        require_resolved(found.pf, found.error, self.rtol.limit)
        return found

    def many(
        self, s: SituationModel, terms: tuple[MarginTerm, ...], given: KnownValues, stop: bool
    ) -> tuple:
        return sweep.probabilities(terms, given.gamma_m, self.rtol.aim, stop)[: self.size]


@dataclass(frozen=True)
class MaterialFactor:
    """The γM that meets a target, by the solver or by one of equations 7 to 12."""

    rtol: Tolerances
    equation: int | None = None
    name: ClassVar[str] = "gamma_m"
    size: ClassVar[int] = 2

    def sweeps(self, s: SituationModel) -> bool:
        return self.equation is None

    def one(self, s: SituationModel, terms: Terms, given: KnownValues) -> Root:
        if self.equation is None:
            root = _material_factor(s, terms, given.beta, self.rtol.aim)
        else:
            found = solve_equation(
                member_of(s), self.equation, Target(beta=given.beta), self.rtol.aim
            )
            root = Root(*found, f"equation {self.equation}")
        require_within("the material factor", root.value, root.error, self.rtol.limit)
        return root

    def many(
        self, s: SituationModel, terms: tuple[MarginTerm, ...], given: KnownValues, stop: bool
    ) -> tuple:
        return sweep.factors(terms, given.beta, self.rtol.aim, stop)[:2]


def member_of(s: SituationModel) -> Member:
    """Return a situation as the six equations take it."""
    if s.load.basics & s.strength.basics:
        raise InputError(
            "equations 7 to 12 are for a load and a resistance that are independent, but these "
            "share a random variable; the material factor can be found without them",
            path="equation",
        )
    return Member(s.load.law, s.strength.law, float(s.design_load))


@dataclass(frozen=True)
class LoadFactor:
    """The γG or γQ that meets a target at a given γM.

    The target fixes the product γM·Ed, so one material factor gives either load factor.
    """

    load: str
    rtol: Tolerances
    equation: ClassVar[None] = None
    size: ClassVar[int] = 2

    @property
    def name(self) -> str:
        return FACTOR_NAMES[self.load]

    def _from_material(self, s: SituationModel, found: Measured, gamma_m: Any) -> tuple[Array, ...]:
        needed, error = (number * s.design_load / gamma_m for number in found)
        gk, qk = s.characteristic_loads
        value, share = np.array(np.inf), np.array(1.0)
        for g, q in rules.branches(s.rule, s.psi0, s.xi):
            rest, part = g * s.gamma_g * gk, q * qk
            if self.load == "permanent":
                rest, part = q * s.gamma_q * qk, g * gk
            # A branch without this load sets no limit, unless it is too large by itself.
            limit = np.where(needed - error > rest, np.divide(needed - rest, part), -np.inf)
            share = np.where(limit < value, part, share)
            value = np.minimum(limit, value)
        return np.where(np.isfinite(value), value, np.nan), (error + 4 * EPS * needed) / share

    def sweeps(self, s: SituationModel) -> bool:
        return s.ratio_basis != "design"

    def many(
        self, s: SituationModel, terms: tuple[MarginTerm, ...], given: KnownValues, stop: bool
    ) -> tuple:
        found = sweep.factors(terms, given.beta, _LOAD_RTOL_SHARE * self.rtol.aim, stop)[:2]
        return self._from_material(s, found, given.gamma_m)

    def one(self, s: SituationModel, terms: Terms, given: KnownValues) -> Root:
        if s.load_ratio == (self.load == "permanent"):
            raise InputError.of(
                "load_ratio",
                f"is {s.load_ratio:g}, so there is no {self.load} load to find a factor for",
            )
        if not self.sweeps(s):
            root = self._searched(s, given)
        else:
            # A small share of the load magnifies the error, which may take a second, finer try.
            for rtol in (_LOAD_RTOL_SHARE * self.rtol.aim, _FINEST_RTOL):
                root = _material_factor(s, terms, given.beta, rtol)
                value, error = map(float, self._from_material(s, root[:2], given.gamma_m))
                root = root._replace(value=value, error=error)
                if not error > self.rtol.aim * value:
                    break
        if math.isnan(root.value):
            raise AccuracyError(
                f"the target is reached with any {self.load} load factor: with a material factor "
                f"of {given.gamma_m:g}, the other load's factor is enough by itself"
            )
        require_within(f"the {self.load} load factor", root.value, root.error, self.rtol.limit)
        return root

    def _searched(self, s: SituationModel, given: KnownValues) -> Root:
        """With a ratio of design values, the loads themselves change with the factor."""
        from convsf.solver.targets import value_for

        def estimate_at(factor: float, rtol: float) -> Estimate:
            change: dict[str, Any] = {self.name: factor}
            trial = dataclasses.replace(s, **change)
            return _probability(trial, terms_of(trial), given.gamma_m, rtol)

        try:
            return value_for(self.name, estimate_at, given.beta, self.rtol.aim, _USUAL_LOAD_FACTOR)
        except AccuracyError:
            raise AccuracyError(
                f"no {self.load} load factor meets the target with a material factor of "
                f"{given.gamma_m:g}"
            ) from None


FactorSought = MaterialFactor | LoadFactor
Unknown = FailureProbability | FactorSought


def factor_sought(solve: str, rtol: float | None, equation: int | None = None) -> FactorSought:
    """Return the unknown for the factor of the "material", "variable" or "permanent"."""
    solve, wanted = checks.choice("solve", solve, FACTOR_NAMES), checks.tolerances(rtol)
    if equation is not None:
        equation = checks.count("equation", equation, EQUATIONS[0], EQUATIONS[-1])
        if solve != "material":
            raise InputError(f'`equation` is for the material factor, not `solve="{solve}"`')
    return MaterialFactor(wanted, equation) if solve == "material" else LoadFactor(solve, wanted)


def require_not_given(unknown: FactorSought, given: Collection[str]) -> None:
    """Refuse a value for the very factor that is sought."""
    if unknown.name not in given:
        return
    if isinstance(unknown, LoadFactor):
        raise InputError(f'`{unknown.name}` is what `solve="{unknown.load}"` finds; leave it out')
    raise InputError(
        '`gamma_m` goes with `solve="variable"` or `solve="permanent"`; otherwise the material '
        "factor is what is found"
    )
