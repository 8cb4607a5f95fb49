"""The years of a structure's life and what was observed in them, as part of a model."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from convsf.errors import InputError
from convsf.laws import algebra
from convsf.laws.elementary import UniformLaw
from convsf.model.distribution import Distribution, applied, as_distribution
from convsf.model.formula import Formula, parse_formula
from convsf.model.graph import Node, in_order
from convsf.model.operations import EVERYWHERE
from convsf.numerics.arrays import Array

YEAR = "year"  # its name in a formula
MOST_YEARS = 300  # that are followed one by one; with a corner in each, work grows as their square
MOST_OBSERVATIONS = 50
_BRACKET_OR_SIGN = re.compile(r"[()]|[<>=]=?|[≤≥]")
_SPELLINGS = {"≤": "<=", "≥": ">=", "==": "="}

Sign = Literal[">", ">=", "="]


class Years(NamedTuple):
    """A run of years. Entry i stands for `counts[i]` years in which `year` is `times[i]`."""

    times: Array
    counts: Array

    @classmethod
    def of(cls, length: float, start: float = 0.0) -> "Years":
        """Return the years that follow `start`, each at its end. The last may be a part of one."""
        if length > MOST_YEARS:
            raise InputError(
                f"a period of {length:g} years is too long to follow year by year; the limit is "
                f"{MOST_YEARS} years",
                path="years",
            )
        ends = np.minimum(np.arange(1.0, math.ceil(length) + 1), length)
        return cls(start + ends, np.diff(ends, prepend=0.0))

    def part(self, start: int | None, stop: int | None) -> "Years":
        """Return a slice of them."""
        return Years(self.times[start:stop], self.counts[start:stop])


class Observation(NamedTuple):
    """What is known: `margin` was above 0, in each of the `years` if there are any.

    With the sign "=" it is a reading, and `margin` is the measured quantity less the value read.
    """

    margin: Distribution
    sign: Sign = ">"
    text: str = "given"  # for messages
    years: Years | None = None


@dataclass(frozen=True, eq=False)
class History:
    """All that a Pf depends on beside its margin.

    Failure is a margin below 0 in any of the `years`. The leaves with the keys `yearly` are drawn
    anew each year, and the leaf `year` takes each year's time. All other leaves keep their values.
    """

    observations: tuple[Observation, ...] = ()
    years: Years | None = None
    year: Distribution | None = None
    yearly: frozenset[bytes] = frozenset()


def year_variable(first: float, last: float) -> Distribution:
    """Return the leaf that stands for the year. Only its range means anything."""
    return Distribution(UniformLaw(first, max(last, first + 1)), Node("year", (), {}), name=YEAR)


class Smooth:
    """A function in a graph that has no corner, but where its first operand is one of `kinks`."""

    def __init__(
        self, function: Callable[..., Array], kinks: Sequence[float] = (), span: Any = EVERYWHERE
    ) -> None:
        self.function, self.kinks, self.span = function, kinks, span

    def __call__(self, *values: Array) -> Array:
        return self.function(*map(np.atleast_1d, values))


class Sometimes:
    """Marks a value that is drawn anew each year from one of two expressions."""

    def __call__(self, usual: Array, *_: Array) -> Array:
        return usual  # only as a guide: the solver reads the mark, and never takes this value


def sometimes(usual: Distribution, other: Any, chance: Any) -> Distribution:
    """Return a yearly value that is `other` with this `chance`, which may be a lasting variable."""
    parts = [as_distribution("an operand", each) for each in (usual, other, chance)]
    return applied(Sometimes(), "sometimes", *parts)


def one_year_of(load: Distribution, years: float, factor: str) -> tuple[Distribution, set[bytes]]:
    """Return one year's value of a load that is the largest in `years`, and its yearly leaves.

    A load with uncertain parameters keeps them for life. `factor` says where a factor on it goes.
    """
    if hasattr(load, "one_year"):
        return load.one_year()
    if any(hasattr(part, "one_year") for part in in_order([load], lambda _: False)):
        raise InputError(
            "the years of a predictive load share its parameters, which an expression hides; "
            f"give the load alone, and any factor on it {factor}"
        )
    if years != 1 and load.basics:
        load = Distribution(algebra.maximum(load.law, 1 / years), Node("one year", (), {}, "load"))
    return load, set(load.leaves)


class Comparison(NamedTuple):
    """One observation as it was written. A bare margin has no `right` side."""

    text: str
    left: Any  # a formula, a Python function or a variable
    sign: Sign = ">"
    right: Formula | None = None

    def observation(self, value_of: Callable[[Any], Any]) -> Observation:
        """Return it as a graph. `value_of` gives a side's variable or number."""
        sides = [value_of(side) for side in (self.left, self.right) if side is not None]
        random = [isinstance(side, Distribution) and bool(side.basics) for side in sides]
        if not any(random):
            named = f"has {self.text!r}, which " if self.right else ""
            raise InputError.of(
                "given", f"{named}has no random variable, but must have one or more"
            )
        if self.sign == "=" and all(random):
            # The weight of a reading is a density, which depends on what it is the density of.
            raise InputError.of(
                "given",
                f"has {self.text!r}, but the right side of a reading must be the number that was "
                "read. Put its error on the left, as in 't + e = 9.6' or 'e * a = 1.2'",
            )
        margin = sides[0] - sides[1] if len(sides) > 1 else sides[0]
        return Observation(margin, self.sign, self.text)


def _split(label: str, text: str) -> Iterator[Comparison]:
    """Split a text at the signs that stand outside all brackets; "9 < t < 10" says two things."""
    depth, start, sides, signs = 0, 0, [], []
    for found in _BRACKET_OR_SIGN.finditer(text):
        if found[0] in "()":
            depth += 1 if found[0] == "(" else -1
        elif not depth:
            sides.append(text[start : found.start()])
            signs.append(_SPELLINGS.get(found[0], found[0]))
            start = found.end()
    if "=" in signs and len(signs) > 1:
        raise InputError.of(label, f"is {text!r:.60}, but a reading has one = and no other sign")
    formulas = [parse_formula(label, side) for side in (*sides, text[start:])]
    if not signs:
        yield Comparison(formulas[0].text, formulas[0])
    for sign, (left, right) in zip(signs, pairwise(formulas), strict=True):
        written = f"{left} {sign} {right}"
        if sign.startswith("<"):
            left, right = right, left
        yield Comparison(written, left, sign.replace("<", ">"), right)  # type: ignore[arg-type]


def read_comparisons(label: str, given: Any) -> list[Comparison]:
    """Read one observation, or a list of them."""
    several = isinstance(given, Sequence) and not isinstance(given, str)
    entries = given if several else [] if given is None else [given]
    if len(entries) > MOST_OBSERVATIONS:
        raise InputError.of(
            label, f"has {len(entries)} observations, but the limit is {MOST_OBSERVATIONS}"
        )
    found: list[Comparison] = []
    for number, entry in enumerate(entries, 1):
        own = f"entry {number} of {label}" if len(entries) > 1 else label
        try:
            if isinstance(entry, str):
                found += _split(own, entry)
            elif isinstance(entry, Formula | Distribution) or callable(entry):
                found.append(Comparison(getattr(entry, "text", own), entry))
            else:
                raise InputError.must_be(own, entry, "a formula or a Python function")
        except InputError as error:
            raise InputError(str(error), path=label) from None
    return found
