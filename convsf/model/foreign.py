"""Variables from SciPy's continuous distributions, frozen or new-style."""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from convsf.errors import AccuracyError, InputError
from convsf.laws.algebra import affine, mixture, power, truncate
from convsf.laws.base import Law
from convsf.laws.density import DensityLaw
from convsf.laws.elementary import LognormalLaw, NormalLaw, UniformLaw
from convsf.laws.extremes import GEVLaw, GumbelLaw, PowerExtremeLaw
from convsf.laws.gamma import GammaLaw
from convsf.laws.histogram import HistogramLaw
from convsf.model.distribution import Distribution
from convsf.model.graph import Node
from convsf.numerics.arrays import Array, quiet

_MARKS = np.array([0.25, 1e-2, 1e-5])  # tail probabilities, at which SciPy's inverses still hold
_FILTERS = threading.RLock()  # the list of warning filters must not shift while it is read


def _pearson3(skew: float) -> Law:
    if abs(skew) < 1.6e-5:  # where SciPy, too, takes it as normal
        return NormalLaw(0.0, 1.0)
    return affine(GammaLaw(4 / skew**2, 1.0), 2 / skew, -2 / skew)


# SciPy's families that convsf has in closed form, at loc 0 and scale 1, by their shapes.
_NATIVE: dict[str, Callable[..., Law]] = {
    "norm": lambda: NormalLaw(0.0, 1.0),
    "truncnorm": lambda a, b: truncate(NormalLaw(0.0, 1.0), a, b),
    "halfnorm": lambda: truncate(NormalLaw(0.0, 1.0), 0.0, math.inf),
    "lognorm": lambda s: LognormalLaw(1.0, s),
    "gibrat": lambda: LognormalLaw(1.0, 1.0),
    "gumbel_r": lambda: GumbelLaw(0.0, 1.0),
    "gumbel_l": lambda: affine(GumbelLaw(0.0, 1.0), -1.0),
    "genextreme": lambda c: GEVLaw(0.0, 1.0, -c) if c else GumbelLaw(0.0, 1.0),
    "weibull_min": lambda c: PowerExtremeLaw(1.0, 1 / c),
    "weibull_max": lambda c: affine(PowerExtremeLaw(1.0, 1 / c), -1.0),
    "invweibull": lambda c: PowerExtremeLaw(1.0, -1 / c),
    "expon": lambda: PowerExtremeLaw(1.0, 1.0),
    "rayleigh": lambda: PowerExtremeLaw(math.sqrt(2), 0.5),
    "gamma": lambda a: GammaLaw(a, a),
    "erlang": lambda a: GammaLaw(a, a),
    "chi2": lambda df: GammaLaw(df / 2, df),
    "pearson3": _pearson3,
}


@contextlib.contextmanager
def _warnings(action: Any) -> Iterator[None]:
    """Treat the warnings of this thread so, and leave those of all other threads alone.

    `warnings.catch_warnings` would replace the filters of the whole process.
    """
    threads = {threading.get_ident()}

    class InThisThread(type):
        def __subclasscheck__(cls, _: type) -> bool:
            return threading.get_ident() in threads

    with _FILTERS:
        warnings.simplefilter(action, InThisThread("AnyWarning", (Warning,), {}))  # type: ignore[arg-type]
        filters: Any = warnings.filters
        added = filters[0]
        try:
            yield
        finally:
            threads.clear()  # another thread may have copied the filters meanwhile
            with contextlib.suppress(ValueError):
                filters.remove(added)


