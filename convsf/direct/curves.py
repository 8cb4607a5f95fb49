"""The material factor, or the reliability, over the load ratio for several materials."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.direct.assumptions import EQUATION, situation_parts, variable_text
from convsf.direct.fields import USUAL_COVS
from convsf.direct.model import SituationModel
from convsf.direct.periods import load_text, shorter_text
from convsf.direct.results import (
    KEEP_GOING,
    SituationFactor,
    SituationReliability,
    range_text,
    result_for,
)
from convsf.direct.situation import common_situation, target_or_default
from convsf.direct.unknowns import FailureProbability, MaterialFactor
from convsf.document import Column, Document, Part, Result, Table, data, field
from convsf.errors import AccuracyError, InputError
from convsf.model import Distribution, Target
from convsf.model.words import sources_of
from convsf.numerics.arrays import Array
from convsf.numerics.caching import cached_property
from convsf.numerics.chunks import Progress
from convsf.numerics.digits import error_text, supported
from convsf.solver.sweep import SweepOptions

Answer = SituationFactor | SituationReliability
_VARIED = ("material", "material_cov", "load_ratio")
_POINTS, _MOST_POINTS = 11, 100_001
# Steps of 0.1 come down to 0.003, which finds a smooth extreme to the four digits that are shown.
_HALVINGS, _FINE = 5, 0.004
_SEARCH = checks.Tolerances(1e-5, 1e-3)  # for the points between the rows


class MaterialCurve(NamedTuple):
    """One material over the load ratios: its `result` holds factors, or β if γM was given."""

    name: str
    result: Answer

    @property
    def label(self) -> str:
        """The name, with the material factor if that was given."""
        gamma_m = self.result.gamma_m
        return self.name if gamma_m is None else f"{self.name}, γM {gamma_m:g}"


def _numbers(result: Answer) -> dict[str, Array]:
    """Return a result by JSON key. The first two are what is tabulated, and its error."""
    factors = isinstance(result, SituationFactor)
    keys = ("value", "error") if factors else ("beta", "beta_error", "pf", "error")
    return {key: getattr(result, key) for key in keys}


def _shown(result: Answer) -> tuple[Array, Array]:
    values, errors, *_ = _numbers(result).values()
    return values, errors


def _at(result: Answer, load_ratio: Array) -> Array:
    """Return the values of a result's curve at other load ratios."""
    cases = dataclasses.replace(result.situation, load_ratio=load_ratio)
    unknown = dataclasses.replace(result._unknown, rtol=_SEARCH)
    return _shown(result_for(unknown, cases, result.gamma_m, result.target, KEEP_GOING))[0]


def _extremes(result: Answer) -> list[tuple[float, float]]:
    """Return a curve's lowest and highest value, with their load ratios, between its rows too."""
    rows = result.situation.load_ratio
    points = dict(zip(rows.tolist(), _shown(result)[0].tolist(), strict=True))
    low, high = rows.min(), rows.max()
    more = np.array([*np.arange(1, 10) / 10, result.situation.kink or 0.0])
    more = more[(more > low) & (more < high)]
    for _ in range(_HALVINGS + 1):
        if (more := np.setdiff1d(more, list(points))).size:
            points |= zip(more.tolist(), _at(result, more).tolist(), strict=True)
        known = sorted(item for item in points.items() if not np.isnan(item[1])) or [(low, np.nan)]
        ratios, values = np.transpose(known)
        # Halve the steps beside the lowest and the highest point, and beside every other turn.
        rises = np.diff(values) > 0
        turns = [values.argmin(), values.argmax(), *np.flatnonzero(rises[1:] != rises[:-1])[:4] + 1]
        steps = np.intersect1d(
            np.add.outer(turns, [-1, 0]), np.flatnonzero(np.diff(ratios) > _FINE)
        )
        more = (ratios[steps] + ratios[steps + 1]) / 2
    return [(float(values[i]), float(ratios[i])) for i in turns[:2]]


def _range(results: Sequence[Answer]) -> dict[str, float]:
    """Return the lowest and the highest value of several curves, and their load ratios."""
    found = [end for result in results for end in _extremes(result)]
    ends = [end for end in found if not np.isnan(end[0])] or found
    return dict(
        zip(("lowest", "lowest_at", "highest", "highest_at"), min(ends) + max(ends), strict=True)
    )


def _cell(values: Array, errors: Array, row: Mapping[str, Any]) -> str:
    value, error = values[row["index"]], errors[row["index"]]
    return "none" if np.isnan(value) else supported(value, error, 5)


