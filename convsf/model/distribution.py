"""A random variable as users hold it: its functions and its algebra."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from convsf import checks
from convsf.document import Source
from convsf.document.exchange import data_frame
from convsf.errors import InputError
from convsf.laws import evaluation
from convsf.laws.base import Law
from convsf.laws.elementary import ConstantLaw
from convsf.model.compiling import law_of
from convsf.model.graph import Expression, Node, in_order
from convsf.model.operations import DERIVED, OPERATIONS, by_ranges
from convsf.model.periods import governing_load, independent_values
from convsf.model.text import brief, written
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.caching import cached_property

# NumPy's names, where they are not those of the operations.
_UFUNCS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "float_power": "**",
    "minimum": "min", "maximum": "max", "absolute": "abs", "fabs": "abs", "deg2rad": "radians",
    "rad2deg": "degrees",
}  # fmt: skip
_UFUNC_SIGNS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
_UFUNC_POWERS = {"square": 2.0, "reciprocal": -1.0, "positive": 1.0}


class Distribution(Expression):
    """One random variable. Make it from a family, such as `Normal`, or by algebra on others.

    Its functions take a number or an array, in the variable's own unit, and keep their relative
    accuracy far into both tails. ``+ - * / **``, `min_of`, `max_of`, `where` and NumPy's functions,
    such as ``np.sqrt``, give new variables. One object is one variable, however often it is used;
    separate objects are independent.

    Attributes
    ----------
    name : str or None
        A label for messages, tables and plots.
    source : Source or None
        The publication or the data file that it comes from.
    """

    words: str | None = None  # for people, where its node does not say what it is

    @property
    def law(self) -> Law:
        """Its distribution as the solver holds it (internal)."""
        return self.compiled[0] if self.compiled else law_of(self)

    def __repr__(self) -> str:
        return written(self)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density. An atom, such as a cap, has a probability but no density."""
        return evaluation.density(self.law, x, log=False)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of the density."""
        return evaluation.density(self.law, x, log=True)

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return evaluation.tail(self.law, x, 1.0, log=False)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x)."""
        return evaluation.tail(self.law, x, -1.0, log=False)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return ln P(X ≤ x)."""
        return evaluation.tail(self.law, x, 1.0, log=True)

    def logsf(self, x: ArrayLike) -> Any:
        """Return ln P(X > x)."""
        return evaluation.tail(self.law, x, -1.0, log=True)

    def ppf(self, p: ArrayLike) -> Any:
        """Return the `p` fractile, the inverse of `cdf`."""
        return self.at_score(special.ndtri(checks.share.each("p", p)))

    def isf(self, p: ArrayLike) -> Any:
        """Return the value that is exceeded with probability `p`, the inverse of `sf`."""
        return self.at_score(-special.ndtri(checks.share.each("p", p)))

    def score(self, x: ArrayLike) -> Any:
        """Return the normal score Φ⁻¹(F(x))."""
        return evaluation.score(self.law, x)

    def at_score(self, z: ArrayLike) -> Any:
        """Return F⁻¹(Φ(z)), the value whose normal score is `z`."""
        return evaluation.quantile(self.law, z)

    def to_dataframe(self, x: ArrayLike | None = None) -> Any:
        """Return `pdf`, `cdf` and `sf` at `x` as a pandas DataFrame; by default over ±5 scores."""
        x = np.unique(self.at_score(np.linspace(-5, 5, 101))) if x is None else np.ravel(x)
        return data_frame({"x": x, "pdf": self.pdf(x), "cdf": self.cdf(x), "sf": self.sf(x)})

    def sample(self, size: int | tuple[int, ...], *, seed: Any = None) -> Array:
        """Draw values. `seed` is an integer or a NumPy generator; the same seed repeats them."""
        shape = [checks.count("size", n, 0) for n in (size if isinstance(size, tuple) else [size])]
        try:
            generator = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError.must_be("seed", seed, "a whole number of 0 or more") from None
        return self.at_score(generator.standard_normal(shape))

    @cached_property
    @quiet
    def mean(self) -> float:
        """The mean."""
        return float(self.law.mean())

    @cached_property
    @quiet
    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.law.variance())

    @property
    def cov(self) -> float:
        """The coefficient of variation, std / |mean|."""
        if self.std == 0:
            return 0.0
        return self.std / abs(self.mean) if 0 < abs(self.mean) < math.inf else math.inf

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible value."""
        return self.law.support

    def _changed(self, kind: str, **numbers: float) -> "Distribution":
        changed = Distribution(None, Node(kind, (self,), numbers))
        if not self.basics or (self.is_leaf and self.compiled):
            law_of(changed)  # this costs nothing, and shows a mistake where it is made
        return changed

    def maximum(self, n: float) -> "Distribution":
        """Return the largest of `n` independent values, F(x)**n; `n` may be a fraction.

        For a published load it is the largest in `n` times its period. Such a load keeps its value
        for a basic period, so it has fewer independent values, and never less than one.
        """
        n = checks.positive("n", n)
        if n == 1:
            return self
        for part in in_order([self], lambda _: False):
            if part.node.kind == "predictive_maximum":
                raise InputError(
                    f"the years of {brief(part)} share their uncertain parameters, so they are not "
                    f"independent; take its maximum first, as in 0.8 * load.maximum({n:g})"
                )
        largest = self._changed("maximum", n=independent_values(self, n))
        load = governing_load(self)
        return largest if load is None else largest.with_source(load.repeated(n))

    def truncated(self, lower: float | None = None, upper: float | None = None) -> "Distribution":
        """Return the variable given that lower < X ≤ upper. The density within is scaled up."""
        low = -math.inf if lower is None or lower == -math.inf else checks.finite("lower", lower)
        high = math.inf if upper is None or upper == math.inf else checks.finite("upper", upper)
        if low >= high:
            raise InputError.of("lower", f"is {low:g}, but must be below upper, which is {high:g}")
        return self._changed("truncated", lower=low, upper=high)

    def capped(self, at: float, missed: float = 0.0) -> "Distribution":
        """Return min(X, at): all of the probability above `at` moves to it.

        With probability `missed` the cap does not act.
        """
        at = math.inf if at == math.inf else checks.finite("the cap", at)
        return self._changed("capped", at=at, missed=checks.share("missed", missed))

    def with_zeros(self, p: float) -> "Distribution":
        """Return the variable that is 0 with probability `p`, as in a winter without snow."""
        return self._changed("with_zeros", p=checks.share("p", p))

    def independent_copy(self, name: str | None = None) -> "Distribution":
        """Return a separate variable with the same distribution."""
        if name is not None:
            return Distribution(None, Node("copy", (self,), {}), name=name)
        # Every basic variable is copied, so that the solver still sees how the parts are joined.
        copies: dict[bytes, Distribution] = {}
        for each in in_order([self]):
            if each.is_leaf:
                made = Distribution(None, Node("copy", (each,), {}), name="")
                made.name = None
            elif each.basics:
                operands = tuple(copies[part.key] for part in each.node.operands)
                made = Distribution(None, each.node._replace(operands=operands))
            else:
                made = each
            made.compiled, made.source, copies[each.key] = each.compiled, each.source, made
        return copies[self.key]

    def named(self, name: str) -> Self:
        """Return the same variable under a name, for messages, tables and plots."""
        labelled = copy.copy(self)
        labelled.name = str(name)
        return labelled

    def with_source(self, source: Source) -> Self:
        """Return the same variable with its source, which every result that uses it names."""
        cited = copy.copy(self)
        cited.source = source
        return cited

    def __add__(self, other: "Distribution | float") -> "Distribution":
        return apply("+", self, other)

    def __radd__(self, other: float) -> "Distribution":
        return apply("+", other, self)

    def __sub__(self, other: "Distribution | float") -> "Distribution":
        return apply("-", self, other)

    def __rsub__(self, other: float) -> "Distribution":
        return apply("-", other, self)

    def __mul__(self, other: "Distribution | float") -> "Distribution":
        return apply("*", self, other)

    def __rmul__(self, other: float) -> "Distribution":
        return apply("*", other, self)

    def __truediv__(self, other: "Distribution | float") -> "Distribution":
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> "Distribution":
        return apply("/", other, self)

    def __neg__(self) -> "Distribution":
        return apply("negative", self)

    def __pos__(self) -> "Distribution":
        return self

    def __abs__(self) -> "Distribution":
        return apply("abs", self)

    def __pow__(self, exponent: "Distribution | float") -> "Distribution":
        return apply("**", self, exponent)

    def __rpow__(self, base: float) -> "Distribution":
        return apply("**", base, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method == "__call__" and not options:
            if name in _UFUNC_POWERS:
                return self ** _UFUNC_POWERS[name]
            if name in _UFUNC_SIGNS:
                return Comparison(_UFUNC_SIGNS[name], *inputs)
            if (kind := _UFUNCS.get(name, name)) in OPERATIONS or kind in DERIVED:
                return apply(kind, *inputs)
        return NotImplemented

    def __lt__(self, other: "Distribution | float") -> "Comparison":
        return Comparison("<", self, other)

    def __le__(self, other: "Distribution | float") -> "Comparison":
        return Comparison("<=", self, other)

    def __gt__(self, other: "Distribution | float") -> "Comparison":
        return Comparison(">", self, other)

    def __ge__(self, other: "Distribution | float") -> "Comparison":
        return Comparison(">=", self, other)


@dataclass(frozen=True)
class Comparison:
    """A condition on random variables, such as ``x <= 0.75``, for `where`."""

    sign: str
    left: Any
    right: Any

    def __bool__(self) -> bool:
        # Python's own min, max and if come here, and must name a remedy.
        raise TypeError(
            "a random variable is neither above nor below another value: use min_of and max_of in "
            "place of min and max, where(condition, a, b) in place of if, and "
            "failure_probability for P(X > Y)"
        )

    def choose(self, yes: Any, no: Any) -> Distribution:
        """Return the variable that is `yes` where the condition holds, and else `no`."""
        return by_ranges(apply, [self.sign], [self.left, self.right], yes, no)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        chooses = function is np.where and len(args) == 3 and args[0] is self
        return self.choose(*args[1:]) if chooses else NotImplemented


class Constant(Distribution):
    """A value that is certain. A plain number does the same wherever a variable is taken."""

    def __init__(self, value: float, *, name: str | None = None) -> None:
        value = checks.finite(name or "value", value)
        super().__init__(ConstantLaw(value), Node("constant", (), {"value": value}), name=name)


def as_distribution(name: str, value: Any) -> Distribution:
    """Return an argument as a distribution; a number is a constant."""
    if isinstance(value, Distribution):
        return value
    if type(value) is float and math.isfinite(value):  # the usual case, kept quick
        return Constant(value)
    if hasattr(value, "cdf"):
        raise InputError.of(name, "is not a convsf distribution: wrap it in from_scipy(...)")
    if isinstance(value, str | bool) or not hasattr(value, "__float__") or np.ndim(value):
        raise InputError.must_be(name, value, "a distribution or one number")
    return Constant(checks.finite(name, value))


def _shared(first: Distribution, second: Distribution) -> str:
    """Name a basic variable that both rest on."""
    common = first.basics & second.basics
    return brief(next(part for part in in_order([first], lambda _: False) if part.key in common))


def require_joint(*variables: Distribution) -> None:
    """Refuse variables whose joint distribution is not defined, such as Q and Q.maximum(50)."""
    owners: dict[bytes, Distribution] = {}
    for leaf in {key: x for each in variables for key, x in each.leaves.items()}.values():
        for key in leaf.basics:
            if (other := owners.setdefault(key, leaf)) is not leaf:
                raise InputError(
                    f"{brief(other)} and {brief(leaf)} both come from {_shared(other, leaf)}, but "
                    "how they vary together is not defined. Use one of them throughout; or, if "
                    "they are separate variables, make one from .independent_copy()"
                )


def require_independent(variables: Mapping[str, Distribution | None]) -> None:
    """Refuse arguments that share a random variable."""
    given = [(name, variable) for name, variable in variables.items() if variable is not None]
    for (name, first), (other, second) in combinations(given, 2):
        if not first.basics.isdisjoint(second.basics):
            raise InputError(
                f"{_shared(first, second)} is in both {name} and {other}, which must be "
                "independent here; cs.reliability takes a margin in which a variable is used twice"
            )


@quiet
def _constant(node: Node[Distribution]) -> Distribution:
    value = node.evaluate([np.float64(part.support[0]) for part in node.operands])
    made = Distribution(ConstantLaw(float(value)), node)
    if not math.isfinite(value):
        fault = "is not defined" if math.isnan(value) else "is infinite, or too large a number"
        raise InputError(f"{brief(made)} {fault}")
    return made


def apply(kind: str, *operands: Any) -> Distribution:
    """Return an operation of `OPERATIONS` or `DERIVED` on variables and numbers."""
    if kind in DERIVED:
        return DERIVED[kind][1](apply, *operands)
    parts = tuple(as_distribution("an operand", each) for each in operands)
    if kind == "where" and not parts[0].basics:
        return parts[1 if parts[0].support[0] < 0 else 2]
    node = Node(kind, parts, {})
    if kind == "**" and not parts[1].basics:
        node = Node("power", parts[:1], {"exponent": parts[1].support[0]})
    if kind == "/" and not parts[1].basics and parts[1].support[0] == 0:
        raise InputError("the divisor is zero")
    if not any(part.basics for part in parts):
        return _constant(node)
    made = Distribution(None, node)
    if made.shares:
        require_joint(made)
    return made


def rebuilt(expression: Distribution, operands: Sequence[Distribution]) -> Distribution:
    """Return the same operation on other operands."""
    node = expression.node._replace(operands=tuple(operands))
    if not (node.function or node.numbers):
        return apply(node.kind, *operands)
    return Distribution(None, node) if any(part.basics for part in operands) else _constant(node)


def applied(function: Callable[..., Any], text: str, *variables: Distribution) -> Distribution:
    """Return a vectorised Python function of variables as a variable, written as `text`."""
    require_joint(*variables)
    return Distribution(None, Node("function", variables, {}, text, function))
