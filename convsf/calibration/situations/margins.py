"""The margins of a study's situations, in the form that the solver's sweep takes where it can.

That form is  θ·(first + second) > z^p·resistance,  with four independent variables. A margin is
multiplied out, with the grids as arrays of coefficients, to see whether it has that form. Then
situations share their laws, and each table is built once. If the resistance has no such law, the
two sides are kept for a Gauss rule. Any other margin goes to the dispatcher.
"""

import contextlib
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from convsf.calibration.situations.layout import SituationBlock, Situations
from convsf.laws.base import Law
from convsf.laws.elementary import NormalLaw
from convsf.model import Constant, Distribution
from convsf.model.distribution import apply
from convsf.numerics.arrays import Array, quiet
from convsf.solver.hermite.terms import MarginTerm, ScaledTerm, family_of, over_model, scaled
from convsf.solver.structure import convolvable

_MOST_TERMS = 200  # as many as an expression may have variables
_DIGITS = 14  # situations whose coefficients agree to this many digits share a law


class _OtherFormError(Exception):
    """The margin does not have the form of the sweep."""


class _NeedsNumbersError(Exception):
    """A function acts on a variable together with a grid, so each situation is taken alone."""


class _Monomial(NamedTuple):
    coefficient: Any  # a number, or an array with an entry for each situation
    power: float  # of z
    variables: tuple[Distribution, ...]


def _product(variables: Iterable[Distribution]) -> Any:
    first, *others = [*variables] or [Constant(1.0)]
    return reduce(operator.mul, others, first)


def _total(terms: Iterable[tuple[float, Sequence[Distribution]]]) -> Distribution:
    parts = [_product(x) if c == 1 else float(c) * _product(x) for c, x in terms if c]
    return reduce(operator.add, parts) if parts else Constant(0.0)


def _common(terms: list[_Monomial]) -> tuple[list[Distribution], list[_Monomial]]:
    """Return the variables that multiply every term, and the terms without them."""
    shared, rests = [], [list(term.variables) for term in terms]
    for variable in terms[0].variables:
        places = [[i for i, each in enumerate(rest) if each is variable] for rest in rests]
        if all(places):
            shared.append(variable)
            for rest, (place, *_) in zip(rests, places, strict=True):
                del rest[place]
    return shared, [x._replace(variables=tuple(y)) for x, y in zip(terms, rests, strict=True)]


class _Polynomial:
    """A sum of terms, each a coefficient times a power of z times a product of variables."""

    def __init__(self, terms: list[_Monomial]) -> None:
        if len(terms) > _MOST_TERMS:
            raise _OtherFormError
        self.terms = terms

    @classmethod
    def of(cls, value: Any) -> "_Polynomial":
        if isinstance(value, Distribution):
            return cls([_Monomial(1.0, 0, (value,))])
        return value if isinstance(value, cls) else cls([_Monomial(value, 0, ())])

    def as_variable(self, power: float = 0) -> Distribution:
        """Return what multiplies this power of z, if there is no other."""
        if any(term.power != power for term in self.terms):
            raise _OtherFormError
        if any(np.ndim(term.coefficient) for term in self.terms):
            raise _NeedsNumbersError
        shared, rest = _common(self.terms)
        total = _total((term.coefficient, term.variables) for term in rest)
        return _product([*shared, total]) if shared else total

    def as_term(self) -> _Monomial:
        if len(self.terms) == 1:
            return self.terms[0]
        power = self.terms[0].power
        return _Monomial(1.0, power, (self.as_variable(power),))

    def times(self, other: "_Polynomial") -> "_Polynomial":
        left, right = self.terms, other.terms
        if len(left) > 1 and len(right) > 1:  # multiplied out, they would repeat their variables
            left, right = (
                each.terms if len({x.power for x in each.terms}) > 1 else [each.as_term()]
                for each in (self, other)
            )
        return _Polynomial(
            [_Monomial(c * d, p + q, (*x, *y)) for c, p, x in left for d, q, y in right]
        )

    def raised(self, exponent: float) -> "_Polynomial":
        coefficient, power, variables = self.as_term()
        if exponent % 1 and np.any(coefficient < 0):
            raise _OtherFormError
        raised = (_product(variables) ** exponent,) if variables else ()
        return _Polynomial([_Monomial(np.power(coefficient, exponent), power * exponent, raised)])

    def __array_ufunc__(self, function: Any, method: str, *operands: Any) -> "_Polynomial":
        first, *others = sums = [_Polynomial.of(each) for each in operands]
        if function is np.add:
            return _Polynomial(first.terms + others[0].terms)
        if function is np.subtract:
            return _Polynomial(first.terms + others[0].times(_Polynomial.of(-1.0)).terms)
        if function is np.negative:
            return first.times(_Polynomial.of(-1.0))
        if function is np.multiply:
            return first.times(others[0])
        if function is np.divide:
            return first.times(others[0].raised(-1.0))
        if function is np.sqrt:
            return first.raised(0.5)
        if function is np.power and isinstance(operands[1], float):
            return first.raised(operands[1])
        if function in (np.minimum, np.maximum, np.absolute):
            return _chosen(function, sums)
        return _Polynomial.of(function(*(each.as_variable() for each in sums)))

    def by_switch(self, switch: Any, *branches: Any) -> "_Polynomial":
        where = partial(apply, "where", _Polynomial.of(switch).as_variable())
        return _chosen(where, [_Polynomial.of(each) for each in branches])


