"""Seeded models for the accuracy study, each built twice: in convsf, and for the reference."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special, stats

import convsf as cs
from accuracy_checks import families as exact, reference
from accuracy_checks.families import long, mp

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
POSITIVE = ("Lognormal", "Frechet", "Weibull", "Gamma")
FAMILIES = (*POSITIVE, "Normal", "Gumbel", "Uniform", "GEV")


@dataclass
class Twin:
    """One variable in convsf and in the reference, and the code that makes the first."""

    variable: Any
    exact: Any
    code: str

    def then(self, method, *args, **options):
        shown = ", ".join([*map(repr, args), *(f"{k}={v!r}" for k, v in options.items())])
        pair = (getattr(x, method)(*args, **options) for x in (self.variable, self.exact))
        return Twin(*pair, f"{self.code}.{method}({shown})")

    def join(self, sign, other):
        return Twin(
            OPERATORS[sign](self.variable, other.variable),
            reference.Combination(self.exact, sign, other.exact),
            f"({self.code} {sign} {other.code})",
        )


@dataclass
class Model:
    """A load, a resistance, and the true Pf with its doubt as a function of the factor."""

    load: Any
    resistance: Any
    truth: Callable[..., tuple[Any, Any]]
    code: str

    def solve(self, target, rtol):
        return cs.required_factor(self.load, self.resistance, target, rtol=rtol)

    def assess(self, factor, rtol):
        return cs.failure_probability(self.load, factor * self.resistance, rtol=rtol)


@dataclass
class Situation(Model):
    """The same two questions, put to a DesignSituation; of a sweep, the first case is checked."""

    situation: Any = None

    def _first(self, result, name):
        value, error, solved = (
            np.ravel(getattr(result, key))[0] for key in (name, "error", "solved")
        )
        if not solved:
            raise cs.AccuracyError("not solved")
        return SimpleNamespace(**{name: float(value)}, error=float(error))

    def solve(self, target, rtol):
        found = self.situation.material_factor(target, rtol=rtol, on_miss="nan")
        return self._first(found, "value")

    def assess(self, factor, rtol):
        return self._first(self.situation.reliability(factor, rtol=rtol, on_miss="nan"), "pf")


def against(load, resistance):
    def truth(factor, repeat=True):
        return reference.failure_probability(load.exact, resistance.exact, factor, repeat)

    return Model(load.variable, resistance.variable, truth, f"{load.code}, {resistance.code}")


def spread(rng, low, high):
    """Draw evenly in the logarithm."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.4g}")


def named(rng, size, families=FAMILIES):
    family, cov = str(rng.choice(families)), spread(rng, 0.002, 1)
    mean = spread(rng, size / 3, size * 3)
    if family == "Uniform":
        ends = [mean * (1 + side * math.sqrt(3) * cov) for side in (-1, 1)]
        return Twin(cs.Uniform(*ends), exact.uniform(*ends), f"Uniform(*{ends})")
    if family == "GEV":
        shape = spread(rng, 0.01, 0.3) * int(rng.choice([-1, 1]))
        numbers = {"loc": mean, "scale": 0.75 * cov * mean, "shape": shape}
        return Twin(cs.GEV(**numbers), exact.gev(**numbers), f"GEV(**{numbers})")
    pair = getattr(cs, family)(mean, cov=cov), getattr(exact, family.lower())(mean, cov)
    return Twin(*pair, f"{family}({mean}, cov={cov})")


def altered(rng, size, families=FAMILIES):
    """A maximum, a truncation, a cap or a power of a named family."""
    kind = rng.integers(7)
    x = named(rng, size, POSITIVE if kind == 6 else families)
    low, high = (
        float(x.variable.at_score(z)) for z in np.add(np.sort(rng.uniform(-3, 3, 2)), [0, 0.3])
    )
    if kind < 2:
        return x.then("maximum", round(spread(rng, 2, 1000)))
    if kind == 2:
        return x.then("truncated", **[{"lower": low}, {"upper": high}][rng.integers(2)])
    if kind == 3:
        return x.then("truncated", lower=low, upper=high)
    if kind < 6:
        return x.then("capped", high, missed=0.0 if kind == 4 else spread(rng, 1e-3, 0.5))
    exponent = float(rng.choice([1 / 3, 0.5, 1.5, 2]))
    unit = size ** (1 - exponent)
    code = f"({unit} * {x.code} ** {exponent})"
    return Twin(unit * x.variable**exponent, x.exact.power(exponent).scaled(unit), code)


