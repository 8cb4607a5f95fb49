"""A limit state as users give it, checked and turned into a graph."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from convsf import checks
from convsf.document import listed
from convsf.errors import InputError, Message
from convsf.model.calls import Calls, Counted
from convsf.model.correlation import nataf, read_pairs, unrelated
from convsf.model.distribution import Distribution, apply, as_distribution, require_joint
from convsf.model.evaluation import Variables
from convsf.model.formula import NAME, Formula, parse_formula
from convsf.model.function import arguments, function_of
from convsf.model.graph import MAX_VARIABLES, variables_of
from convsf.model.history import YEAR, Comparison, History, Observation, read_comparisons
from convsf.model.life import NO_YEARS, Life, LifeModel
from convsf.numerics.caching import cached_property

Margin = str | Callable[..., Any] | Distribution
Given = Margin | Sequence[Margin]
Reader = Callable[[str, Any], Distribution]


def _definition(label: str, given: Any, calls: Calls | None = None) -> Any:
    if isinstance(given, str):
        return parse_formula(label, given)
    if isinstance(given, Formula | Distribution):
        return given
    if callable(given):
        return given if calls is None else Counted(calls, label, given)
    raise InputError.must_be(label, given, "a formula or a Python function")


def _mapping(label: str, given: Any, what: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError.must_be(label, given, f"a dict of {what} by name")
    return given


def _label(name: str) -> Message:
    """Return what messages call a formula. The name of a file's mode brings its own path."""
    return Message(f"the formula {name}", getattr(name, "path", ("formulas", name)))


def _in_order_of_use(formulas: dict[str, Formula]) -> dict[str, Formula]:
    ordered: dict[str, Formula] = {}
    while waiting := {name: each for name, each in formulas.items() if name not in ordered}:
        ready = {
            name: each for name, each in waiting.items() if waiting.keys().isdisjoint(each.names)
        }
        if not ready:
            raise InputError(
                f"the formulas {listed(waiting)} need each other, or themselves", path="formulas"
            )
        ordered |= ready
    return ordered