def _chosen(choose: Callable[..., Any], branches: list[_Polynomial]) -> _Polynomial:
    """Return a choice among branches. A power of z that all have is taken out, as z is positive."""
    power = branches[0].terms[0].power
    return _Polynomial(
        [_Monomial(1.0, power, (choose(*(x.as_variable(power) for x in branches)),))]
    )


def _basics(terms: Iterable[_Monomial]) -> set[object]:
    return {basic for term in terms for variable in term.variables for basic in variable.basics}


def _keys(variables: Iterable[Distribution]) -> list[bytes]:
    return [each.key for each in variables]


def _law(variable: Distribution) -> Law:
    # The table of an expression with shared parts would cost more than the dispatcher does.
    if not convolvable(variable):
        raise _OtherFormError
    return variable.law


def _is_normal(term: _Monomial) -> bool:
    return len(term.variables) < 2 and all(isinstance(_law(x), NormalLaw) for x in term.variables)


class Sides(NamedTuple):
    """Failure is load > scale·z^power·resistance, with independent sides."""

    load: Distribution
    resistance: Distribution
    scale: float
    power: float


def _weighted(terms: list[_Monomial], coefficients: Iterable[float]) -> Distribution:
    """Return the sum of the terms' variables with other coefficients."""
    own = [_Monomial(c, 0, x.variables) for c, x in zip(coefficients, terms, strict=True) if c]
    return _Polynomial(own).as_variable() if own else Constant(0.0)


def _one_case(terms: list[_Monomial], place: int) -> tuple[Distribution, float]:
    """Return a sum in one situation, with 1 as its largest coefficient, and its scale."""
    numbers = [float(np.ravel(x.coefficient)[place % np.size(x.coefficient)]) for x in terms]
    scale = max(map(abs, numbers), default=0.0) or 1.0
    return _weighted(terms, (each / scale for each in numbers)), scale