def foreign(rng, size):
    """A SciPy family that convsf knows by its density alone."""
    loc, cov = spread(rng, size / 3, size * 3), spread(rng, 0.002, 0.5)
    name, twin, numbers = [
        ("t", exact.student, (spread(rng, 1, 30), loc, cov * loc)),
        ("beta", exact.beta, (spread(rng, 0.5, 8), spread(rng, 0.5, 8), loc, 4 * cov * loc)),
        ("laplace", exact.laplace, (loc, cov * loc)),
        ("triang", exact.triangular, (spread(rng, 0.1, 0.9), loc, 4 * cov * loc)),
        ("fisk", exact.log_logistic, (1.8 / cov, loc)),
        ("pareto", exact.pareto, (1 + 1 / cov, loc)),
    ][rng.integers(6)]
    arguments = (numbers[0], 0, loc) if name in ("fisk", "pareto") else numbers
    variable = cs.from_scipy(getattr(stats, name)(*arguments))
    return Twin(variable, twin(*numbers), f"from_scipy(stats.{name}{arguments})")


def sampled(rng, size):
    """The histogram of a sample, whose outer bins are often empty."""
    sample = named(rng, size).variable.sample(round(spread(rng, 30, 1e5)), seed=rng)
    counts, edges = np.histogram(sample, round(spread(rng, 3, 60)))
    variable = cs.from_scipy(stats.rv_histogram((counts, edges), density=False))
    code = f"from_scipy(stats.rv_histogram(({counts.tolist()}, {edges.tolist()}), density=False))"
    return Twin(variable, reference.Histogram(counts, edges), code)


def own_class(weights, means, stds):
    """A mixture of normal distributions, as a user would write it: a density and a CDF."""

    class Peaks(stats.rv_continuous):
        def _pdf(self, x):
            z = (x[..., None] - means) / stds
            return np.exp(-z * z / 2) @ (weights / stds) / math.sqrt(2 * math.pi)

        def _cdf(self, x):
            return special.ndtr((x[..., None] - means) / stds) @ weights

    return Peaks()


def mixed(rng, size):
    """Two to five peaks or blocks with gaps between them; some have very little probability."""
    count, kind = rng.integers(2, 6), rng.integers(3)
    weights = 2.0 ** -np.round([spread(rng, 2.5, 40) for _ in range(count)])
    weights[rng.integers(count)] += 1 - weights.sum()
    means = np.array([spread(rng, size / 3, size * 10) for _ in range(count)])
    covs = np.array([spread(rng, 0.01, 0.2) for _ in range(count)])
    stds = means * covs
    twins = [exact.normal(mean, cov) for mean, cov in zip(means, covs, strict=True)]
    if kind == 0:
        source = own_class(weights, means, stds)
    elif kind == 1:
        parts = [stats.Normal(mu=m, sigma=s) for m, s in zip(means, stds, strict=True)]
        source = stats.Mixture(parts, weights=weights)
    else:
        ends = list(zip(means - stds, means + stds, strict=True))
        twins = [exact.uniform(*pair) for pair in ends]
        source = stats.Mixture([stats.Uniform(a=a, b=b) for a, b in ends], weights=weights)
    numbers = ", ".join(str(values.tolist()) for values in (weights, means, stds))
    code = f"{('own_class', 'normal peaks', 'blocks')[kind]}({numbers})"
    return Twin(cs.from_scipy(source), reference.Mixture(twins, weights), code)


def function_of(rng, size):
    """The larger or the smaller of two variables, a logarithm, or an absolute value."""
    a, b, kind = named(rng, size), named(rng, size), rng.integers(4)
    if kind < 2:
        name, side = (("max_of", 1), ("min_of", -1))[kind]
        variable = getattr(cs, name)(a.variable, b.variable)
        return Twin(
            variable, reference.Extreme(a.exact, b.exact, side), f"{name}({a.code}, {b.code})"
        )
    if kind == 2:
        x = named(rng, 100.0, POSITIVE)
        return Twin(
            size * np.log(x.variable), x.exact.log().scaled(size), f"{size} * log({x.code})"
        )
    x = named(rng, size, ["Normal", "Gumbel"])
    return Twin(abs(x.variable), reference.Absolute(x.exact), f"abs({x.code})")