class LimitStateModel:
    """Pf = P(margin < 0 | given > 0), on named variables that may be correlated.

    Parameters
    ----------
    margin : formula, Python function or variable
    given : one of these, or a list. A formula may compare two sides.
    variables : mapping
        Variables and constants by name. `read` turns each into a distribution.
    correlation : mapping
        Pearson's correlation for pairs of names.
    formulas : mapping
        Named intermediate formulas, in any order.
    life : Life
        The years, if the margin is followed through them.
    label : str
        What messages call the margin.
    calls : Calls, optional
        The account through which Python functions are called.

    Attributes
    ----------
    values : dict
        Each name's variable, which carries that name, or its number as it was given.
    margin : Distribution
    given : Distribution, History or None
        A margin if one inequality is all that is known, and there are no years.
    observations : list
        Each entry of `given`.
    correlation : Correlation
    pairs : dict
        The correlations as they were given.
    """

    def __init__(
        self,
        margin: Margin,
        variables: Mapping[str, Any] | None,
        correlation: Any = None,
        given: Given | None = None,
        formulas: Mapping[str, str] | None = None,
        *,
        life: Life = NO_YEARS,
        read: Reader = as_distribution,
        label: str = "margin",
        calls: Calls | None = None,
    ) -> None:
        self.label, self.calls, self.life = label, calls, life
        self.definition = _definition(label, margin, calls)
        self.comparisons = [
            each._replace(left=_definition("given", each.left, calls))
            for each in read_comparisons("given", given)
        ]
        self.values: dict[str, Any] = {}
        for name, value in _mapping("variables", variables, "distributions").items():
            variable = read(name, value)
            if variable.basics:
                self.values[name] = variable.named(name)
            else:  # a plain number is passed on as it came: it may be a count
                self.values[name] = value if isinstance(value, int) else variable.support[0]
        self._require_distinct()
        texts = _mapping("formulas", formulas, "formulas")
        for name in texts:
            if name in self.values or not re.fullmatch(NAME, name):
                fault = "is a variable too" if name in self.values else "is not a name"
                raise InputError.of("formulas", f"has {name!r}, which {fault}")
        parsed = {name: parse_formula(_label(name), text) for name, text in texts.items()}
        self.formulas = _in_order_of_use(parsed)
        self.pairs = read_pairs(correlation, self.values)
        correlated = {pair: rho for pair, rho in self.pairs.items() if rho}
        for name in {name for pair in correlated for name in pair}:
            self._make_leaf(name)
        life.check(self.values, self.formulas, correlated)
        self.correlation = nataf(correlated, self.values)
        self._life_model = LifeModel(life, self.values, correlated) if life.years else None
        self._build()

    @property
    def random(self) -> dict[str, Distribution]:
        """The random variables by name."""
        return {name: x for name, x in self.values.items() if isinstance(x, Distribution)}

    @property
    def limited(self) -> bool:
        """Whether there is a limit on the evaluations."""
        return self.calls is not None and self.calls.limit is not None

    def _require_distinct(self) -> None:
        random, names = self.random, dict[bytes, str]()
        if len(random) > MAX_VARIABLES:
            raise InputError.of(
                "variables", f"has {len(random)} entries, but the limit is {MAX_VARIABLES}"
            )
        for name, variable in random.items():
            # Such as {"x1": X, "x2": X}, by which independent variables are usually meant.
            if (other := names.setdefault(variable.key, name)) != name:
                raise InputError(
                    f"{other} and {name} are one and the same variable. If they always have the "
                    "same value, use one name; if they are independent, use .independent_copy()"
                )
        require_joint(*random.values())

    def _make_leaf(self, name: str) -> None:
        """A copula joins whole variables, so the parts of a correlated one are not looked into."""
        variable = self.values[name]
        if variable.is_leaf:
            return
        others = [
            *self.random.items(),
            (self.label, self.definition),
            *(("given", each.left) for each in self.comparisons),
        ]
        for other, each in others:
            if other != name and isinstance(each, Distribution) and each.basics & variable.basics:
                raise InputError(
                    f"{name} is correlated, so it cannot also share a variable with {other}; give "
                    "the correlation of the basic variables instead"
                )
        self.values[name] = variable.independent_copy(name)

    def _known(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values by name, with those of the named formulas."""
        known = dict(values)
        for name, formula in self.formulas.items():
            value = self._value(formula.label, formula, known)
            if isinstance(value, Distribution):
                known[name] = value.named(name)
            else:
                known[name] = checks.finite(formula.label, value)
        return known

    def _value(self, label: str, definition: Any, known: dict[str, Any]) -> Any:
        if isinstance(definition, Distribution):
            return definition
        if not isinstance(definition, Formula):
            return function_of(label, definition, known)
        if YEAR in definition.names and YEAR not in (*known, *self.formulas):
            raise InputError(
                f"{definition.label} uses {YEAR!r}, which needs `years`: the number of years to "
                "follow",
                path="years",
            )
        definition.require_known([*known, *self.formulas])
        return definition.evaluate(known)

    def _build(self) -> None:
        life = self._life_model
        known = self._known(self.values | ({YEAR: life.year} if life else {}))
        self.margin = self._value(self.label, self.definition, known)
        lasting = isinstance(self.margin, Distribution) and self.margin.basics
        if not lasting or (life and lasting == life.year.basics):
            raise InputError.of(self.label, "has no random variable, but must have one or more")
        value_of = partial(self._value, "given", known=known)
        self.observations = [each.observation(value_of) for each in self.comparisons]
        require_joint(self.margin, *(each.margin for each in self.observations))
        self.given: Distribution | History | None = None
        if life:
            self.margin, self.given = life.history(self.margin, self.observations)
        elif len(self.observations) == 1 and self.observations[0].sign == ">":
            self.given = self.observations[0].margin
        elif self.observations:
            self.given = History(tuple(self.observations))
        if isinstance(self.given, History) and self.limited:
            raise InputError.of(
                "max_evaluations", "cannot be used with years, a reading or several observations"
            )

    def observation_in(self, year: float, comparison: Comparison) -> Observation:
        """Return an inspection in that year. What the margin does not use is drawn anew for it."""
        in_margin = self.names_in(self.definition)
        own = {
            name: x.independent_copy(name)
            for name, x in self.random.items()
            if name not in in_margin and x.key not in self.correlation.keys
        }
        known = self._known(self.values | own | {YEAR: year})
        found = comparison.observation(partial(self._value, "inspection", known=known))
        assert self._life_model is not None
        self._life_model.require_lasting("inspection", found)
        return found

    def with_constant(self, name: str, value: float) -> Self:
        """Return the model with another value for one constant."""
        changed = copy.copy(self)
        changed.__dict__.pop("space", None)
        changed.values = self.values | {name: value}
        changed._build()
        return changed

    def names_in(self, definition: Any) -> set[str]:
        """Return the names that the margin's or `given`'s definition uses, directly or not."""
        if isinstance(definition, Comparison):
            return self.names_in(definition.left) | self.names_in(definition.right)
        if isinstance(definition, Formula):
            used = set(definition.names)
        elif isinstance(definition, Distribution):
            used = {name for name, each in self.random.items() if each.basics & definition.basics}
        else:
            names = [*self.values, *self.formulas, *([YEAR] if self.life.years else [])]
            used = set(arguments(self.label, definition, names)) if definition else set()
        for name, formula in reversed(self.formulas.items()):
            if name in used:
                used.update(formula.names)
        return used

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the model is not what was meant."""
        definitions = [self.definition, *self.comparisons, *self.life.inspections]
        used = set().union(*map(self.names_in, definitions))
        unused = [name for name in [*self.values, *self.formulas] if name not in used]
        warnings = []
        if unused:
            verb, pronoun = ("is", "it") if len(unused) == 1 else ("are", "them")
            warnings.append(
                f"{listed(unused)} {verb} given, but the margin does not use {pronoun}."
            )
        linked, apart = self.margin, list(self.observations)
        while near := [x for x in apart if not unrelated(linked, x.margin, self.correlation)]:
            linked = apply("min", linked, *(each.margin for each in near))
            apart = [x for x in apart if not any(x is each for each in near)]
        for each in apart:
            named = "`given`" if len(self.observations) == 1 else f"In `given`, {each.text!r}"
            warnings.append(f"{named} shares no variable with the margin, so it changes nothing.")
        in_margin = self.names_in(self.definition)
        warnings += self.life.warnings(self.random, in_margin)
        return (*warnings, *(self.calls.warnings if self.calls else ()))

    @cached_property
    def space(self) -> Variables:
        """The named variables as functions of independent scores, as FORM and SORM see them.

        Where named variables share a part, or have no name, their own parts take their place.
        """
        if isinstance(self.given, History):
            raise InputError(
                "FORM, SORM, sensitivity factors and plain sampling take one margin and at most "
                "one inequality as `given`, but this model has years, a reading or several "
                "observations"
            )
        named = {each.key: each for each in self.random.values()}
        leaves = [key for each in named.values() for key in each.leaves]
        apart = {k: x for k, x in named.items() if all(leaves.count(y) == 1 for y in x.leaves)}
        definitions = (self.definition, *(each.left for each in self.comparisons))
        written = [each for each in definitions if isinstance(each, Distribution)]
        rest = [*(each for key, each in named.items() if key not in apart), *written]
        parts = variables_of(rest, lambda each: each.key in named or each.node.kind == "capped")
        covered = {key for each in parts for key in each.leaves}
        keys = {each.key for each in parts}
        kept = {k: x for k, x in apart.items() if k in keys or covered.isdisjoint(x.leaves)}
        variables = list((kept | {x.key: named.get(x.key, x) for x in parts}).values())
        return Variables(variables, self.correlation.cholesky(variables))

    def margin_at_medians(self) -> float:
        """Return the margin where every variable has its median."""
        return float(self.space.of_scores(self.margin)(np.zeros((1, len(self.space.variables))))[0])