class Margins:
    """Each situation's laws and their scales. A block is examined when it is first needed."""

    def __init__(self, situations: Situations) -> None:
        self.blocks, self.block_of = situations.blocks, situations.block_of
        self.laws: list[Law] = []
        # For each law: its class of term and two parameters; or itself, if it is of no such family.
        self._families: list[tuple[Any, float, float]] = []
        self.power = np.zeros(len(situations))  # of z; 0 for a margin of another form
        self._index = np.zeros((3, len(situations)), dtype=int)
        self._scale = np.zeros((3, len(situations)))
        self.sides: dict[int, Sides] = {}  # by row, where the sweep's form lacks only a law
        self._examined: set[int] = set()
        self._known: dict[Any, int] = {}

    @quiet
    def for_sweep(self, rows: Array) -> Array:
        """Tell which of these situations the sweep can take."""
        for index in sorted(set(np.unique(self.block_of[rows]).tolist()) - self._examined):
            self._examine(self.blocks[index])
            self._examined.add(index)
        return self.power[rows] > 0

    def alike(self, rows: Array) -> list[Array]:
        """Return the places in `rows` that the sweep can take, in groups of the same families."""
        places = np.flatnonzero(self.for_sweep(rows))
        numbers: dict[Any, int] = {}
        kinds = np.array([numbers.setdefault(each[0], len(numbers)) for each in self._families])
        if not places.size:
            return []
        group = np.ravel_multi_index(kinds[self._index[:, rows[places]]], [len(numbers)] * 3)
        order = group.argsort(kind="stable")
        return np.split(places[order], np.flatnonzero(np.diff(group[order])) + 1)

    def terms(self, rows: Array, z: Array) -> tuple[MarginTerm, ...]:
        """Return the two loads and the resistance of situations that are `alike`."""
        scales, terms = self._scale[:, rows], list[MarginTerm]()
        scales[2] *= z ** self.power[rows]
        for index, scale in zip(self._index[:, rows], scales, strict=True):
            if isinstance(kind := self._families[index[0]][0], Law):
                terms.append(ScaledTerm(kind, scale))
            else:
                used, place = np.unique(index, return_inverse=True)
                first, second = np.array([self._families[each][1:] for each in used]).T[:, place]
                terms.append(scaled(kind, first, second, scale))
        return tuple(terms)

    def _examine(self, block: SituationBlock) -> None:
        try:
            self._separate(block)
        except _NeedsNumbersError:
            for row in range(block.rows.start, block.rows.stop):
                with contextlib.suppress(_OtherFormError):
                    self._separate(block.at(row))
        except _OtherFormError:
            pass

    def _separate(self, block: SituationBlock) -> None:
        values = {x: _Polynomial.of(y) if y.basics else y.mean for x, y in block.variables.items()}
        rows, terms = block.rows, block.margin(_Polynomial([_Monomial(1.0, 1, ())]), values).terms
        powers = sorted({term.power for term in terms})
        if len(powers) != 2 or not all(np.isfinite(term.coefficient).all() for term in terms):
            raise _OtherFormError
        resisting = [term for term in terms if term.power == powers[1]]
        acting = [x._replace(coefficient=-x.coefficient) for x in terms if x.power == powers[0]]
        model, acting = _common(acting) if len(acting) > 1 else ([], acting)
        acting = [term for term in acting if np.any(term.coefficient)]
        # Normal loads add up in closed form, so the load that stands alone is another, if any.
        acting.sort(key=lambda x: (bool(np.all(x.coefficient >= 0)), not _is_normal(x)))
        parts = acting[:-1], acting[-1:], resisting
        basics = [_basics(part) for part in (*parts, [_Monomial(1.0, 0, tuple(model))])]
        if sum(map(len, basics)) > len(set().union(*basics)):
            raise _OtherFormError
        size, power = rows.stop - rows.start, powers[1] - powers[0]
        try:
            for place, part in enumerate(parts):
                found = self._laws_of(part, model if part is resisting else [], size)
                self._index[place, rows], self._scale[place, rows] = found
            self.power[rows] = power
        except _OtherFormError:
            for place in range(size):
                (load, unit), (resistance, scale) = (
                    _one_case(x, place) for x in (acting, resisting)
                )
                sides = Sides(_product([*model, load]), resistance, scale / unit, power)
                self.sides[rows.start + place] = sides

    def _laws_of(self, terms: list[_Monomial], model: list[Distribution], size: int) -> tuple:
        """Return, for each situation, the place of a law in `laws` and the scale of that law."""
        terms = terms or [_Monomial(0.0, 0, ())]
        coefficients = np.array([np.broadcast_to(term.coefficient, size) for term in terms])
        scale = np.abs(coefficients).max(axis=0)
        shares = np.where(scale > 0, coefficients / scale, coefficients[:, [scale.argmax()]])
        shares /= np.maximum(np.abs(shares).max(axis=0), 1e-300)
        marks = np.round(shares, _DIGITS) + 0.0
        _, first, inverse = np.unique(marks, axis=1, return_index=True, return_inverse=True)
        places = []
        for column in first:
            pairs = zip(marks[:, column].tolist(), terms, strict=True)
            key = *((c, *_keys(x.variables)) for c, x in pairs if c), *_keys(model)
            if key not in self._known:
                law = _law(_weighted(terms, shares[:, column]))
                if model:
                    if (quotient := over_model(law, _law(_product(model)))) is None:
                        raise _OtherFormError
                    law = quotient
                self._known[key] = len(self.laws)
                self.laws.append(law)
                self._families.append(family_of(law) or (law, 0.0, 0.0))
            places.append(self._known[key])
        return np.array(places)[inverse.ravel()], scale
