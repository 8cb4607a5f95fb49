"""The results of a proof load: the load that a test needs, and the reliability after a test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from convsf.assessment.arguments import is_number
from convsf.assessment.proof_model import LoadTest
from convsf.assessment.structure_results import Assessed
from convsf.assessment.target_search import Answer
from convsf.assessment.wording import (
    beta_text,
    chance_text,
    measure_text,
    reliability_field,
    with_unit,
)
from convsf.document import Field, Part, data, field, years_text
from convsf.numerics.caching import cached_property
from convsf.numerics.digits import supported
from convsf.numerics.roots import Measured
from convsf.solver import Reliability
from convsf.solver.life.decisions import Step, in_steps, step_loads
from convsf.solver.life.remaining_life import Label
from convsf.solver.life.results import steps_table

_LIKELY, _VERY_LIKELY = 0.5, 0.9


class _Test(Assessed):
    """What both results say of a test."""

    _title: ClassVar = "Proof load"
    _subject: ClassVar = "the proof load"
    _labels: ClassVar = (Label("without a test", "untested"), Label("after the test", "tested"))
    _curve_keys: ClassVar = ("load", "beta", "pf_during_test")

    before: Reliability | None
    pf_during_test: float | None
    pf_during_test_error: float | None

    @property
    def _model(self) -> LoadTest:
        assert isinstance(self._case.model, LoadTest)
        return self._case.model

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """For each step of the test: its `load`, and `pf` and `error` given the step before."""
        if self._measure is None or self.pf_during_test is None:
            return ()

        def breaking(load: float) -> Measured:
            return self._model.breaking(load, self._case.tolerances.side) or (math.nan, math.nan)

        return in_steps(step_loads(self.inputs["steps"]), self._measure, breaking)

    def _risk(self) -> str:
        if self.pf_during_test is None:
            return "unknown without a model of the resistance"
        return chance_text(self.pf_during_test, self.pf_during_test_error or 0.0)

    @property
    def likely_to_break(self) -> bool:
        """Whether the test is more likely to break the structure than not."""
        return (self.pf_during_test or 0.0) > _LIKELY

    def _danger(self, load: str) -> list[str]:
        """Return the line that comes first if the test is more likely to break than not."""
        if not self.likely_to_break:
            return []
        likely = "very likely" if (self.pf_during_test or 0.0) > _VERY_LIKELY else "probably"
        danger = f"A test load of {load} would {likely} break the structure"
        return [f"{danger}: the chance is {self._risk()}."]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        if not self.likely_to_break:
            return super().warnings
        advice = (
            "The test is more likely to break the structure than not. Check the resistance and the "
            "permanent load. If they are right, strengthen the structure or limit its load."
        )
        return (advice, *super().warnings)

    def _entries(self) -> dict[str, Any]:
        keys = ("pf_during_test", "pf_during_test_error")
        return super()._entries() | {key: getattr(self, key) for key in keys}

    def _other_figures(self, label: str | None) -> list[Part | None]:
        lines: list[Part | None] = []
        if self.before:
            lines.append(reliability_field("untested", self.before))
        if label:
            lines.append(reliability_field(label, self._reliability))
        chance, error = self.pf_during_test, self.pf_during_test_error or 0.0
        if chance is not None and error <= 0.01 * chance:
            lines.append(field("Pf during the test", supported(chance, error, 4)))
        if step_loads(self.inputs["steps"]):
            lines.append(steps_table(self.steps, with_unit("load", self.unit and f"({self.unit})")))
        return lines

    def _own_inputs(self) -> list[Field]:
        model = self._model
        unit = self.unit if is_number(model.factor, 1) else self._case.arguments.load_unit
        past = model.survived_years
        return [
            field("variable load", self._load_input(unit), variable=model.largest),
            self._optional("load model", "load_model", model.factor),
            self._optional("factor on the test load", "test_uncertainty", model.theta),
            field("past service", years_text(past), survived_years=past)
            if past
            else data(survived_years=0),
        ]

    def _assumptions(self) -> Iterator[str]:
        model = self._model
        yield (
            "There is no damage from the test. It acts on top of the permanent load, and loads the "
            "same section in the same way as the variable load."
        )
        if not model.theta.basics:
            yield "The effect of the test load is known exactly."
        if model.resistance is None:
            yield "The structure is taken to be only as strong as the test shows."
        if model.by_years:
            same = ", and all have the same distribution" * is_number(model.trend, 0)
            yield f"The years' largest loads are independent{same}."
        if model.survived_years and model.resistance is not None:
            yield (
                f"The same loads really acted in each of the past {model.survived_years:g} years. "
                "Any deterioration went on at the same rate in those years."
            )

    def _equation(self) -> str:
        model = self._model
        if model.resistance is None and not model.changes:
            return "Pf = P(Q > θ·q), with Q the largest variable load of the period"
        if not model.by_years:
            return "Pf = P(Q > R − G | R − G > θ·q), with Q the largest variable load of the period"
        known = "R = G + θ·q" if model.resistance is None else "R − G > θ·q"
        if model.survived_years and model.resistance is not None:
            known += ", and no past year failed"
        return f"Pf = P(Q_t{self._growth()} > R·(1 − D·t/T) − G in some year t = 1 … T | {known})"


@dataclass(frozen=True)
class ProofLoad(_Test, Answer):
    """The test load that reaches a target.

    Attributes
    ----------
    value, error : float or None
        The load, on top of the permanent load, and its error. None unless "solved".
    outcome : {"solved", "not needed", "not enough"}
    before : Reliability or None
        Without a test. None without a resistance.
    after : Reliability
        Once the test is survived; as the structure stands if "not needed"; the highest that can be
        reached if "not enough". `beta` is its β.
    pf_during_test, pf_during_test_error : float or None
        The chance of breaking the structure in the test. None without a resistance or a test.
    """

    before: Reliability | None
    pf_during_test: float | None
    pf_during_test_error: float | None

    @property
    def _measure(self) -> float | None:
        # A structure that stands has survived a test load of zero.
        stands = self.outcome == "not needed" and self.after is not self.before
        return 0.0 if stands else self.value

    def _load_text(self) -> str:
        return with_unit(supported(self.value or 0.0, self.error or 0.0, 4, "up"), self.unit)

    def _answer(self) -> list[str]:
        beta, target = beta_text(self.after), f"The target is {self.target}."
        if self.value is not None:
            load = self._load_text()
            if danger := self._danger(load):
                return [
                    *danger,
                    f"That load, on top of the permanent load, is needed to reach {self.target}.",
                ]
            return [
                f"Apply a test load of {load} on top of the permanent load, to reach "
                f"{self.target}.",
                f"The chance of breaking the structure in the test is {self._risk()}.",
            ]
        if self.outcome == "not enough":
            return [f"No test is enough: the best test that can be survived gives {beta}.", target]
        if self.after is self.before:
            return [f"No test is needed: the structure already has {beta}.", target]
        return [
            "No test is needed if the structure already carries its whole permanent load: that "
            f"alone shows {beta}.",
            target,
        ]

    def _summary(self) -> str:
        if self.value is None:
            return f"no test is {self.outcome.removeprefix('not ')} ({beta_text(self.after)})"
        risk = "" if self.pf_during_test is None else f" (chance of breaking: {self._risk()})"
        return f"the test load is {self._load_text()}{risk}"

    def _figures(self) -> list[Part | None]:
        if self.value is not None:
            load = field("proof load", measure_text(self.value, self.error or 0.0, self.unit, "up"))
            return [load, *self._other_figures("after the test")]
        label = "as it stands" if self.outcome == "not needed" else "after the best test"
        return self._other_figures(None if self.after is self.before else label)


@dataclass(frozen=True, kw_only=True)
class SurvivedLoad(_Test, Reliability):
    """The reliability of a structure that has survived a load.

    Attributes
    ----------
    pf, beta, error, beta_error : float
        Over the period of the variable load; `error` is that of `pf`.
    load : float
    target : Target or None
    before : Reliability or None
        Without the test. None without a resistance.
    pf_during_test, pf_during_test_error : float or None
        The chance that the load had of breaking the structure. None without a resistance.
    """

    load: float
    before: Reliability | None
    pf_during_test: float | None
    pf_during_test_error: float | None

    @property
    def _measure(self) -> float:
        return self.load

    def _entries(self) -> dict[str, Any]:
        return {"load": self.load} | super()._entries()

    def _answer(self) -> list[str]:
        load = with_unit(f"{self.load:.10g}", self.unit)
        before = f"; without the test it has {beta_text(self.before)}" if self.before else ""
        survived = f"After surviving {load}, the structure has {beta_text(self)}{before}."
        if danger := self._danger(load):
            return [*danger, survived, *self._verdict()]
        risk = f"The chance of breaking the structure in that test is {self._risk()}."
        return [survived, risk, *self._verdict()]

    def _figures(self) -> list[Part | None]:
        return self._other_figures("after the test")
