"""Predictive variables: the next value, when the fitted parameters are themselves uncertain."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from convsf import checks
from convsf.document import Source, years_text
from convsf.errors import InputError
from convsf.fitting.posterior import GumbelPosterior
from convsf.laws import algebra
from convsf.laws.student import StudentLaw
from convsf.library.entry import ModelSource
from convsf.library.typed import as_prior
from convsf.model import Distribution, Gamma, Gumbel, Normal
from convsf.model.distribution import applied
from convsf.model.graph import Node
from convsf.model.history import Smooth, sometimes
from convsf.numerics.arrays import Array, quiet

Prior = Mapping[str, float] | str

_MOST_YEARS_WITH_ZEROS = 1000  # the work grows with the number of years
# Two units of strength differ by a factor of 6.9 (ksi and MPa) or more; two grades by less than 3.
_OTHER_UNIT = 3.0
_CONFLICT = 0.002  # the chance, under the prior, below which the tests are said to contradict it


class PredictiveMaximum(Distribution):
    """The largest value of `years` years, all of which share the uncertain parameters of `fit`."""

    @quiet
    def __init__(self, fit: Any, posterior: GumbelPosterior, years: float, source: Source) -> None:
        years = checks.positive("years", years)
        if posterior.zeros and (years % 1 or years > _MOST_YEARS_WITH_ZEROS):
            raise InputError.of(
                "years",
                f"is {years:g}, but must be a whole number up to {_MOST_YEARS_WITH_ZEROS} "
                "for a record with snow-free years",
            )
        n = posterior.n + posterior.zeros
        self.fit, self.posterior, self.years, self._origin = fit, posterior, years, source
        self.words = f"predictive Gumbel from {n} years of data, largest of {years_text(years)}"
        node: Node[Any] = Node(
            "predictive_maximum", (), {}, f"fit(<{n} maxima>).predictive(years={years:g})"
        )
        super().__init__(posterior.largest_of(years), node)
        # With its period in the source, it is refused where a load of another period is needed.
        self.source = ModelSource(**vars(source), model="the predictive load", years=years)

    def maximum(self, n: float) -> "PredictiveMaximum":
        """Return the largest of `n` such periods: the mean of F(x)**n over the parameters."""
        years = self.years * checks.positive("n", n)
        return PredictiveMaximum(self.fit, self.posterior, years, self._origin)

    def one_year(self) -> tuple[Distribution, set[bytes]]:
        """Return one year's value as an expression of the parameters, and its yearly leaf."""
        posterior, variate = self.posterior, Gumbel.from_parameters(loc=0.0, scale=1.0)
        scale = applied(Smooth(posterior.scale_at, span=(0, math.inf)), "scale", Normal(0, std=1))
        rate = Gamma.from_parameters(shape=posterior.n, scale=1.0)
        shift = np.log(rate) - applied(Smooth(posterior.log_sum), "ln S", scale)
        load = posterior.origin + posterior.unit * scale * (shift + variate)
        if posterior.zeros:
            # The share has a beta distribution, which is that of this ratio.
            none, some = (
                Gamma.from_parameters(shape=count + 0.5, scale=1.0)
                for count in (posterior.zeros, posterior.n)
            )
            load = sometimes(load, 0.0, 1 / (1 + some / none))
        return load, {variate.key}