def _guarded(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    """Give NaN for the values at which a function of SciPy's raises, far out in a tail."""

    def call(x: Array) -> Array:
        try:
            return np.array(function(x.ravel()), dtype=float).reshape(x.shape)
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            if x.size == 1:
                return np.full(x.shape, np.nan)
            return np.concatenate([call(h) for h in np.array_split(x.ravel(), 2)]).reshape(x.shape)

    return call


def _marks(source: Any) -> tuple[float, Array]:
    """Return the median; and the quartiles, with other values around which there is probability."""
    old = hasattr(source, "ppf")
    inverses = (source.ppf, source.isf) if old else (source.icdf, source.iccdf)
    marks = np.column_stack([_guarded(inverse)(_MARKS) for inverse in inverses]).ravel()
    return float(_guarded(inverses[0])(np.array([0.5]))[0]), marks[np.isfinite(marks)]


def _scan(log_density: Callable[[Array], Array], lower: float, upper: float) -> tuple[float, Array]:
    """Guess the median and the quartiles from the density, where SciPy's inverse has failed."""
    steps = np.geomspace(1e-30, 1e30, 1500)
    x = np.unique(np.concatenate([lower + steps, upper - steps, steps, -steps]))
    x = x[(x > lower) & (x < upper)]
    below = np.cumsum(np.nan_to_num(np.exp(log_density(x)), posinf=0.0) * np.gradient(x))
    low, centre, high = np.interp([0.25, 0.5, 0.75], below / below[-1], x)
    if not low < centre < high:
        raise AccuracyError("neither its quantiles nor its density show where it lies")
    return float(centre), np.array([low, high])


def _stated_moment(function: Callable[[], Any]) -> float:
    """Return a moment as SciPy has it, or NaN if it had trouble."""
    with _warnings("error"), contextlib.suppress(Warning, ArithmeticError, TypeError, ValueError):
        return float(function())
    return math.nan


def _stated_tails(source: Any, centre: float) -> Any:
    """Return its own F and 1 − F, unless SciPy would only integrate the density for them."""
    from scipy import stats

    def formula(name: str) -> Any:
        if hasattr(source, "dist"):
            own = getattr(type(source.dist), f"_{name}")
            return (
                None if own is getattr(stats.rv_continuous, f"_{name}") else getattr(source, name)
            )
        function = partial(getattr(source, name), method="formula")
        try:
            function(centre)
        except NotImplementedError:
            return None
        return function

    below, above = formula("cdf"), formula("sf" if hasattr(source, "dist") else "ccdf")
    if not (below or above):
        return None
    return _guarded(below or (lambda x: 1 - above(x))), _guarded(above or (lambda x: 1 - below(x)))


def _from_density(source: Any, listed: bool = False) -> Law:
    """Build a law from the density: many of SciPy's tails are just 1 − cdf.

    The families that are `listed` in `scipy.stats` have no gap and no far peak to search for.
    """
    lower, upper = map(float, source.support())
    centre, marks = _marks(source)
    marks = marks[(marks > lower) & (marks < upper)]
    if not ((marks < centre).any() and (marks > centre).any()):
        centre, marks = _scan(_guarded(source.logpdf), lower, upper)
    tails = None if listed else _stated_tails(source, centre)
    log_density = _guarded(source.logpdf)
    law = DensityLaw(log_density, (lower, upper), centre, marks, known=listed, tails=tails)
    stated = (source.mean, source.var if hasattr(source, "var") else source.variance)
    moments = []
    for own, theirs in zip((law.mean, law.variance), stated, strict=True):
        try:
            moments.append(own())
        except AccuracyError:
            moments.append(_stated_moment(theirs))
        law.known_moments = (moments[0], moments[1] if len(moments) > 1 else math.nan)
    return law


def _from_kernels(estimate: Any) -> Law:
    """Build the law of a kernel density estimate. Its data show where each of its peaks lies."""
    data, width = estimate.dataset[0], math.sqrt(estimate.covariance[0, 0])
    low, centre, high = np.quantile(data, [0.25, 0.5, 0.75], method="nearest")
    marks = np.append([low - width, high + width], np.unique(np.round(data / width)) * width)
    return DensityLaw(_guarded(estimate.logpdf), (-math.inf, math.inf), centre, marks, known=True)


def _require_one_valid(source: Any, text: str) -> None:
    try:
        ends = np.array(source.support(), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError.of(
            "distribution", f"is {text}, whose parameters must be numbers"
        ) from error
    if ends.ndim > 1:
        raise InputError.of(
            "distribution",
            f"is {text}, an array of shape {ends.shape[1:]}, but must be one "
            f"distribution: give each parameter one number",
        )
    if not ends[0] < ends[1]:
        raise InputError.of("distribution", f"is {text}, whose parameters SciPy does not allow")


def _from_frozen(frozen: Any, stats: Any) -> tuple[Callable[[], Law], str]:
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    shown = (f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in given.items())
    listed = type(getattr(stats, str(family.name), None)) is type(family)
    text = f"{family.name if listed else type(family).__name__}({', '.join(shown):.200})"
    _require_one_valid(frozen, text)
    loc, scale = float(given.get("loc", 0.0)), float(given.get("scale", 1.0))
    shapes = [float(given[name]) for name in names[:-2]]
    native = listed and family.name in {*_NATIVE, "invgamma"} - {"truncnorm"}
    if not math.isfinite(loc + scale + (sum(shapes) if native else 0.0)):
        raise InputError.of("distribution", f"is {text}, but its parameters must be finite")

    def build() -> Law:
        if listed and family.name == "uniform":
            return UniformLaw(loc, loc + scale)
        if listed and family.name == "invgamma":
            return affine(power(GammaLaw(shapes[0], shapes[0]), -1.0), scale, loc)
        if listed and family.name in _NATIVE:
            return affine(_NATIVE[family.name](*shapes), scale, loc)
        if listed and family.name == "vonmises":  # periodic in SciPy; take one turn
            return affine(_from_density(stats.vonmises_line(*shapes), True), scale, loc)
        if type(family)._pdf is stats.rv_histogram._pdf and hasattr(family, "_hbins"):
            edges = np.array(family._hbins, dtype=float)
            masses = family.pdf(0.5 * (edges[1:] + edges[:-1])) * np.diff(edges)
            if not ((masses >= 0).all() and 0 < masses.sum() < math.inf):
                raise InputError.of(
                    "distribution",
                    f"is {text}, but a histogram needs rising edges, and counts "
                    "that are 0 or more and not all 0",
                )
            return affine(HistogramLaw(edges, masses), scale, loc)
        return affine(_from_density(family(*shapes), listed), scale, loc)

    return build, text


def _from_new_style(source: Any, stats: Any) -> tuple[Callable[[], Law], str]:
    text = f"{' '.join(str(source).split()):.200}"
    _require_one_valid(source, text)

    def build() -> Law:
        if isinstance(source, stats.Normal):
            return NormalLaw(float(source.mean()), float(source.standard_deviation()))
        if isinstance(source, stats.Uniform):
            return UniformLaw(*map(float, source.support()))
        if isinstance(source, stats.Mixture):
            parts = [_from_new_style(part, stats)[0]() for part in source.components]
            return mixture(parts, source.weights)
        return _from_density(source)

    return build, text


def _recognise(source: Any) -> tuple[Callable[[], Law], str]:
    """Return what builds the law of a SciPy object, and the text that shows it."""
    from scipy import stats

    ancestors = {kind.__name__ for kind in type(source).__mro__}
    family = getattr(source, "dist", source)
    if isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in ancestors:
        label = getattr(family, "name", source)
        raise InputError.of(
            "distribution", f"is {label}, which is discrete, but must be continuous"
        )
    if isinstance(source, stats.gaussian_kde) and source.d == 1:
        return partial(_from_kernels, source), f"gaussian_kde of {source.n} values"
    if isinstance(source, np.ndarray | list | tuple) or "ECDFResult" in ancestors:
        raise InputError.of(
            "distribution",
            "is a sample, but must be a distribution. Fit one with `convsf.fit`. A "
            "histogram (scipy.stats.rv_histogram) is accepted too, but has no tail beyond the data",
        )
    if isinstance(source, stats.rv_continuous):
        if source.shapes or source is getattr(stats, str(source.name), None):
            shapes = f"{source.shapes}, " if source.shapes else ""
            raise InputError.of(
                "distribution",
                f"is the family {source.name}, but must be one member of it: "
                f"give its parameters, as in {source.name}({shapes}loc=..., scale=...)",
            )
        return _from_frozen(source(), stats)  # a histogram, say, which has no parameters
    if isinstance(family, stats.rv_continuous):
        return _from_frozen(source, stats)
    if isinstance(source, type) and hasattr(source, "icdf"):
        raise InputError.of(
            "distribution",
            f"is the class {source.__name__}, but must be one member of it: "
            f"call it with its parameters",
        )
    if all(hasattr(source, method) for method in ("icdf", "iccdf", "logpdf", "support")):
        return _from_new_style(source, stats)
    raise InputError.must_be(
        "distribution",
        source,
        "a continuous SciPy distribution of one "
        "variable, such as scipy.stats.t(5, loc=1, scale=0.1)",
    )


@quiet
def from_scipy(distribution: Any, *, name: str | None = None) -> Distribution:
    """Make a variable from a continuous SciPy distribution.

    Families that convsf has itself become those, and the bins of a histogram and the components of
    a mixture are taken exactly. Of any other distribution both tails are integrated from the
    density, so they are accurate even where SciPy's own `sf` or `ppf` is not. A class of your own
    is also searched for far peaks and compared with its own `cdf`; probability that is not found
    counts as an error of every result. A narrow peak with a probability below 1e-14 can escape
    that search, unless the class defines its own `_sf`.

    Parameters
    ----------
    distribution
        Frozen, as ``scipy.stats.t(5, loc=1, scale=0.1)``, or new-style, as
        ``scipy.stats.Normal(mu=1, sigma=0.1)`` or a ``Mixture``; or a ``gaussian_kde``. Each call
        makes a new variable, independent of all others.
    name : str, optional
        What messages and reports call the variable.

    Raises
    ------
    InputError
        If it is discrete, has no parameters yet, has invalid ones, or is an array of distributions.
    AccuracyError
        If its density cannot be integrated to 1.
    """
    # SciPy warns of the far tails that are probed here; the result is checked instead.
    with _warnings("ignore"):
        build, text = _recognise(distribution)
        try:
            law = build()
        except AccuracyError as error:
            raise AccuracyError(
                f"SciPy's {text} cannot be used: {error}. A class of your own should define both "
                "`_pdf` and `_cdf`, and its support"
            ) from None
    return Distribution(law, Node("scipy", (), {}, f"from_scipy({text})"), name=name)
