"""The parts of a calibration study: failure modes, variable loads and characteristic values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.fields import Rule, check_fields, checked, depending, variable
from convsf.errors import InputError
from convsf.files.toml_schema import text_of
from convsf.library.catalogue import published_variable
from convsf.library.entry import ModelSource
from convsf.model import Distribution
from convsf.model.periods import basic_period
from convsf.model.words import sources_of
from convsf.numerics.caching import cached_property

Weights = Sequence[float] | Mapping[str, Sequence[float]]  # one list, or one for each load
LoadChoice = Sequence[str] | Mapping[str, float]


@dataclass(frozen=True)
class Fractile:
    """A characteristic value that is a fractile, found by integration where it has to be.

    Parameters
    ----------
    p
        The probability of not being exceeded: 0.05 for a strength, 0.98 for a climatic load.
    years
        For a variable load: the period whose maximum is meant, usually 1.
    with_model
        Take the fractile of the product with the model uncertainty: θR·R or θQ·Q.
    of
        In a `FormulaMode`: the name of the variable.
    """

    p: float = checked(checks.probability)
    years: float | None = checked(checks.positive, None)
    with_model: bool = False
    of: str | None = checked(text_of, None)

    def __post_init__(self) -> None:
        check_fields(self)
        if not isinstance(self.with_model, bool):
            raise InputError.must_be("with_model", self.with_model, "True or False")


def characteristic(model: Any = None, timed: bool = False) -> Rule:
    """Return the rule for a characteristic value of a variable with this model uncertainty."""

    def rule(name: str, value: Any) -> float | Fractile:
        if not isinstance(value, Fractile):
            return checks.positive(name, value)
        if value.of is not None:
            raise InputError.of(name, "has of, which is only for the constants of a formula mode")
        if value.with_model and model is None:
            raise InputError.of(name, "has with_model, but its variable has no model uncertainty")
        if value.years is not None and not timed:
            raise InputError.of(name, "has years, but only a variable load has a period")
        return value

    return rule


@dataclass(frozen=True, kw_only=True)
class FailureMode:
    """A material or a way of failing, with the range of structures that it stands for.

    Parameters
    ----------
    resistance, rk
        The resistance R, and its characteristic value: a number or a `Fractile`.
    gamma_m
        The present material factor γM.
    self_weight, gk
        The self-weight G, and its characteristic value: by default its mean, or the one that a
        published model was scaled to.
    load_ratios, load_ratio_weights
        The variable load's shares aQ of the whole load, from 0 to 1; equally weighted by default.
        The weights may be a dictionary with a list for each load.
    resistance_model
        The model uncertainty θR, which multiplies R.
    load_model
        The load-effect uncertainty θE, in place of the study's.
    weight
        The mode's importance beside the other modes. Its load ratios share it.
    loads
        The names of the loads that act on this mode; by default all. A dictionary gives each its
        weight in this mode.
    title
        What tables and plots call it.
    """

    resistance: Distribution = checked(variable)
    rk: float | Fractile = depending(lambda x: characteristic(x.resistance_model))
    gamma_m: float = checked(fields.partial_factor)
    self_weight: Distribution = checked(variable)
    load_ratios: Sequence[float] = checked(fields.shares)
    gk: float | Fractile | None = checked(characteristic(), None)
    load_ratio_weights: Weights | None = depending(
        lambda x: fields.by_load(fields.weights_of("load_ratios", x.load_ratios)), None
    )
    resistance_model: Distribution | None = checked(variable, None)
    load_model: Distribution | None = checked(variable, None)
    weight: float = checked(checks.non_negative, 1.0)
    loads: LoadChoice | None = checked(fields.load_choice, None)
    title: str = checked(fields.line, "")

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, kw_only=True)
class VariableLoad:
    """A variable load of a calibration study.

    Parameters
    ----------
    maximum, years
        The distribution of Q, the load's largest value in this many years.
    qk
        The characteristic value: a number or a `Fractile`.
    model
        The model uncertainty θQ, which multiplies Q and keeps its value for life.
    psi0
        The combination factor ψ0, which rule 8.13 and a `LoadPair` need.
    gamma_q
        The load's own present factor, in place of the study's common one.
    weight
        The load's importance beside the other loads.
    title
        What tables and plots call it.
    basic_period
        The years for which the load keeps its value, such as 5 for an imposed load. Its largest
        value in a shorter period is no smaller. A published load has its own.
    """

    maximum: Distribution = depending(
        lambda x: partial(variable, years=checks.positive("years", x.years))
    )
    years: float = checked(checks.positive)
    qk: float | Fractile = depending(lambda x: characteristic(x.model, timed=True))
    model: Distribution | None = checked(variable, None)
    psi0: float | None = checked(checks.share, None)
    gamma_q: float | None = checked(fields.partial_factor, None)
    weight: float = checked(checks.non_negative, 1.0)
    title: str = checked(fields.line, "")
    basic_period: float | None = checked(checks.positive, None)

    def __post_init__(self) -> None:
        check_fields(self)
        if (own := basic_period(self.maximum)) and self.basic_period not in (None, own):
            raise InputError.of(
                "basic_period", f"is {self.basic_period:g}, but the published load has {own:g}"
            )
        if isinstance(self.qk, Fractile) and self.qk.years is None and self.years != 1:
            raise InputError.of(
                "qk.years",
                "is missing: the fractile is of which maximum? Give 1 for the annual one, "
                f"or {self.years:g} for the distribution as given",
            )

    @property
    def _lasts(self) -> float:
        """The basic period, or 0 if it is not known."""
        return self.basic_period or basic_period(self.maximum)

    def over(self, years: float | None) -> Distribution:
        """Return Q as the maximum of another period, which is never below the basic one."""
        if years is None or years == self.years:
            return self.maximum
        if name := published_with_model(self.maximum):
            raise InputError(
                f"the published load {name} includes its model uncertainty, which keeps its value "
                f"for life, so it cannot be taken over another period: give {name}_maximum as the "
                f"maximum, and {name}_model as the model"
            )
        least = 0.0 if basic_period(self.maximum) else self._lasts  # a published load sees to it
        return self.maximum.maximum(max(years, least) / max(self.years, least))

    def _for_qk(self) -> Distribution:
        """Return the maximum of which `qk` is a fractile.

        An annual fractile stands for a return period, also if the load lasts for longer.
        """
        years = self.qk.years if isinstance(self.qk, Fractile) else None
        if years is None or years >= self._lasts or published_with_model(self.maximum):
            return self.over(years)
        return self.maximum._changed("maximum", n=years / max(self.years, self._lasts))

    def _for_period(self, years: float) -> "VariableLoad":
        """Return the load in a form that can be taken over `years`.

        A published load's model uncertainty keeps its value for life, so it must then stand apart.
        """
        source, qk = self.maximum.source, self.qk
        periods = {years, getattr(qk, "years", None) or self.years}
        whole = published_with_model(self.maximum)
        if self.model or periods == {self.years} or not (whole and isinstance(source, ModelSource)):
            return self
        size: Any = {"characteristic": source.characteristic, "years": self.years}
        return replace(
            self,
            maximum=published_variable(f"{whole}_maximum", **size),
            model=published_variable(f"{whole}_model"),
            qk=replace(qk, with_model=True) if isinstance(qk, Fractile) else qk,
        )

    @cached_property
    def _products(self) -> dict[float, Distribution]:
        return {}

    def _with_model(self, years: float) -> Distribution:
        """Return θQ·Q for a period. It is kept, so that related studies share its table."""
        if years not in self._products:
            self._products[years] = times(self.model, self.over(years))
        return self._products[years]


@dataclass(frozen=True, kw_only=True)
class LoadPair:
    """Two of a study's variable loads that act together, after Ferry Borges and Castanheta.

    The first load holds its value through an interval, and is then drawn afresh. The second
    changes faster, so its largest value in each interval counts. The design takes each load as the
    leading one in turn, with ψ0 on the other.

    Parameters
    ----------
    first, second
        The names of the two loads.
    interval
        The years for which the first load holds its value.
    second_shares, second_share_weights
        The second load's shares of the variable load, from 0 to 1; equally weighted by default.
    model
        One model uncertainty θQ for the sum. It is used in place of those of the two loads, and
        must be given if either has one.
    weight, title
        As for a `VariableLoad`.
    """

    first: str = checked(fields.name)
    second: str = checked(fields.name)
    interval: float = checked(checks.positive)
    second_shares: Sequence[float] = checked(fields.shares, (0.5,))
    second_share_weights: Sequence[float] | None = depending(
        lambda x: fields.weights_of("second_shares", x.second_shares), None
    )
    model: Distribution | None = checked(variable, None)
    weight: float = checked(checks.non_negative, 1.0)
    title: str = checked(fields.line, "")

    def __post_init__(self) -> None:
        check_fields(self)
        if self.first == self.second:
            raise InputError.must_be("second", self.second, "another load than first")


def published_with_model(load: Distribution) -> str | None:
    """Return the name of a published load within `load` that includes its model uncertainty."""
    for source in sources_of(load):
        if isinstance(source, ModelSource) and source.kind == "variable load":
            return None if source.model.endswith("_maximum") else source.model
    return None


def times(model: Distribution | None, variable: Distribution) -> Distribution:
    """Return a variable times its model uncertainty, if it has one."""
    return variable if model is None else model * variable