class PredictiveStrength(Distribution):
    """The next test result: Student's t, or its exponential (JCSS Model Code, part 3, concrete)."""

    @quiet
    def __init__(
        self, fit: Any, values: Array, family: str, prior: Prior | None, source: Source
    ) -> None:
        self.fit = fit
        logarithmic = family == "lognormal"
        sample = np.log(values) if logarithmic else values
        n, mean, std = float(sample.size), float(sample.mean()), float(sample.std(ddof=1))
        freedom = n - 1
        notes: list[str] = []
        self.words = f"predictive {family} from {sample.size} tests"
        if prior is not None:
            given, published = as_prior("prior", prior)
            if published and not logarithmic:
                raise InputError("a published prior is lognormal; give `family='lognormal'`")
            _check_units(given, mean, std, logarithmic, published.unit if published else None)
            notes += _conflicts(given, n, mean, std)
            n, mean, std, freedom = _updated(given, n, mean, std)
            numbers = ", ".join(f"{key} {value:g}" for key, value in given.items())
            source = replace(
                source,
                text=f"{source.text}, with the prior {published.text if published else numbers}",
                second_hand=bool(published and published.second_hand),
            )
            notes += published.warnings if published else ()
            self.words += " and a prior"
        scale = std * math.sqrt(1 + 1 / n)
        law = algebra.affine(StudentLaw(freedom), scale, mean)
        # A probability of 1e-6 is that of a common target, so more than that would decide Pf.
        if (
            not logarithmic
            and mean > 0
            and (negative := special.stdtr(freedom, -mean / scale)) > 1e-6
        ):
            notes.append(
                f"The predictive normal strength is below 0 with a probability of {negative:.2g}. "
                "Compare a lognormal fit, add tests, or give `prior`."
            )
        text = f"fit(<{sample.size} tests>, {family!r}).predictive({'prior=...' if prior else ''})"
        node: Node[Any] = Node("predictive_strength", (), {}, text)
        super().__init__(algebra.monotone(law, "exp") if logarithmic else law, node)
        self.words += f", median {math.exp(mean) if logarithmic else mean:.4g}"
        self.source = replace(source, warnings=(*source.warnings, *notes))


def _updated(
    prior: Mapping[str, float], n: float, mean: float, std: float
) -> tuple[float, float, float, float]:
    """Return n, m, s and ν after the tests, by the normal-gamma conjugate rule."""
    total = prior["n"] + n
    freedom = prior["nu"] + n
    squares = prior["nu"] * prior["s"] ** 2 + (n - 1) * std**2
    squares += prior["n"] * n * (mean - prior["m"]) ** 2 / total
    centre = (prior["n"] * prior["m"] + n * mean) / total
    return total, centre, math.sqrt(squares / freedom), freedom


def _check_units(
    prior: Mapping[str, float], mean: float, std: float, logarithmic: bool, unit: str | None
) -> None:
    m, s = prior["m"], prior["s"]
    if logarithmic:
        far = abs(m - mean) > max(math.log(_OTHER_UNIT), 2 * std)
        odd_scatter = s > max(1.0, _OTHER_UNIT * std)
    else:
        near = m * mean > 0 and 1 / _OTHER_UNIT < m / mean < _OTHER_UNIT
        far = not near and abs(m - mean) > 2 * std
        odd_scatter = s < std / 10 or s > max(abs(mean), 10 * std)
    if unit and far:
        raise InputError(
            f"`prior` is in {unit}, with a median of {math.exp(m):.3g}, but the median of the "
            f"tests is {math.exp(mean):.4g}; convert the tests to {unit}, or choose another prior"
        )
    if far or odd_scatter:
        of = "the logarithm of the strength" if logarithmic else "the strength itself"
        raise InputError(
            f"`prior` seems to be in other units than the tests: it has m {m:g} and s {s:g}, "
            f"and the tests have {mean:.4g} and {std:.3g}. For this family, m and s are the mean "
            f"and the standard deviation of {of}, in the unit of the tests"
        )


def _conflicts(prior: Mapping[str, float], n: float, mean: float, std: float) -> Iterator[str]:
    advice = "Check that the prior is for this material, and compare the result without it."
    distance = abs(mean - prior["m"]) / (prior["s"] * math.sqrt(1 / n + 1 / prior["n"]))
    if 2 * special.stdtr(prior["nu"], -distance) < _CONFLICT:
        side = "lower" if mean < prior["m"] else "higher"
        yield f"The tests are much {side} than the prior expects. {advice}"
    if special.fdtrc(n - 1, prior["nu"], (std / prior["s"]) ** 2) < _CONFLICT:
        yield f"The tests scatter much more than the prior expects. {advice}"