def two(first, second):
    def build(rng, size):
        pair = [first(rng, size), second(rng, size)]
        return against(*(pair if rng.random() < 0.5 else pair[::-1]))

    return build


def three(signs, draw=named, then=None, second=None):
    def build(rng, size):
        sign = str(rng.choice(list(signs)))
        other = (
            named(rng, 1.0, POSITIVE)
            if sign in "*/"
            else (second or draw)(rng, size / (9 if sign == "-" else 1))
        )
        pair = [draw(rng, size).join(sign, other), named(rng, size)]
        if then:
            return against(then(rng, pair[0]), pair[1])
        return against(*(pair if rng.random() < 0.6 else pair[::-1]))

    return build


def alter_result(rng, x):
    if rng.random() < 0.5:
        return x.then("maximum", round(spread(rng, 2, 1000)))
    return x.then("truncated", lower=float(x.variable.at_score(rng.uniform(-3, 3))))


def dependent(rng, size):
    a, b = named(rng, size, ["Normal"]), named(rng, size, ["Gumbel"])
    pair = cs.dependent_sum(a.variable, b.variable), reference.dependent_sum(a.exact, b.exact)
    return against(Twin(*pair, f"dependent_sum({a.code}, {b.code})"), named(rng, size))


def two_loads(rng, size):
    """The families that `failure_probability` gives to the fast rule."""
    a, b, resistance = (named(rng, size, ["Normal", "Lognormal", "Gumbel"]) for _ in range(3))
    return against(a.join("+", b), resistance)


def many(rng, size):
    """Three to thirty variables whose result has a closed form that convsf does not know."""
    count, kind = round(spread(rng, 3, 30)), rng.integers(4)
    if kind == 0:  # gamma variables with one scale add up to a gamma variable
        shapes = [spread(rng, 1, 1e4) for _ in range(count)]
        parts = [cs.Gamma.from_parameters(shape=a, scale=size) for a in shapes]
        hidden = rng.integers(count + 1)  # from convsf, which would add them in closed form
        parts[:hidden] = [(part**2) ** 0.5 for part in parts[:hidden]]
        total = mp.fsum(shapes)
        twin = exact.gamma(total * size, 1 / mp.sqrt(total))
        pair = Twin(reduce(operator.add, parts), twin, f"sum of Gamma {shapes} x {size}, {hidden}")
        size *= float(total)
    elif kind < 3:  # Gauss's multiplication theorem: the product is a power of a gamma variable
        count = 2 ** round(math.log2(min(count, 16)))
        shape = float(round(spread(rng, 10 * count, 1e4)))
        parts = [
            cs.Gamma.from_parameters(shape=shape + k / count, scale=1 / shape) for k in range(count)
        ]
        twin = exact.gamma(mp.mpf(shape) * (1 / shape), 1 / mp.sqrt(shape * count)).power(count)
        code = f"{size} * product of {count} Gamma from {shape}"
        pair = Twin(size * reduce(operator.mul, parts), twin.scaled(size), code)
        if kind == 2:  # and so is the sum of their logarithms known, which has no bound
            total = reduce(operator.add, [np.log(4 * part) for part in parts])
            twin = twin.scaled(4**count).log().scaled(size / count)
            pair = Twin(size / count * total, twin, f"logarithm of {code}")
    else:  # the largest of n exponential variables is the sum of n with means 1, 1/2, ... 1/n
        parts = [cs.Weibull.from_parameters(shape=1, scale=size) / (k + 1) for k in range(count)]
        twin = exact.weibull(size, 1).maximum(count)
        pair = Twin(reduce(operator.add, parts), twin, f"sum of {count} exponentials x {size}")
    both = [pair, named(rng, size)]
    return against(*(both if rng.random() < 0.5 else both[::-1]))


