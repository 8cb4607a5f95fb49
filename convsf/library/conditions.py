"""The conditions of use of published models, held against the calculation that uses them.

What one model breaks alone is in its source's `warnings`. This file has what only shows among
the other inputs, and in the place that a model is given for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from convsf.document import Source, listed, years_text
from convsf.model.distribution import Distribution
from convsf.model.periods import PeriodSource, basic_period
from convsf.model.words import sources_of

__all__ = ["Conditions", "ModelSource", "basic_period", "place_warnings", "published_in"]

_STRENGTHS = ("resistance", "material", "prior")
_VARIABLE_LOADS = ("variable load", "imposed load")
_LOADS = ("permanent load", *_VARIABLE_LOADS)
_WRONG_KINDS = {  # for each place
    "resistance": _LOADS,
    "permanent load": (*_STRENGTHS, "variable load"),
    "variable load": (*_STRENGTHS, "permanent load"),
    "action": _STRENGTHS,
}
_WRONG_FACTORS = {  # what a model uncertainty in each place cannot belong to
    "resistance": ("load",),
    "resistance model": ("load",),  # a load effect's may be right here, as a divisor
    "permanent load": ("resistance", "strength"),
    "variable load": ("resistance", "strength"),
    "action": ("resistance", "strength"),
    "load model": ("resistance", "strength"),
}


@dataclass(frozen=True)
class Conditions:
    """A published model's conditions of use. `models.toml` explains each of them."""

    subject: str = ""
    holds_for: str = ""
    includes: str = ""
    leaves_out: str = ""
    basic_period: float | None = None
    factor_on: str = ""
    uncertainty: str = ""
    correlated: tuple[tuple[str, float], ...] = ()
    not_with: str = ""

    def sentences(self) -> dict[str, str]:
        """Return what a reader must know, by its label."""
        period = self.basic_period and years_text(self.basic_period)
        texts = {
            "holds for": self.holds_for,
            "includes": self.includes,
            "leaves to you": self.leaves_out,
            "basic period": period,
        }
        return {label: text for label, text in texts.items() if text}


@dataclass(frozen=True)
class ModelSource(PeriodSource):
    """The source of a published variable or target, with the conditions that it holds under."""

    kind: str = ""
    unit: str | None = None
    characteristic: float | None = None  # as the user gave it, times any kmod
    kmod: float | None = None
    conditions: Conditions = field(default_factory=Conditions)
    _in_design: tuple[str, ...] | None = field(default=None, repr=False)  # other `warnings`

    def in_design(self) -> Source:
        if self._in_design is None:
            return self
        return replace(self, warnings=self._in_design, provisos=())

    def warnings_among(self, sources: Sequence[Source], all_cited: bool) -> Iterator[str]:
        yield from self.warnings
        own, others = self.conditions, _published(sources)
        for other in others:
            if other.model == own.uncertainty and self.kind in ("resistance", "variable load"):
                yield from _twice(self) if own.includes else ()
            if rho := dict(own.correlated).get(other.model):
                yield (
                    f"The source gives {self.model} and {other.model} a correlation of {rho:g}. "
                    "They are independent here, unless a limit state is given that correlation."
                )
            if (
                own.not_with
                and own.not_with == other.conditions.subject
                and other.kind in _VARIABLE_LOADS
            ):
                yield (
                    f"The target {self.model} holds only where {own.not_with} is not the dominant "
                    f"load, but the load is {other.model}. Check which target applies."
                )
        # A variable that the user typed may be the uncertainty that would seem to be missing.
        if all_cited and self.kind in _STRENGTHS and any(x.kind in _LOADS for x in others):
            yield from _left_out(others, own_resistance_factor=False, own_load_factor=False)


def _published(sources: Sequence[Source]) -> list[ModelSource]:
    return [each for each in sources if isinstance(each, ModelSource) and each.kind]


def published_in(*variables: Distribution | None) -> list[ModelSource]:
    """Return the sources of the published models within these variables."""
    return _published(sources_of(*variables))


def _has_own_part(*variables: Distribution | None) -> bool:
    """Tell whether a variable has a random part that is not a published model."""
    return any(
        each.basics
        and not isinstance(each.source, ModelSource)
        and (not each.node.operands or _has_own_part(*each.node.operands))
        for each in variables
        if each is not None
    )