def _solved(
    curve: tuple[str, SituationModel, Any],
    ratios: Array,
    target: Target,
    rtol: checks.Tolerances,
    progress: Progress,
) -> MaterialCurve:
    name, situation, gamma_m = curve
    unknown = MaterialFactor(rtol) if gamma_m is None else FailureProbability(rtol)

    def at(load_ratio: Any, options: SweepOptions) -> Answer:
        cases = dataclasses.replace(situation, load_ratio=load_ratio)
        return result_for(unknown, cases, gamma_m, target, options)

    found = MaterialCurve(name, at(ratios, SweepOptions("nan", 1, progress)))
    for ratio in ratios[~found.result.solved][:1]:
        cause = "no solution is within `rtol`"
        try:
            at(ratio, SweepOptions())  # alone, a case says why
        except AccuracyError as error:
            cause = str(error)
        raise AccuracyError(f"{found.label} at load ratio {ratio:g}: {cause}")
    return found


@dataclass(frozen=True, eq=False)
class LoadRatioCurves(Result):
    """The material factor, or β, over the load ratio.

    Attributes
    ----------
    load_ratio : array
    curves : tuple
        For each material, its `name`, its `label` and its `result`: a `SituationFactor` or a
        `SituationReliability`, with an entry for each load ratio.
    target : Target
    rtol : float
    """

    load_ratio: Array
    curves: tuple[MaterialCurve, ...]
    target: Target
    rtol: float
    _wanted: checks.Tolerances = dataclasses.field(repr=False)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was computed from: those of each curve, by its label."""
        return {curve.label: curve.result.inputs for curve in self.curves}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return tuple(dict.fromkeys(text for each in self.curves for text in each.result.warnings))

    def at(self, load_ratio: ArrayLike) -> "LoadRatioCurves":
        """Return the same curves at other load ratios."""
        ratios = _checked_ratios(load_ratio, None)
        given = ((name, result.situation, result.gamma_m) for name, result in self.curves)
        curves = tuple(_solved(each, ratios, self.target, self._wanted, None) for each in given)
        return dataclasses.replace(self, load_ratio=ratios, curves=curves)

    def _records(self) -> Iterator[dict[str, Any]]:
        for name, result in self.curves:
            s, full = result.situation, result.full_period
            record = {"material": repr(s.material) if s.material else name}
            record["material_cov"] = s.material_cov
            if result.gamma_m is not None:
                record["gamma_m"] = result.gamma_m
            beside = full and {"load_years": full.load_years, **_numbers(full)}
            yield {**record, **_numbers(result), "full_period": beside}

    def _csv_table(self, records: list[dict[str, Any]]) -> Table:
        first = self.curves[0].result
        keys = list(_numbers(first))
        common = {"load_years": first.load_years, "target_beta": self.target.beta}
        rows = []
        for record in records:
            inputs = {k: v for k, v in record.items() if k not in (*keys, "full_period")}
            for index, ratio in enumerate(self.load_ratio):
                row = {
                    **inputs,
                    "load_ratio": ratio,
                    **{k: record[k][index] for k in keys},
                    **common,
                }
                if record["full_period"]:
                    row[f"full_period_{keys[0]}"] = record["full_period"][keys[0]][index]
                rows.append(row)
        return Table((), rows, csv=list(rows[0]))

    def _table(self, subject: str, results: Sequence[Answer]) -> Table:
        columns = [Column("load ratio", lambda row: f"{row['load_ratio']:.6g}", numeric=False)]
        for curve, result in zip(self.curves, results, strict=True):
            columns.append(Column(curve.label, partial(_cell, *_shown(result))))
        rows = [{"index": i, "load_ratio": ratio} for i, ratio in enumerate(self.load_ratio)]
        return Table(columns, rows, f"{subject} with {load_text(results[0].load_years)}")

    @cached_property
    def _ranges(self) -> list[dict[str, float] | None]:
        """The range of all curves with the load's own period, and with the target's."""
        own = [curve.result for curve in self.curves]
        full = [result.full_period for result in own if result.full_period]
        return [_range(own), _range(full) if full else None]

    def _range_text(self, subject: str, results: Sequence[Answer], found: Any) -> str:
        text = range_text(subject.split()[-1], [found["lowest"], found["highest"]])
        tabulated = np.concatenate([_shown(result)[0] for result in results])
        for end, pick in (("lowest", np.fmin), ("highest", np.fmax)):
            if abs(found[end] - pick.reduce(tabulated)) > 5e-4:  # by a digit that is shown
                text += (
                    f". It is {end} between the rows, at a load ratio of {found[f'{end}_at']:.2f}"
                )
        return f"With {load_text(results[0].load_years)}, {text}."

    def document(self) -> Document:
        own = [curve.result for curve in self.curves]
        full = [result.full_period for result in own if result.full_period]
        first, records = own[0], list(self._records())
        subject = "Material factor γM" if first.gamma_m is None else "Reliability index β"
        conclusion = [
            f"{self._range_text(subject, own, self._ranges[0])} The target is {self.target}."
        ]
        if full:
            shorter = shorter_text(first.load_years, self.target)
            conclusion.append(f"{shorter} {self._range_text(subject, full, self._ranges[1])}")
        worst = np.nanmax([_shown(result)[1] for result in (*own, *full)])
        materials = {n: field(n, variable_text(r.situation, "material")) for n, r in self.curves}
        parts: list[Part | None] = [
            data(load_ratio=self.load_ratio, curves=records, rtol=self.rtol),
            data(range=self._ranges[0], full_period_range=self._ranges[1]),
            self._table(subject, own),
            self._table(subject, full) if full else None,
            field("Largest error before rounding", error_text(float(worst))),
            self._csv_table(records),
            *situation_parts(first.situation, self.target, _VARIED, more=materials.values()),
        ]
        sources = sources_of(
            *(x for each in own for x in each.situation.distributions), self.target, design=True
        )
        title = f"{subject} over the load ratio"
        return Document(title, conclusion, parts, self.warnings, sources, EQUATION)


def _several(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) else [value]


def _materials(material_cov: Any, material: Any) -> list[tuple[str, dict[str, Any]]]:
    covs = [checks.cov("material_cov", cov) for cov in _several(material_cov)]
    named = [(f"CoV {cov:g}", {"material_cov": cov}) for cov in covs]
    for number, each in enumerate(typed := _several(material), start=1):
        name = f"material {number}" if len(typed) > 1 else "material"
        named.append((getattr(each, "name", None) or name, {"material": each}))
    return named or [(name, {"material_cov": cov}) for name, cov in USUAL_COVS.items()]


def _checked_ratios(load_ratio: ArrayLike | None, points: int | None) -> Array:
    if load_ratio is None:
        points = checks.count("points", _POINTS if points is None else points, 2, _MOST_POINTS)
        return np.arange(points) / (points - 1)
    if points is not None:
        raise InputError("give `load_ratio` or `points`, not both")
    ratios = [checks.share("load_ratio", ratio) for ratio in _several(load_ratio)]
    if not ratios:
        raise InputError.of("load_ratio", "is empty, but must hold at least one number")
    return np.array(ratios)


def load_ratio_curves(
    *,
    material_cov: ArrayLike | None = None,
    material: Distribution | str | Sequence[Distribution | str] | None = None,
    gamma_m: ArrayLike | None = None,
    load_ratio: ArrayLike | None = None,
    points: int | None = None,
    target: Target | str | None = None,
    rtol: float | None = None,
    progress: Progress = None,
    **situation: Any,
) -> LoadRatioCurves:
    """Return the material factor over the load ratio; or β, if `gamma_m` is given.

    With no arguments it gives steel, timber and concrete as in Poutanen et al. (2021), Figure 5.

    Parameters
    ----------
    material_cov, material : optional
        One or several of each, as in `DesignSituation`. Each gives a curve.
    gamma_m : float or sequence, optional
        One material factor for all curves, or one for each; or several for one material.
    load_ratio : sequence of float, optional
    points : int, optional
        In place of `load_ratio`: so many, evenly spaced from 0 to 1. The default is 11.
    target, rtol, progress
        As in `DesignSituation.material_factor`. Progress is counted for each curve.
    **situation
        The other fields of `DesignSituation`, each with one value.
    """
    target, wanted = target_or_default(target), checks.tolerances(rtol)
    factors: list[Any] = [checks.positive("gamma_m", each) for each in _several(gamma_m)]
    factors = factors or [None]
    named = [
        (n, common_situation(situation | own)) for n, own in _materials(material_cov, material)
    ]
    if len(factors) == 1:
        factors *= len(named)
    elif len(named) == 1:
        named *= len(factors)
    elif len(factors) != len(named):
        raise InputError.of(
            "gamma_m",
            f"has {len(factors)} values, but there are {len(named)} materials; "
            "give one for each, or one for all",
        )
    ratios = _checked_ratios(load_ratio, points)
    given = ((*each, factor) for each, factor in zip(named, factors, strict=True))
    curves = tuple(_solved(each, ratios, target, wanted, progress) for each in given)
    return LoadRatioCurves(ratios, curves, target, wanted.aim, wanted)
