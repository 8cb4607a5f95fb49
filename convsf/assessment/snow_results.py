"""The results of snow removal: the threshold that a roof needs, and the reliability with one."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from convsf.assessment.arguments import level
from convsf.assessment.snow_model import Roof
from convsf.assessment.structure import MeasureCurve
from convsf.assessment.structure_results import Assessed
from convsf.assessment.target_search import Answer
from convsf.assessment.wording import (
    beta_text,
    depth_text,
    figures,
    measure_text,
    reliability_field,
    winters_text,
    with_unit,
)
from convsf.document import Field, Part, data, field, years_text
from convsf.numerics.digits import supported
from convsf.solver import Reliability
from convsf.solver.life.remaining_life import Label


class _Plan(Assessed):
    """What both results say of a roof."""

    _title: ClassVar = "Snow removal"
    _subject: ClassVar = "the threshold"
    _labels: ClassVar = (Label("with no plan", "no plan"), Label("with the plan", "plan"))
    _curve_keys: ClassVar = ("threshold", "beta", "due_per_year")

    @property
    def _model(self) -> Roof:
        assert isinstance(self._case.model, Roof)
        return self._case.model

    @property
    def _threshold(self) -> float | None:
        """The threshold less its error, if there is one."""
        return self._measure

    @property
    def density(self) -> float | None:
        """The density of the snow in kg/m³, for `depth_cm` and `roof_depth_cm`, if it is known."""
        return self._model.density

    @property
    def depth_cm(self) -> float | None:
        """The threshold as a depth on the ground; None without a threshold or a density."""
        if self._threshold is None or self._model.load_per_cm is None:
            return None
        return self._threshold / self._model.load_per_cm

    @property
    def roof_depth_cm(self) -> float | None:
        """The depth on the roof at that time: `depth_cm` times the median of the roof factor."""
        depth = self.depth_cm
        return None if depth is None else depth * level(self._model.factor, 0.0)

    def curve(self, thresholds: ArrayLike | None = None) -> MeasureCurve:
        """Return `.beta`, and the `.chance` a year of a removal, at the thresholds `.loads`."""
        return super().curve(thresholds)

    def describe(self, unit: str = "") -> str:
        """Return the answer in plain words, with the threshold in `unit`."""
        case = dataclasses.replace(self._case, unit=unit or self.unit)
        return "\n".join(dataclasses.replace(self, _case=case)._answer())

    def _depth_lines(self) -> list[str]:
        if self.depth_cm is None or self.roof_depth_cm is None:
            return []
        return [
            f"That load is {depth_text(self.depth_cm)} of snow on the ground, or "
            f"{depth_text(self.roof_depth_cm)} on the roof, at {self.density:g} kg/m³."
        ]

    def _entries(self) -> dict[str, Any]:
        keys = ("due_per_year", "depth_cm", "roof_depth_cm")
        return super()._entries() | {key: getattr(self, key) for key in keys}

    def _due_field(self) -> Field | None:
        if (due := vars(self)["due_per_year"]) is None or due < 1e-30:
            return None
        return field("removal is due", f"with a chance of {supported(due, most=3)} a winter")

    def _own_inputs(self) -> list[Field]:
        roof = self._model
        overshoot = with_unit(f"{roof.overshoot:.6g}", self.unit)
        if roof.load_per_cm and roof.overshoot:
            overshoot += f" ({depth_text(roof.overshoot / roof.load_per_cm)})"
        density = f"{self.density:g} kg/m³" if self.density else ""
        return [
            field("ground snow", self._load_input(self.unit), snow=roof.load),
            self._input("roof factor", "roof_factor", roof.factor),
            field(
                "missed removals",
                f"with a chance of {roof.missed:.6g} a winter",
                missed=roof.missed,
            ),
            field("overshoot", f"{overshoot} above the threshold", overshoot=roof.overshoot),
            field("density of the snow", density, density=self.density)
            if density
            else data(density=None),
        ]

    def _assumptions(self) -> Iterator[str]:
        roof = self._model
        if self._growth():
            yield "The winters are independent. How often removal is due is a mean over the period."
        else:
            yield "The winters are independent, and all come from one climate."
        if not roof.missed and not roof.overshoot:
            yield (
                "The roof is always cleared, and at once. For a real plan, "
                "give `missed` and `overshoot`."
            )
        yield "The clearing adds no load, and leaves no heaps or drifts."
        if self.depth_cm is not None:
            yield (
                f"The depths are rounded down, and hold for snow of {self.density:g} kg/m³. Wet or "
                "old snow is heavier, and must be cleared at a smaller depth. The depth on the "
                "roof is that on the ground times the median of the roof factor."
            )

    def _equation(self) -> str:
        resistance = "R·(1 − D·t/T)" if self._model.deteriorates else "R"
        return (
            f"Pf = P(μ·S_t > {resistance} − G in some winter t = 1 … T), where the ground snow S_t "
            f"{'has the trend, and ' * bool(self._growth())}"
            "is capped at the threshold plus the overshoot, unless removal is missed"
        )


@dataclass(frozen=True)
class SnowRemoval(_Plan, Answer):
    """The ground snow load at which a roof must be cleared to meet a target.

    Attributes
    ----------
    value, error : float or None
        The threshold and its error. None unless "solved".
    outcome : {"solved", "not needed", "not enough"}
    before : Reliability
        Without a plan.
    after : Reliability
        With the plan; `before` if "not needed"; `best` if "not enough". `beta` is its β.
    best : Reliability
        With a threshold of zero, which is the most that removal can do.
    due_per_year : float or None
        P(S > threshold), the chance that a winter calls for removal. None unless "solved".
    """

    before: Reliability
    best: Reliability
    due_per_year: float | None

    @property
    def _measure(self) -> float | None:
        return 0.0 if self.outcome == "not enough" else self.value

    @property
    def _threshold(self) -> float | None:
        return None if self.value is None else max(self.value - (self.error or 0.0), 0.0)

    def _load_text(self) -> str:
        return with_unit(supported(self.value or 0.0, self.error or 0.0, 3, "down"), self.unit)

    def _answer(self) -> list[str]:
        target = f"The target is {self.target}."
        if self.value is not None:
            how_often = winters_text(self.due_per_year or 0.0)
            return [
                f"Clear the roof at a ground snow load of {self._load_text()}, {how_often}.",
                *self._depth_lines(),
                f"The plan reaches {self.target}; with no plan, {beta_text(self.before)}.",
            ]
        if self.outcome == "not needed":
            return [f"No removal is needed: the roof has {beta_text(self.before)}.", target]
        best = beta_text(self.best)
        return [f"No threshold is enough: clearing at any snow gives only {best}.", target]

    def _summary(self) -> str:
        if self.value is None:
            finding = "removal is needed" if self.outcome == "not needed" else "threshold is enough"
            return f"no {finding} ({beta_text(self.after)})"
        depth = "" if self.depth_cm is None else f" ({depth_text(self.depth_cm)} on the ground)"
        return f"the threshold is {self._load_text()}{depth}"

    def _figures(self) -> list[Part | None]:
        lines: list[Part | None] = [reliability_field("with no plan", self.before)]
        if self.value is not None:
            text = measure_text(self.value, self.error or 0.0, self.unit, "down")
            lines = [
                field("threshold", text),
                *lines,
                reliability_field("with the plan", self.after),
            ]
        best = reliability_field("with threshold 0", self.best)
        return [*lines, best, data(best=figures(self.best)), self._due_field()]


@dataclass(frozen=True, kw_only=True)
class SnowPlan(_Plan, Reliability):
    """The reliability of a roof that is cleared at a given threshold.

    Attributes
    ----------
    pf, beta, error, beta_error : float
        With the plan, over `years`; `error` is that of `pf`.
    threshold, years : float
        The threshold is a ground load, even if it was given as a depth.
    target : Target or None
    before : Reliability
        Without a plan.
    due_per_year : float
        P(S > threshold), the chance that a winter calls for removal.
    """

    threshold: float
    years: float
    before: Reliability
    due_per_year: float

    @property
    def _measure(self) -> float:
        return self.threshold

    def _entries(self) -> dict[str, Any]:
        return super()._entries() | {"threshold": self.threshold}

    def _answer(self) -> list[str]:
        load = with_unit(f"{self.threshold:.4g}", self.unit)
        return [
            f"A ground snow load of {load} calls for removal {winters_text(self.due_per_year)}.",
            *self._depth_lines(),
            f"The plan gives {beta_text(self)} over {years_text(self.years)}; with no plan, "
            f"{beta_text(self.before)}.",
            *self._verdict(),
        ]

    def _figures(self) -> list[Part | None]:
        before = reliability_field("with no plan", self.before)
        return [before, reliability_field("with the plan", self), self._due_field()]
