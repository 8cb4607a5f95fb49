"""A fitted distribution, with its characteristic value and how well the record fixes it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.document import Column, Document, Paragraph, Result, Section, Source, Table, parts
from convsf.errors import InputError
from convsf.fitting.gev import Likelihood
from convsf.fitting.intervals import Pivotal
from convsf.fitting.posterior import GumbelPosterior
from convsf.fitting.predictive import PredictiveMaximum, PredictiveStrength, Prior
from convsf.fitting.trend import MaximaTrend
from convsf.model import Distribution
from convsf.model.words import sources_of
from convsf.numerics.caching import cached_property
from convsf.records.record import Record

_TITLES = {"gev": "GEV", "likelihood": "maximum likelihood", "moments": "moments"}
_PREDICTIVE = {("maxima", "gumbel"), ("strengths", "normal"), ("strengths", "lognormal")}
_KEYS = (
    "family", "method", "kind", "n", "zeros", "loc", "scale", "shape", "fractile",
    "characteristic", "confidence", "interval", "upper_bound", "warnings", "mean", "std",
    "trend",
)  # fmt: skip
_fractile = checks.Domain("from 1e-9 to 1 − 1e-9", lambda x: (x >= 1e-9) & (x <= 1 - 1e-9), True)
_confidence = checks.Domain("from 0.5 to 0.999", lambda x: (x >= 0.5) & (x <= 0.999), True)
RETURN_PERIOD = checks.Domain("above 1 and up to 1e8 years", lambda x: (x > 1) & (x <= 1e8))


def fractile_of(body: Distribution, odds: float, fractile: float) -> float:
    """Return a fractile of a variable that has `odds` zeros for each value of `body`."""
    if not odds:
        return float(body.ppf(fractile))
    above = (1 - fractile) * (1 + odds)
    return max(float(body.isf(above)), 0.0) if above < 1 else 0.0


@dataclass(frozen=True, eq=False)
class Fractiles:
    """The fractiles of a fit and their intervals. `body` describes the values other than zeros."""

    body: Distribution
    model: Likelihood | Pivotal
    zeros: int

    def value(self, fractile: float) -> float:
        return fractile_of(self.body, self.zeros / self.model.n, _fractile("fractile", fractile))

    def interval(self, fractile: float, confidence: float) -> tuple[float, float]:
        lower, upper = self.model.interval(
            _fractile("fractile", fractile), _confidence("confidence", confidence), self.zeros
        )
        return (max(lower, 0.0), max(upper, 0.0)) if self.zeros else (lower, upper)


@dataclass(frozen=True, eq=False)
class Fit(Result):
    """A distribution fitted to annual maxima or to strengths, in the values' own unit.

    Attributes
    ----------
    family, method, kind
        As in "gumbel", "likelihood" and "maxima".
    n, zeros
        The number of values, and how many of them are zeros with a probability of their own.
    loc, scale, shape
        The parameters, which describe the values other than those zeros. Normal: the mean and
        standard deviation; lognormal: those of the logarithm; Weibull: `loc` is 0. A GEV's `shape`
        is above 0 for a heavy tail; the families without one have None.
    distribution
        The fitted variable, zeros included. For maxima it is that of one year.
    fractile, characteristic
        A probability, and the value that is not exceeded with it.
    confidence, interval
        A probability, and the characteristic value's two-sided confidence interval at that level.
    upper_bound
        Of a GEV with a negative shape; else None.
    warnings
        What the user should know before relying on the fit.
    values, record
        What was fitted; and the account of its file, if it came from one.
    return_periods, prior
        The years whose levels are shown; and the prior of the predictive strength, if any.
    trend
        The test for a trend, with `slope` and `p_value`, if 8 or more maxima have their years.
    """

    family: str
    method: str
    kind: str
    n: int
    zeros: int
    loc: float
    scale: float
    shape: float | None
    distribution: Distribution = field(repr=False)
    fractile: float
    characteristic: float
    confidence: float
    interval: tuple[float, float]
    upper_bound: float | None
    warnings: tuple[str, ...]
    values: NDArray[np.float64] = field(repr=False)
    record: Record | None = field(repr=False)
    _fractiles: Fractiles = field(repr=False)
    return_periods: tuple[float, ...] = ()
    prior: Prior | None = None
    trend: MaximaTrend | None = None

    def value_at(self, fractile: float) -> float:
        """Return the value that is not exceeded with the probability `fractile`."""
        return self._fractiles.value(fractile)

    def interval_at(self, fractile: float, confidence: float | None = None) -> tuple[float, float]:
        """Return the confidence interval of any fractile."""
        level = self.confidence if confidence is None else confidence
        return self._fractiles.interval(fractile, level)

    def return_level(self, return_period: float) -> float:
        """Return the level that a year's maximum exceeds with the probability 1/`return_period`."""
        return self.value_at(1 - 1 / RETURN_PERIOD("return_period", return_period))

    def predictive(self, prior: Prior | None = None, *, years: float | None = None) -> Distribution:
        """Return the fitted variable with the uncertainty of its parameters included.

        It depends on the values and the family, and not on `method`.

        Parameters
        ----------
        prior
            For normal or lognormal strengths: ``{"m": 3.65, "n": 3, "s": 0.12, "nu": 10}``, or a
            published name such as "ready_mixed_c25". m and s are the mean and the standard
            deviation (of the logarithm, for a lognormal), and n and nu are their weights in tests.
        years
            For Gumbel maxima: the variable is the largest of so many years; 1 unless given. The
            parameters keep their values through all the years, also in its ``maximum(n)``.
        """
        if (self.kind, self.family) not in _PREDICTIVE:
            raise InputError(
                f"a {self.family} fit of {self.kind} has no predictive variable; give `family` as "
                "gumbel for maxima, and as normal or lognormal for strengths"
            )
        source = self.distribution.source or Source("Fit")
        if self.kind == "strengths":
            if years is not None:
                raise InputError("`years` is for annual maxima, but the values are strengths")
            prior = self.prior if prior is None else prior
            return PredictiveStrength(self, self.values, self.family, prior, source)
        if prior is not None:
            raise InputError("`prior` is for strengths, but the values are annual maxima")
        return PredictiveMaximum(self, self.posterior, 1 if years is None else years, source)

    @cached_property
    def posterior(self) -> GumbelPosterior:
        """The distribution of a Gumbel's parameters given the record; for use within convsf."""
        if (self.kind, self.family) != ("maxima", "gumbel"):
            raise InputError(
                "the uncertainty of a record can be included only for annual maxima with "
                "`family='gumbel'`"
            )
        return GumbelPosterior(
            self.values[self.values != 0] if self.zeros else self.values, self.zeros
        )

    @cached_property
    def shown_predictive(self) -> Distribution | None:
        """The predictive variable of one year or test, if there is one; for use within convsf."""
        return self.predictive() if (self.kind, self.family) in _PREDICTIVE else None

    @property
    def mean(self) -> float:
        """Of the fitted variable; infinite for a GEV with a shape of 1 or more."""
        if self._heavier_than(1):
            return math.inf
        return (1 - self.zeros / self.n) * self._fractiles.body.mean

    @property
    def std(self) -> float:
        """Of the fitted variable; infinite for a GEV with a shape of 0.5 or more."""
        if self._heavier_than(0.5):
            return math.inf
        # In closed form, for a tail near that limit is too heavy to integrate.
        body, share = self._fractiles.body, self.zeros / self.n
        return math.sqrt(1 - share) * math.hypot(body.std, math.sqrt(share) * body.mean)

    def _heavier_than(self, shape: float) -> bool:
        return self.family == "gev" and (self.shape or 0) >= shape

    @property
    def title(self) -> str:
        """The family and the method, as "Gumbel, by maximum likelihood"."""
        return f"{_TITLES.get(self.family, self.family.title())}, by {_TITLES[self.method]}"

    def written(self, value: float, finer: int = 0) -> str:
        """Write a value to a tenth or so of the interval's width, or to `finer` more digits."""
        width = min(self.interval[1] - self.interval[0], self.values.std()) or self.values.std()
        decimals = 2 - math.floor(math.log10(width) + 0.5) + finer
        if abs(decimals) > 8 or abs(value) > 1e9:
            return f"{value:.{4 + finer}g}"
        return f"{round(value, decimals):.{max(decimals, 0)}f}"

    @property
    def _unit(self) -> str:
        unit = self.record.stated_unit if self.record else ""
        return unit and (f" × {unit}" if unit[0].isdigit() else f" {unit}")

    @property
    def _meaning(self) -> str:
        level = f", or {1 / (1 - self.fractile):.6g}-year level" if self.kind == "maxima" else ""
        return f"the {self.fractile:g} fractile{level}"

    def summary(self) -> list[tuple[str, str]]:
        """Return the fit as labels and sentences."""
        unit = self._unit
        loc, scale = self.written(self.loc, 1), self.written(self.scale, 1)
        parameters = {
            "normal": f"mean {loc}, standard deviation {scale}",
            "lognormal": f"mean {self.loc:.5g} and standard deviation {self.scale:.4g} of ln x",
            "weibull": f"scale {scale}, shape {self.shape or 0:.4g}",
            "gev": f"loc {loc}, scale {scale}, shape {self.shape or 0:.4f}",
        }.get(self.family, f"loc {loc}, scale {scale}")
        maxima = self.kind == "maxima"
        lines = [
            ("Distribution", self.title),
            ("n", f"{self.n} {'annual maxima' if maxima else 'strengths'}"),
            ("Parameters", parameters),
        ]
        if self.zeros:
            share = f"{self.zeros} of the {self.n} years, with a probability of their own"
            lines.append(("Zeros", f"{share}; the parameters describe the others"))
        mean, std = self.mean, self.std
        if mean > 0 and math.isfinite(std):
            lines.append(("Mean, CoV", f"{self.written(mean)}{unit}, {std / mean:.3g}"))
        if trend := self.trend:
            verdict = "significant" if trend.significant else "not significant at 0.01"
            test = f"Mann–Kendall p = {trend.p_value:.2g}, {verdict}"
            lines.append(
                ("Trend", f"{float(f'{10 * trend.slope:.2g}'):+g}{unit} in 10 years ({test})")
            )
        if self.upper_bound is not None:
            lines.append(("Upper bound", f"{self.upper_bound:.4g}{unit}"))
        lower, upper = map(self.written, self.interval)
        return [
            *lines,
            ("Characteristic", f"{self.written(self.characteristic)}{unit} ({self._meaning})"),
            (f"{100 * self.confidence:g} % interval", f"{lower} to {upper}{unit}"),
        ]

    def section(self, title: str | None = "Data", key: str | None = "fit") -> Section:
        """Return the account of the file and the fit, for the document of a result that uses it."""
        entries = {name: getattr(self, name) for name in _KEYS}
        account = self.record.fields() if self.record else []
        summary = [parts.field(label, text) for label, text in self.summary()]
        return Section(title, [parts.data(**entries), *account, *summary], key)

    def _levels(self) -> Table:
        rows = []
        for period in self.return_periods:
            level, (lower, upper) = self.return_level(period), self.interval_at(1 - 1 / period)
            rows.append({"return_period": period, "level": level, "lower": lower, "upper": upper})
        headings = {"level": "Level", "lower": f"{100 * self.confidence:g} % from", "upper": "to"}
        if self.shown_predictive is not None:
            headings["predictive"] = "Predictive level"
            for row in rows:
                row["predictive"] = float(self.shown_predictive.isf(1 / row["return_period"]))

        def column(key: str) -> Column:
            return Column(headings[key], lambda row: self.written(row[key]))

        columns = [Column("Return period, years", "return_period"), *map(column, headings)]
        return Table(columns if rows else (), rows, key="return_levels")

    def document(self) -> Document:
        value = f"{self.written(self.characteristic)}{self._unit}"
        conclusion = [f"The characteristic value is {value} ({self._meaning})."]
        predictive = None
        if self.shown_predictive is not None:
            predictive = float(self.shown_predictive.ppf(self.fractile))
            prior = "the prior and " if self.prior else ""
            conclusion.append(
                f"The predictive value, which includes {prior}the uncertainty of a fit to {self.n} "
                f"values, is {self.written(predictive)}{self._unit}."
            )
        if self.record and self.record.selection:
            conclusion.append(self.record.selection)
        alike = "years" if self.kind == "maxima" else "results"
        assumed = (
            f"The {alike} are independent, and come from one distribution of this family, "
            "with no trend."
        )
        if self.record and self.record.kind == "peaks":
            assumed += (
                " The list holds the largest event of every year, the first and the last too. A "
                "year with no event is left out, so the fit describes the years that have one."
            )
        values = Table((), [{"value": value} for value in self.values.tolist()], csv=["value"])
        return Document(
            "Distribution fitted to measurements",
            conclusion,
            [
                self.section("Inputs and fit", None),
                parts.data(predictive_characteristic=predictive),
                self._levels(),
                Section("Assumptions", [Paragraph(assumed)]),
                self.record.table() if self.record else values,
            ],
            self.warnings,
            [
                *sources_of(self.shown_predictive or self.distribution),
                *(self.record.service_sources if self.record else ()),
            ],
            f"F(characteristic value) = {self.fractile:g}, where F is the fitted distribution",
        )
