"""The years of a limit state as users give them, checked and turned into its history."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from convsf import checks
from convsf.document import listed, years_text
from convsf.errors import InputError, Message
from convsf.model.distribution import Distribution
from convsf.model.graph import in_order
from convsf.model.history import (
    MOST_YEARS,
    YEAR,
    Comparison,
    History,
    Observation,
    Years,
    one_year_of,
    read_comparisons,
    year_variable,
)
from convsf.model.periods import PeriodSource, basic_period
from convsf.model.rewriting import substituted

_MAXIMA = ("gumbel", "frechet", "gev", "maximum", "predictive_maximum")  # kinds of graph nodes


@dataclass(frozen=True)
class Life:
    """The `years` to come, those already survived, and the names that are drawn anew in each.

    `inspections` holds the outcome of a future inspection that finds nothing, if one is planned.
    """

    years: float | None = None
    survived_years: float = 0.0
    yearly: tuple[str, ...] = ()
    inspections: tuple[Comparison, ...] = ()

    @classmethod
    def of(cls, years: Any, survived_years: Any, yearly: Any, inspection: Any = None) -> "Life":
        """Check a caller's arguments."""
        survived = checks.non_negative("survived_years", survived_years or 0)
        names = [yearly] if isinstance(yearly, str) else [] if yearly is None else yearly
        if not isinstance(names, Collection) or not all(isinstance(x, str) for x in names):
            raise InputError.must_be("yearly", yearly, "a list of names")
        planned = read_comparisons("inspection", inspection)
        if any(each.sign == "=" for each in planned):
            raise InputError.of(
                "inspection",
                "is a reading, but must be the inequality that holds if nothing is found",
            )
        if years is None:
            own = {"survived_years": survived, "yearly": len(names), "inspection": planned}
            if name := next((name for name, value in own.items() if value), None):
                raise InputError.of(name, "needs `years`: the number of years to follow")
            return cls()
        if (years := checks.positive("years", years)) + survived > MOST_YEARS:
            past = f" after {survived:g} survived ones" if survived else ""
            raise InputError.of(
                "survived_years" if survived > MOST_YEARS else "years",
                f"is too large: {years_text(years)}{past} cannot be followed year by year; the "
                f"limit is {MOST_YEARS} years in all",
            )
        return cls(years, survived, tuple(dict.fromkeys(names)), tuple(planned))

    def check(
        self, values: Mapping[str, Any], formulas: Collection[str], pairs: Collection[Any]
    ) -> None:
        """Refuse yearly variables that are none, or that are tied to lasting ones."""
        if self.years and YEAR in (*values, *formulas):
            raise InputError(
                f"the name {YEAR!r} is taken: with `years` it counts the years. Give yours another",
                path="variables",
            )
        random = {name: x for name, x in values.items() if isinstance(x, Distribution)}
        for name in self.yearly:
            if name not in random:
                fault = "a constant" if name in values else "a formula" if name in formulas else ""
                hint = f"is {fault}" if fault else f"is no variable{checks.near_miss(name, random)}"
                raise InputError.of("yearly", f"has {name!r}, which {hint}")
            for other in random.keys() - self.yearly:
                correlated = (name, other) in pairs or (other, name) in pairs
                if correlated or random[name].basics & random[other].basics:
                    raise InputError(
                        f"{name} is drawn anew each year, so it cannot "
                        f"{'be correlated' if correlated else 'share a variable'} with {other}, "
                        f"which keeps its value. Write {name} in the margin as a lasting factor "
                        "times a yearly one",
                        path="correlation" if correlated else "yearly",
                    )

    def warnings(self, random: Mapping[str, Distribution], used: Collection[str]) -> Iterator[str]:
        """Question a load that keeps one value for life, or that is spread over single years."""
        if not self.years:
            return
        loads = [
            name
            for name, variable in random.items()
            if name in used and name not in self.yearly and _is_maximum(variable)
        ]
        if loads:
            yield Message(
                f"{listed(loads)} looks like a largest load, but keeps one value through all the "
                "years. If it is the largest load of one year, name it in `yearly`; as it is, Pf "
                "may be far too low.",
                "yearly",
            )
        elif not self.yearly and YEAR not in used:
            yield Message(
                f"The margin has no {YEAR!r}, and `yearly` names no variable, so all years are the "
                "same.",
                "yearly",
            )
        for name in self.yearly:
            if (lasting := basic_period(random[name])) > 1:
                yield Message(
                    f"{name} keeps its value for up to {years_text(lasting)}, but is spread evenly "
                    "over single years here. β is then a little too high, most of all in the first "
                    "years and beside another yearly load.",
                    "yearly",
                )


NO_YEARS = Life()


def _is_maximum(variable: Distribution) -> bool:
    return any(
        part.node.kind in _MAXIMA or (isinstance(part.source, PeriodSource) and part.source.years)
        for part in in_order([variable], lambda _: False)
    )


class LifeModel:
    """The leaves that a life adds to a model. They serve for every value of its constants."""

    def __init__(self, life: Life, values: Mapping[str, Any], pairs: Collection[Any]) -> None:
        assert life.years is not None
        self.past = Years.of(life.survived_years)
        self.coming = Years.of(life.years, life.survived_years)
        self.year = year_variable(min(life.years, 1.0, *self.past.times), self.coming.times[-1])
        self._names = {name: values[name] for name in life.yearly}
        self._yearly: set[bytes] = set()
        # What stands for a variable in the years that are past, and in those to come.
        self._single: list[dict[bytes, Distribution]] = [{}, {}]
        for name, variable in self._names.items():
            period = max(basic_period(variable), 1.0)
            made: dict[float, Distribution] = {}
            # A load that lasts for several years acts in full, however few years are left.
            for single, years in zip(self._single, (period, min(period, life.years)), strict=True):
                if (years := max(years, 1.0)) not in made:
                    made[years], leaves = one_year_of(variable, years, "in the margin")
                    self._yearly |= leaves
                single[variable.key] = made[years]
            if made[period] is not variable and any(name in pair for pair in pairs):
                raise InputError(
                    f"{name} does not start anew each year, so it cannot be correlated",
                    path="correlation",
                )

    def require_lasting(self, label: str, observation: Observation) -> None:
        """Refuse an observation that does not say which year it belongs to."""
        basics, start = observation.margin.basics, f"has {observation.text!r}, which uses"
        if self.year.key in basics:
            raise InputError.of(
                label, f"{start} {YEAR!r}. Write the year of the observation as a number instead"
            )
        for name, variable in self._names.items():
            if variable.basics & basics:
                raise InputError.of(
                    label,
                    f"{start} {name}, but {name} is drawn anew each year. Give the observation a "
                    "variable of its own; years that were survived go in `survived_years`",
                )

    def history(
        self, margin: Distribution, observations: Sequence[Observation]
    ) -> tuple[Distribution, History]:
        """Return the margin of one coming year, and all that is known."""
        for each in observations:
            self.require_lasting("given", each)
        earlier, margin = (substituted(margin, each) for each in self._single)
        if self.past.times.size:
            text = f"{years_text(self.past.counts.sum())} survived"
            observations = [*observations, Observation(earlier, ">=", text, self.past)]
        return margin, History(tuple(observations), self.coming, self.year, frozenset(self._yearly))
