"""One published model: what it is, what it needs, and the source that its variables carry."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from convsf import checks
from convsf.document import Source, listed, years_text
from convsf.errors import InputError
from convsf.library.conditions import Conditions, ModelSource
from convsf.model.distribution import Distribution
from convsf.model.periods import PeriodSource, short_period_warnings

WORDS = ("load_duration",)  # the parameters that have `choices`


@dataclass(frozen=True)
class Parameter:
    """A number, or a word, that the user gives to a published model.

    Attributes
    ----------
    name, meaning : str
    unit : str or None
        None if the number has no unit, or may be in any.
    required : bool
    default : float or None
    instead_of : str or None
        A required parameter in whose place this one may be given.
    choices : tuple of str
        The words that it takes in place of a number.
    """

    name: str
    meaning: str
    unit: str | None = None
    required: bool = True
    default: float | None = None
    instead_of: str | None = None
    choices: tuple[str, ...] = ()

    def checked(self, value: Any) -> Any:
        """Return a value of this parameter, or refuse it."""
        if self.choices:
            return checks.choice(self.name, re.sub(r"(?i)[-_ ]term$", "", str(value)), self.choices)
        return checks.positive(self.name, value)


@dataclass(frozen=True)
class PublishedModel:
    """A published variable, prior or target.

    Attributes
    ----------
    name : str
        What is typed to use it.
    kind, title : str
    definition : str
        Its distribution and its figures, in words.
    source : Source
    parameters : tuple of Parameter
    unit : str or None
        The unit that it has whatever the user gives; None if it follows the user's number.
    years : float or None
        The period of a target. A load takes its period from the parameter "years".
    note : str
        What the source leaves open, and what was chosen.
    conditions : Conditions
        What it `holds_for`, what it `includes` and `leaves_out`, and a load's `basic_period`.
    make, cautions, kmod : callable
        From the parameters' values: the model itself, the warnings that it brings, and its kmod.
    """

    name: str
    kind: str
    title: str
    definition: str
    source: Source
    make: Callable[..., Any] = field(repr=False, compare=False)
    parameters: tuple[Parameter, ...] = ()
    unit: str | None = None
    years: float | None = None
    note: str = ""
    cautions: Callable[..., list[str]] | None = field(default=None, repr=False, compare=False)
    conditions: Conditions = field(default_factory=Conditions)
    kmod: Callable[..., float | None] | None = field(default=None, repr=False, compare=False)

    @property
    def usage(self) -> str:
        """How it is typed, with the parameters that it must have."""
        required = ",".join(f"{each.name}=X" for each in self.parameters if each.required)
        return f"{self.name}:{required}" if required else self.name

    def typed(self, values: Mapping[str, Any]) -> str:
        """Write the model with these values, as it would be typed."""
        given = ",".join(
            f"{key}={x}" if isinstance(x, str) else f"{key}={x:.12g}" for key, x in values.items()
        )
        return f"{self.name}:{given}" if given else self.name

    def takes(self, parameter: str) -> bool:
        """Say whether the model has a parameter of this name."""
        return any(each.name == parameter for each in self.parameters)

    def checked(self, numbers: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parameters' values, with the defaults; refuse any that is wrong or missing."""
        names = [each.name for each in self.parameters]
        for key in numbers:
            if key not in names:
                raise InputError(
                    f"{self.name} has no {key!r}{checks.near_miss(key, names)}: "
                    f"it takes {listed(names) or 'no numbers'}"
                )
        replaced = {p.instead_of: p.name for p in self.parameters if p.name in numbers}
        values = {}
        for each in self.parameters:
            value = numbers.get(each.name, each.default)
            if each.name in replaced:
                if value is not None:
                    raise InputError(f"give {each.name} or {replaced[each.name]}, not both")
            elif value is not None:
                values[each.name] = each.checked(value)
            elif each.required:
                unit = f" in {each.unit}" if each.unit else ""
                raise InputError(
                    f"{self.name} needs {each.name}, {each.meaning}{unit}, as in {self.usage}"
                )
        return values

    def cited(self, values: Mapping[str, Any], warnings: tuple[str, ...] = ()) -> ModelSource:
        """Return the source that names the model, the values given to it, and the publication."""
        years, kmod = values.get("years", self.years), self.kmod(values) if self.kmod else None
        holds = f", in {self.unit}" if self.unit else ""
        basic = 0.0
        if years is not None and self.kind != "target":
            holds += f", the largest in {years_text(years)}"
            basic = self.conditions.basic_period or 0.0
            if self.kind == "imposed load":  # its own model holds for any period
                basic = min(basic, years)
            warnings += short_period_warnings(self.name, years, basic)
        if kmod:
            holds += f", times kmod = {kmod:g}"
        said = {"It holds for": self.conditions.holds_for}
        if not kmod:
            said["It leaves out"] = self.conditions.leaves_out
        conditions = (f"{opening} {text}." for opening, text in said.items() if text)
        sentences = (f"{self.title}{holds}.", f"{self.definition}.", self.note, *conditions)
        characteristic = values.get("characteristic")
        source = ModelSource(
            f"{self.typed(values)}: {' '.join(filter(None, sentences))} {self.source.text}",
            self.source.second_hand,
            warnings=warnings,
            model=self.name,
            kind=self.kind,
            years=years,
            basic_period=basic,
            unit=self.unit,
            characteristic=characteristic and characteristic * (kmod or 1),
            kmod=kmod,
            conditions=self.conditions,
        )
        return _without_kmod(source) if self.kmod and not kmod else source


def _without_kmod(source: ModelSource) -> ModelSource:
    opening = f"{source.model} is the strength of timber in a five-minute test"
    warning = (
        f"{opening}, and timber is weaker under a longer load. Give the model its kmod, such as "
        "kmod=0.8 for a load of weeks or months; or give it load_duration and service_class. If "
        "your own numbers include kmod already, give kmod=1."
    )
    # A code has kmod in its design formula too, where it cancels.
    in_design = (
        f"{opening}. This answer holds for a longer load only if the design resistance is "
        "multiplied by kmod."
    )
    return replace(
        source,
        warnings=(*source.warnings, warning),
        provisos=("This answer holds only for a five-minute load: the timber has no kmod.",),
        _in_design=(*source.warnings, in_design),
    )


def periods(variable: Distribution) -> Iterator[tuple[str, float]]:
    """Yield each published load in a variable, with the years that its largest value is over."""
    source, node = variable.source, variable.node
    if isinstance(source, PeriodSource):
        if source.years is not None:
            yield source.model, source.years
        return
    repeats = node.numbers["n"] if node.kind == "maximum" else 1
    for operand in node.operands:
        yield from ((model, years * repeats) for model, years in periods(operand))