def signed_product(rng, size):
    """Two normal factors that can both be negative, against a constant; by mpmath."""
    a, b = spread(rng, 0.05, 1), spread(rng, 0.05, 1)

    def truth(factor, repeat=True):
        def given(z):
            x = 1 + a * z
            return mp.npdf(z) * mp.ncdf(mp.sign(x) * (1 - factor / x) / b) if x else 0

        with mp.workdps(22):
            points = sorted({-1 / mp.mpf(a), *range(-14, 15, 2)})
            rough = mp.fsum(map(given, points))
            value, doubt = mp.quad(lambda z: given(z) / rough, points, error=True)
            return long(value * rough), long(doubt * rough)

    load = cs.Normal(size, cov=a) * cs.Normal(1, cov=b)
    code = f"Normal({size}, cov={a}) * Normal(1, cov={b}), {size}"
    return Model(load, cs.Constant(size), truth, code)


def situation(sweep):
    def build(rng, _):
        def draw():
            covs = {
                f"{name}_cov": spread(rng, 0.002, 1)
                for name in ("material", "permanent", "variable")
            }
            return {
                **covs,
                "load_ratio": rng.integers(1, 100) / 100,
                "load_years": spread(rng, 1, 100),
            }

        rows = [draw() for _ in range(sweep or 1)]
        first, options = rows[0], {}
        ratio, cov = (mp.mpf(first[key]) for key in ("load_ratio", "variable_cov"))
        reduced = mp.log(first["load_years"]) + mp.euler
        scale = cov * mp.sqrt(6) / mp.pi
        characteristic = 1 + scale * (-mp.log(-mp.log(mp.mpf("0.98"))) - mp.euler)
        mean = 1 + scale * (reduced - mp.euler)
        variable = exact.gumbel(ratio * mean / characteristic, cov / mean)
        load = reference.Combination(variable, "+", exact.normal(1 - ratio, first["permanent_cov"]))
        log_variance = mp.log1p(mp.mpf(first["material_cov"]) ** 2)
        log_median = mp.sqrt(2 * log_variance) * mp.erfinv(mp.mpf("0.9"))
        for name, sign in (("resistance_model", 1), ("load_model", -1))[: rng.integers(3)]:
            options[name] = cs.Lognormal(1.1, cov=(own := spread(rng, 0.02, 0.3)))
            log_variance += mp.log1p(mp.mpf(own) ** 2)
            log_median += sign * (mp.log(1.1) - mp.log1p(mp.mpf(own) ** 2) / 2)
        mean = (1.35 * (1 - ratio) + 1.5 * ratio) * mp.exp(log_median + log_variance / 2)
        resistance = exact.lognormal(mean, mp.sqrt(mp.expm1(log_variance)))
        single = cs.DesignSituation(**first, **options)
        arrays = {key: [row[key] for row in rows] for key in first}
        return Situation(
            single.load,
            single.resistance(1.0),
            partial(reference.failure_probability, load, resistance),
            repr(single),
            cs.DesignSituation(**arrays, **options) if sweep else single,
        )

    return build


# Name, number of models, and what draws one.
GROUPS = [
    ("Two variables", 800, two(named, named)),
    ("Two, one a maximum, truncated, capped or a power", 400, two(altered, named)),
    ("Two, both of those", 150, two(altered, altered)),
    ("Two, one from SciPy's density", 150, two(foreign, named)),
    ("Three: a sum or a difference", 100, three("++-")),
    ("Three: a product or a quotient", 80, three("*/")),
    ("Three, with maxima, truncations and caps", 80, three("++-*", altered)),
    ("Three: the maximum or truncation of a result", 40, three("+*", then=alter_result)),
    ("Three, with SciPy's densities", 30, three("+*", foreign)),
    ("Three: a dependent sum", 50, dependent),
    ("A product of two that change sign", 20, signed_product),
    ("Four to 31 variables", 60, many),
    ("DesignSituation, alone", 80, situation(0)),
    ("DesignSituation, in a sweep", 80, situation(40)),
    ("Two loads and a resistance, by the fast rule", 150, two_loads),
    ("Two, one the histogram of a sample", 80, two(sampled, named)),
    ("Two, one with gaps or many peaks", 90, two(mixed, named)),
    ("Two, one a minimum, maximum, logarithm or absolute value", 120, two(function_of, named)),
    ("Three, with a histogram", 12, three("+*", sampled, second=named)),
    ("Three, with gaps or many peaks", 20, three("+*", mixed, second=named)),
    ("Three, with a minimum or the like", 30, three("+*", function_of, second=named)),
]
