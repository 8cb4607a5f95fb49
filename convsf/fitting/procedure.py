"""Fitting a distribution to annual maxima or to strengths, from numbers or from a file."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from convsf import checks
from convsf.document import Source, counted
from convsf.errors import AccuracyError, InputError
from convsf.files.rows import reasons
from convsf.files.source import File
from convsf.fitting import cautions
from convsf.fitting.estimators import ESTIMATORS, Parameters, Sample
from convsf.fitting.gev import Likelihood
from convsf.fitting.intervals import Pivotal
from convsf.fitting.outliers import find_outliers
from convsf.fitting.predictive import PredictiveStrength, Prior
from convsf.fitting.result import RETURN_PERIOD, Fit, Fractiles, fractile_of
from convsf.fitting.trend import find_trend
from convsf.model import GEV, Distribution, Gumbel, Lognormal, Normal, Weibull
from convsf.model.words import warnings_of
from convsf.records.kinds import looks_daily
from convsf.records.options import Columns, Reading
from convsf.records.reading import read_record
from convsf.records.record import Record
from convsf.records.seasons import AnnualMaxima

_FOR_STRENGTHS = ("normal", "lognormal", "weibull")
_FRACTILES = {"maxima": 0.98, "strengths": 0.05}
_METHODS = {"ml": "likelihood", "mle": "likelihood", "mom": "moments"}


class FitWarning(UserWarning):
    """A warning that the fit also holds in its `warnings`."""


def _method(method: str) -> str:
    text = str(method).lower().removeprefix("maximum").strip(" -_")
    return checks.choice("method", _METHODS.get(text, text), ("likelihood", "moments"))


def _variable(family: str, parameters: Parameters) -> Distribution:
    loc, scale, shape = parameters[0], parameters[1], parameters[2] or 0.0
    builders: dict[str, Callable[[], Distribution]] = {
        "gumbel": lambda: Gumbel.from_parameters(loc=loc, scale=scale),
        "gev": lambda: GEV(loc=loc, scale=scale, shape=shape),
        "normal": lambda: Normal(loc, std=scale),
        "lognormal": lambda: Lognormal.from_parameters(log_mean=loc, log_std=scale),
        "weibull": lambda: Weibull.from_parameters(shape=shape, scale=scale),
    }
    return builders[family]()


def _flaw(body: Sample, zeros: int, family: str, lost: str = "") -> str | None:
    """Return what keeps a sample from being fitted, if anything does."""
    least = 5 if family == "gev" else 3
    if body.size < least:
        has = counted(body.size, "value") + (" above zero" if zeros else "")
        return f"has {has}, but a {family} fit needs {least} or more{lost}"
    size = float(np.abs(body).max())
    if np.ptp(body) <= 1e-7 * size:
        return f"has no scatter to fit: its values are all {body[0]:.7g}"
    if not 1e-100 < size < 1e100:
        return f"reaches {size:g}, but must stay within 1e-100 and 1e100"
    return None


@dataclass(frozen=True)
class _FitOptions:
    """The options of a fit, as `fit` describes them."""

    family: str
    method: str
    kind: str
    fractile: float | None
    confidence: float
    separate_zeros: bool
    return_period: ArrayLike
    prior: Prior | None


def _outlier_warnings(
    body: Sample,
    zeros: int,
    asked: _FitOptions,
    fractile: float,
    places: list[str],
    rows: list[int],
) -> list[str]:
    if (found := find_outliers(body, asked.family, asked.kind)) is None:
        return []
    others, without = np.delete(body, found.places), None
    if not _flaw(others, zeros, asked.family):
        with suppress(InputError, AccuracyError):
            variable = _variable(asked.family, ESTIMATORS[asked.family][asked.method](others))
            without = fractile_of(variable, zeros / others.size, fractile)
    named = [f"{body[index]:.6g} in {places[index]}" for index in found.places]
    to_skip = sorted({rows[index] for index in found.places}) if rows else []
    return [cautions.of_outliers(named, found.chance, without, to_skip)]


def _fit(
    values: Sample,
    years: NDArray[np.int64] | None,
    record: Record | None,
    notes: Sequence[str],
    asked: _FitOptions,
) -> Fit:
    family, kind, prior = asked.family, asked.kind, asked.prior
    periods = tuple(np.ravel(RETURN_PERIOD.each("return_period", asked.return_period)).tolist())
    if periods and kind != "maxima":
        raise InputError("`return_period` is for maxima; for strengths give `fractile`")
    if prior is not None and (kind != "strengths" or family not in ("normal", "lognormal")):
        raise InputError("`prior` is for strengths with `family` normal or lognormal")
    subject = f"{record.source}, column {record.column!r}" if record else "the sample"
    apart = asked.separate_zeros and kind == "maxima" and not np.any(values < 0)
    kept = np.flatnonzero(values != 0) if apart else np.arange(values.size)
    body, zeros = values[kept], values.size - kept.size
    rows = record.rows[kept].tolist() if record else []
    places = [f"row {row}" for row in rows] or [f"values[{index}]" for index in kept]
    if record and record.maxima:
        places = [f"{x} ({day})" for x, day in zip(places, record.maxima.dates[kept], strict=True)]
    lost = f". Left out: {reasons(record.left_out)}" if record and record.left_out else ""
    path = "column" if record else "values"
    if flaw := _flaw(body, zeros, family, lost):
        raise InputError(f"{subject} {flaw}", path=path)
    if family in ("lognormal", "weibull") and body.min() <= 0:
        value = f"{subject}, {places[body.argmin()]}: {body.min():g}"
        raise InputError(f"{value} is not above 0, as all values of a {family} must be", path=path)
    loc, scale, shape = parameters = ESTIMATORS[family][asked.method](body)
    variable = _variable(family, parameters)
    model = Likelihood(body) if family == "gev" else Pivotal(family, body)
    fractiles = Fractiles(variable, model, zeros)
    fractile = _FRACTILES[kind] if asked.fractile is None else asked.fractile
    characteristic = fractiles.value(fractile)
    interval = fractiles.interval(fractile, asked.confidence)
    bound = loc - scale / shape if family == "gev" and shape and shape < 0 else None
    trend = find_trend(years, values) if kind == "maxima" else None
    notes = [
        *notes,
        *cautions.of_sample(body, zeros, kind, trend),
        *_outlier_warnings(body, zeros, asked, fractile, places, rows),
        *cautions.of_fit(body, variable, kind, characteristic, interval),
    ]
    if family == "gev" and shape and shape >= 0.5:
        notes.append("The fitted tail is so heavy that it has no variance. Compare a Gumbel fit.")
    if prior is not None:
        notes += warnings_of(PredictiveStrength(None, values, family, prior, Source("")))
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    values.flags.writeable = False
    origin = record.origin if record else Source(f"{values.size} values given as numbers")
    source = replace(origin, text=f"Fit to {origin}", warnings=tuple(notes))
    cited = (variable.with_zeros(zeros / values.size) if zeros else variable).with_source(source)
    result = Fit(
        family, asked.method, kind, values.size, zeros, loc, scale, shape, cited, float(fractile),
        characteristic, float(asked.confidence), interval, bound, tuple(notes), values, record,
        fractiles, periods, prior, trend,
    )  # fmt: skip
    # An assessment that is given only the variable still shows the record's uncertainty.
    cited.fit = result  # type: ignore[attr-defined]
    return result


def fit(
    values: ArrayLike | AnnualMaxima,
    family: str = "gumbel",
    *,
    method: str = "likelihood",
    kind: str | None = None,
    fractile: float | None = None,
    confidence: float = 0.95,
    separate_zeros: bool = True,
    return_period: ArrayLike = (),
    prior: Prior | None = None,
) -> Fit:
    """Fit a distribution to annual maxima or to strengths, taken as independent and alike.

    Parameters
    ----------
    values
        Finite numbers, or the result of `annual_maxima`.
    family
        "gumbel" or "gev" for maxima; "normal", "lognormal" or "weibull" for strengths.
    method
        "likelihood" or "moments". Moments use the variance with the divisor n − 1.
    kind
        "maxima" or "strengths", if it is not the family's usual one.
    fractile
        Of the characteristic value: 0.98 for maxima and 0.05 for strengths, unless given.
    confidence
        Of the characteristic value's two-sided interval.
    separate_zeros
        Whether maxima of exactly 0, such as snow-free winters, get a probability of their own,
        with the family fitted to the others. They never do beside negative values.
    return_period
        Years, one number or several, whose levels the result shows as well.
    prior
        For the predictive strength, which the result shows beside the plain one; see
        `Fit.predictive`.
    """
    family = checks.choice("family", family, ESTIMATORS)
    usual = "strengths" if family in _FOR_STRENGTHS else "maxima"
    years, notes = None, []
    if isinstance(values, AnnualMaxima):
        years, notes = values.first_years, list(values.warnings)
        values, usual = values.values, "maxima"
    if np.ma.is_masked(values):
        raise InputError.of("values", "has masked entries; pass values.compressed()")
    sample = np.atleast_1d(checks.finite.each("values", values))
    if sample.ndim != 1:
        raise InputError.of(
            "values", f"has the shape {sample.shape}, but must be one list of numbers"
        )
    if kind is None and usual == "maxima" and looks_daily(sample):
        notes.append(
            f"The {sample.size} values change gradually, like a daily record, but they were fitted "
            "as annual maxima. To take each year's maximum first, use annual_maxima()."
        )
    kind = checks.choice("kind", kind or usual, _FRACTILES)
    asked = _FitOptions(
        family, _method(method), kind, fractile, confidence, separate_zeros, return_period, prior
    )
    return _fit(sample, years, None, notes, asked)


def fit_file(
    path: File,
    column: Columns | None = None,
    family: str = "gumbel",
    *,
    method: str = "likelihood",
    fractile: float | None = None,
    confidence: float = 0.95,
    separate_zeros: bool = True,
    return_period: ArrayLike = (),
    prior: Prior | None = None,
    **reading: Any,
) -> Fit:
    """Fit a column of a file. A record with several dates a year gives its annual maxima.

    The result's `record` accounts for every row. `fit` describes the options of the fit, and
    `read_table` these of the file: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`.

    Parameters
    ----------
    path
        A file's path, or a binary file object, whose `name` is used only as a label.
    column
        A name in any case, or a number from 1. Not needed if there is one column of measurements.
        Several columns are a list, "Dec,Jan,Feb" or "Dec:Feb".
    combine : str, optional
        Of several columns: "max" takes each row's largest value, and "pool" makes one sample of
        them all. Strengths are pooled unless it is given.
    kind : str, optional
        What the rows are: "daily" (or any record finer than a year), "maxima", "strengths", or
        "peaks" (a dated list of events, of which each year's largest is taken).
    date, date_order : str, optional
        The column of dates, or those of the year, month and day; and "dmy", "mdy" or "ymd".
    year_start, min_coverage : optional
        As for `annual_maxima`. By default a year starts in August, or in January if the record's
        season includes August, as a southern winter does. A record with no quiet season, such as
        wind, keeps its own years if they are whole ones.
    season : str, optional
        The months of a daily record to use, as in "Nov-Apr".
    record_years, skip_years : optional
        The years to use, as in "1991-2020"; and years to leave out. A winter goes by the year in
        which it begins, or is written "2001/02".
    skip_rows : optional
        Rows to leave out, by their numbers in the file, as in 19 or "7,12-15".
    keep_flagged : bool, optional
        Whether to use values that failed the weather service's quality check.
    unit, density : optional
        As for `snow_load`; either converts the values to kN/m². The heading may state the unit.
        A unit of wind speed ("0.1 m/s", "km/h", "knots", "mph") converts them to m/s.
    multiplier : float, optional
        A number by which every value is multiplied, before any conversion.
    as_load : bool, optional
        Convert to kN/m², or refuse, even if neither `unit` nor `density` is given.
    missing, zero : optional
        Further texts or numbers that mark a gap; and those that mean "there was none".
    where : str, list or dict, optional
        Use only the rows that meet these conditions, as in "station=Oulu", ``["d>=200", "d<300"]``
        or ``{"station": "Oulu"}``. The signs are =, !=, <, <=, > and >=.
    """
    family, method = checks.choice("family", family, ESTIMATORS), _method(method)
    for name in reading:
        checks.choice("an option", name, Reading.__dataclass_fields__)
    record = read_record(path, column, Reading(**reading), family in _FOR_STRENGTHS)
    kind = "strengths" if record.kind == "strengths" else "maxima"
    asked = _FitOptions(
        family, method, kind, fractile, confidence, separate_zeros, return_period, prior
    )
    return _fit(record.values, record.years, record, record.warnings, asked)


def fit_snow(path: File, column: Columns | None = None, **options: Any) -> Fit:
    """Fit a file's annual ground snow loads in kN/m², from whatever unit the column has.

    It takes the options of `fit_file`, and refuses a column that it cannot convert.
    """
    if str(options.get("kind")).lower() == "strengths":
        raise InputError.of(
            "kind", "is 'strengths', but must be daily, maxima or peaks for a record of snow"
        )
    options["as_load"] = True
    return fit_file(path, column, **options)