def _twice(source: ModelSource) -> Iterator[str]:
    what, part = ("resistance", "strength") if source.kind == "resistance" else ("load", "maximum")
    yield (
        f"The {what} {source.model} includes its model uncertainty, and another is given as "
        f"well. To count it once, use {source.model}_{part} as the {what}."
    )


def _counted_twice(variable: Distribution | None, model: Distribution | None) -> list[str]:
    """Warn if a published resistance or load, which includes its model uncertainty, gets another.

    The other one is `model`, or a published one by which `variable` was multiplied.
    """
    published = published_in(variable, model)
    factors = {each.model: each.conditions.factor_on for each in published}
    return [
        warning
        for each in published
        if each.conditions.includes and each.conditions.uncertainty
        if each.conditions.uncertainty in factors
        or (
            each.kind == "resistance" and ("resistance" in factors.values() or _has_own_part(model))
        )
        for warning in _twice(each)
    ]


def _left_out(
    published: Sequence[ModelSource], own_resistance_factor: bool, own_load_factor: bool
) -> Iterator[str]:
    """Say which model uncertainties a calculation from published models does not have."""
    factors = {each.conditions.factor_on for each in published}
    if not own_load_factor and "load effect" not in factors:
        yield (
            "No uncertainty of the load effect is included, so the answer is on the unsafe side. "
            "Multiply the loads by load_effect_model, or divide the resistance by it."
        )
    whole = any(each.kind == "resistance" for each in published)
    if not (own_resistance_factor or whole or "resistance" in factors):
        names = [x.conditions.uncertainty for x in published if x.kind in _STRENGTHS]
        yield (
            "No uncertainty of the resistance formula is included. Unless your resistance has it "
            "already, multiply it by a model uncertainty that belongs to that formula"
            f"{next((f', such as {name}' for name in names if name), '')}."
        )
    if not own_load_factor:
        yield from _loads_without_uncertainty(published)


def _loads_without_uncertainty(published: Sequence[ModelSource]) -> Iterator[str]:
    names = {each.model for each in published}
    for each in published:
        own = each.conditions
        if each.kind == "variable load" and not own.includes and own.uncertainty not in names:
            yield (
                f"{each.model} leaves out the uncertainty of its own load model. Multiply it by "
                f"{own.uncertainty}."
            )


def _misplaced(place: str, variable: Distribution | None) -> Iterator[str]:
    source = variable and variable.source
    if isinstance(source, ModelSource) and source.kind in _WRONG_KINDS.get(place, ()):
        yield f"{source.model} is a model of a {source.kind}, but it is given as the {place}."
    for each in published_in(variable):
        if (meant := each.conditions.factor_on) in _WRONG_FACTORS[place]:
            yield (
                f"{each.model} is the uncertainty of a {meant}, but it is given as a part of the "
                f"{place}."
            )


def place_warnings(
    *,
    resistance: Distribution | None = None,
    resistance_model: Distribution | None = None,
    permanent: Distribution | None = None,
    load: Distribution | None = None,
    load_model: Distribution | None = None,
    load_words: str = "variable load",
    complete: bool = False,
) -> Iterator[str]:
    """Yield a warning for each published model that does not suit the place that it is given for.

    With `complete`, the inputs are meant as a whole structure, and what they leave out is said too.
    """
    places = {
        "resistance": resistance,
        "resistance model": resistance_model,
        "permanent load": permanent,
        load_words: load,
        "load model": load_model,
    }
    if not (published := published_in(*places.values())):
        return
    yield from _counted_twice(resistance, resistance_model)
    yield from _counted_twice(load, load_model)
    for place, variable in places.items():
        yield from _misplaced(place, variable)
    resisting = published_in(resistance, resistance_model)
    strengths = {x.conditions.subject for x in resisting if x.kind in _STRENGTHS} - {""}
    for each in resisting:
        own = each.conditions.subject
        if each.conditions.factor_on == "resistance" and strengths and own not in strengths:
            yield f"{each.model} belongs to {own}, but is used with {listed(sorted(strengths))}."
    if not complete:
        return
    if resistance is not None:
        yield from _left_out(published, _has_own_part(resistance_model), _has_own_part(load_model))
    elif not _has_own_part(load_model):
        yield from _loads_without_uncertainty(published)
