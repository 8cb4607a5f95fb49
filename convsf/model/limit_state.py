"""A limit state as users give it, checked and turned into a graph."""

import copy
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from convsf import checks
from convsf.document import listed
from convsf.errors import InputError, Message
from convsf.model.calls import Calls, Counted
from convsf.model.correlation import nataf, read_pairs, unrelated
from convsf.model.distribution import Distribution, as_distribution, require_joint
from convsf.model.evaluation import Variables
from convsf.model.formula import NAME, Formula, parse_formula
from convsf.model.function import arguments, function_of
from convsf.model.graph import MAX_VARIABLES, variables_of

Margin = str | Callable[..., Any] | Distribution
Reader = Callable[[str, Any], Distribution]


def _definition(label: str, given: Any, calls: Calls | None = None) -> Any:
    if isinstance(given, str):
        return parse_formula(label, given)
    if isinstance(given, Formula | Distribution):
        return given
    if callable(given):
        return given if calls is None else Counted(calls, label, given)
    raise InputError(f"{label} is {given!r:.60}, but must be a formula or a Python function")


def _mapping(label: str, given: Any, what: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{label} is {given!r:.60}, but must be a dict of {what} by name")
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
    margin, given : formula, Python function or variable
    variables : mapping
        Variables and constants by name. `read` turns each into a distribution.
    correlation : mapping
        Pearson's correlation for pairs of names.
    formulas : mapping
        Named intermediate formulas, in any order.
    label : str
        What messages call the margin.
    calls : Calls, optional
        The account through which Python functions are called.

    Attributes
    ----------
    values : dict
        Each name's variable, which carries that name, or its number as it was given.
    margin, given : Distribution
    correlation : Correlation
    pairs : dict
        The correlations as they were given.
    """

    def __init__(
        self,
        margin: Margin,
        variables: Mapping[str, Any] | None,
        correlation: Any = None,
        given: Margin | None = None,
        formulas: Mapping[str, str] | None = None,
        *,
        read: Reader = as_distribution,
        label: str = "margin",
        calls: Calls | None = None,
    ) -> None:
        self.label, self.calls = label, calls
        self.definition = _definition(label, margin, calls)
        self.given_definition = None if given is None else _definition("given", given, calls)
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
                raise InputError(f"formulas has {name!r}, which {fault}")
        parsed = {name: parse_formula(_label(name), text) for name, text in texts.items()}
        self.formulas = _in_order_of_use(parsed)
        self.pairs = read_pairs(correlation, self.values)
        correlated = {pair: rho for pair, rho in self.pairs.items() if rho}
        for name in {name for pair in correlated for name in pair}:
            self._make_leaf(name)
        self.correlation = nataf(correlated, self.values)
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
            raise InputError(
                f"variables has {len(random)} entries, but the limit is {MAX_VARIABLES}"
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
            ("given", self.given_definition),
        ]
        for other, each in others:
            if other != name and isinstance(each, Distribution) and each.basics & variable.basics:
                raise InputError(
                    f"{name} is correlated, so it cannot also share a variable with {other}; give "
                    "the correlation of the basic variables instead"
                )
        self.values[name] = variable.independent_copy(name)

    def _build(self) -> None:
        known = dict(self.values)
        for name, formula in self.formulas.items():
            formula.require_known([*self.values, *self.formulas])
            value = formula.evaluate(known)
            if isinstance(value, Distribution):
                known[name] = value.named(name)
            else:
                known[name] = checks.finite(formula.label, value)
        self.margin = self._variable(self.label, self.definition, known)
        self.given: Distribution | None = None
        if self.given_definition is not None:
            self.given = self._variable("given", self.given_definition, known)
            require_joint(self.margin, self.given)

    @staticmethod
    def _variable(label: str, definition: Any, known: dict[str, Any]) -> Distribution:
        if isinstance(definition, Formula):
            definition = definition.evaluate(known)
        elif not isinstance(definition, Distribution):
            return function_of(label, definition, known)
        if not isinstance(definition, Distribution) or not definition.basics:
            raise InputError(f"{label} has no random variable, but must have one or more")
        return definition

    def with_constant(self, name: str, value: float) -> Self:
        """Return the model with another value for one constant."""
        changed = copy.copy(self)
        changed.__dict__.pop("space", None)
        changed.values = self.values | {name: value}
        changed._build()
        return changed

    def names_in(self, definition: Any) -> set[str]:
        """Return the names that the margin's or `given`'s definition uses, directly or not."""
        if isinstance(definition, Formula):
            used = set(definition.names)
        elif isinstance(definition, Distribution):
            used = {name for name, each in self.random.items() if each.basics & definition.basics}
        else:
            names = [*self.values, *self.formulas]
            used = set(arguments(self.label, definition, names)) if definition else set()
        for name, formula in reversed(self.formulas.items()):
            if name in used:
                used.update(formula.names)
        return used

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the model is not what was meant."""
        used = self.names_in(self.definition) | self.names_in(self.given_definition)
        unused = [name for name in [*self.values, *self.formulas] if name not in used]
        warnings = []
        if unused:
            verb, pronoun = ("is", "it") if len(unused) == 1 else ("are", "them")
            warnings.append(
                f"{listed(unused)} {verb} given, but the margin does not use {pronoun}."
            )
        if self.given is not None and unrelated(self.margin, self.given, self.correlation):
            warnings.append("`given` shares no variable with the margin, so it changes nothing.")
        return (*warnings, *(self.calls.warnings if self.calls else ()))

    @cached_property
    def space(self) -> Variables:
        """The named variables as functions of independent scores, as FORM and SORM see them.

        Where named variables share a part, or have no name, their own parts take their place.
        """
        named = {each.key: each for each in self.random.values()}
        leaves = [key for each in named.values() for key in each.leaves]
        apart = {k: x for k, x in named.items() if all(leaves.count(y) == 1 for y in x.leaves)}
        definitions = (self.definition, self.given_definition)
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
