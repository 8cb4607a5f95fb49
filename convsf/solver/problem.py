"""What the routes are asked to solve, and the views of its graph that several of them need."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from convsf.errors import InputError
from convsf.model.calls import Calls
from convsf.model.correlation import Correlation
from convsf.model.distribution import Distribution
from convsf.model.graph import in_order, variables_of
from convsf.model.history import History
from convsf.numerics.caching import cached_property
from convsf.solver.cuts.conditioning import Conditioning
from convsf.solver.cuts.gathering import gathered
from convsf.solver.cuts.survey import FormulaSurvey
from convsf.solver.estimate import Estimate
from convsf.solver.general.route import WarmStart
from convsf.solver.regrouping import Regrouping
from convsf.solver.structure import convolvable, has_closed_form, is_smooth

_LEFT_TO_THE_ROUTES = (ArithmeticError, InputError)  # in regrouping; the routes say what is wrong
_LEAST_SHARE = 0.25  # of the budget, for a route that comes when the others have used it up


@dataclass
class Memory:
    """What is carried from one margin to the next, if they differ little."""

    start: WarmStart = field(default_factory=WarmStart)
    laws: dict[bytes, list] = field(default_factory=dict)
    futile: dict[Hashable, set[Callable]] = field(default_factory=dict)  # routes, by kind of margin
    known: dict[tuple, Any] = field(default_factory=dict)  # the integrals of observations

    def share_laws(self, roots: Sequence[Distribution]) -> None:
        """Let each part use the law, and so the tables, of an equal part that was seen before."""
        for each in in_order(roots):
            each.compiled = self.laws.setdefault(each.key, each.compiled)


@dataclass
class Problem:
    """P(margin < 0 | given > 0), within `rtol` and about `budget` evaluations.

    Each view is worked out when a route first asks for it.
    """

    margin: Distribution
    given: Distribution | None
    correlation: Correlation
    rtol: float
    budget: int
    memory: Memory
    calls: Calls | None = None  # with a limit, no route may pass that
    simplify: bool = True  # corners that are too far out to matter may be left out
    history: History | None = None  # years and observations, in place of `given`
    tried: dict[Callable, Estimate] = field(default_factory=dict)  # by the route's function

    @cached_property
    def roots(self) -> list[Distribution]:
        """The margin, and what is given, as they are written."""
        roots = [self.margin] if self.given is None else [self.margin, self.given]
        self.memory.share_laws(roots)
        return roots

    @cached_property
    def variables(self) -> list[Distribution]:
        """The variables of `roots`, with those merged that need no table for it."""
        return variables_of(self.roots, has_closed_form, self.correlation.keys)

    @cached_property
    def smooth(self) -> bool | None:
        """Whether the roots have no corner and no step; None for a Python function."""
        return is_smooth(self.roots, self.variables)

    @cached_property
    def regrouping(self) -> Regrouping | None:
        with contextlib.suppress(*_LEFT_TO_THE_ROUTES):
            return Regrouping(self.roots, self.correlation.keys)
        return None

    @cached_property
    def grouped(self) -> list[Distribution]:
        """The roots, rewritten so that few parts are used twice."""
        with contextlib.suppress(*_LEFT_TO_THE_ROUTES):
            grouped = self.regrouping.expressions() if self.regrouping else self.roots
            self.memory.share_laws(grouped)
            if self.given is None or all(root.basics for root in grouped):
                return grouped
        return self.roots

    @cached_property
    def merged(self) -> list[Distribution]:
        """The variables of `grouped`, with all merged that convolution can merge."""
        return variables_of(self.grouped, convolvable, self.correlation.keys)

    @cached_property
    def survey(self) -> FormulaSurvey:
        """Which of the formula's corners, steps and poles matter."""
        return FormulaSurvey(self.roots, self.correlation)

    @cached_property
    def simplified(self) -> tuple[Distribution, float]:
        """The margin without the corners that are too far out to matter, and a bound on those."""
        return self.survey.without_remote_parts(self.rtol)

    @cached_property
    def _events(self) -> list[Distribution]:
        margin, *given = self.grouped
        with contextlib.suppress(*_LEFT_TO_THE_ROUTES):
            margin, *given = gathered(self.grouped, self.correlation.keys)
        self.memory.share_laws([margin, *given])
        return [margin, *(-each for each in given)]

    @cached_property
    def _parts(self) -> list[Distribution]:
        return variables_of(self._events, convolvable, self.correlation.keys)

    @cached_property
    def conditioning(self) -> Conditioning:
        """Which variables must be integrated over, and which can be left to their laws."""
        return Conditioning(self._events, self._parts, self.correlation, self.survey.importance)

    @cached_property
    def unconditioned(self) -> Conditioning:
        """The same with no variable left to its law."""
        return Conditioning(self._events, self._parts, self.correlation, None)

    def share_of_budget(self, share: float) -> int:
        """Return a share of the evaluations that the routes so far have left."""
        spent = sum(each.evaluations for each in self.tried.values())
        return int(share * max(self.budget - spent, _LEAST_SHARE * self.budget))

    @property
    def best_rtol(self) -> float:
        """The smallest relative error that a route has reached so far."""
        reached = (each.error / each.pf for each in self.tried.values() if each.pf > 0)
        return min(reached, default=float("inf"))
