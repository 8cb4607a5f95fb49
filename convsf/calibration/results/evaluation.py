"""The reliability of a study's situations under one set of factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf import checks
from convsf.calibration.inputs.definition import title_of
from convsf.calibration.inputs.factors import symbol
from convsf.calibration.results import description
from convsf.calibration.results.wording import (
    decimals,
    factor_text,
    penalty_text,
    percent,
    short_loads_text,
    side_by_side,
    text_table,
    with_full_loads,
)
from convsf.calibration.situations.layout import Situations
from convsf.direct.results import ColumnRows
from convsf.document import Document, Result, Table, data, field, listed
from convsf.document.exchange import data_frame
from convsf.numerics.arrays import Array

STATISTICS = {
    "mean_beta": "mean β",
    "std_beta": "standard deviation of β",
    "min_beta": "lowest β",
    "max_beta": "highest β",
}
_WORST = 5  # situations that are listed


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """The reliability of a study's situations under one set of factors.

    Attributes
    ----------
    factors : dict
        Every partial factor, by name.
    mean_beta, std_beta : float
        The weighted mean and standard deviation of β.
    min_beta, max_beta : float
        The extremes of β, situations of weight 0 included.
    beta_error : float
        The largest numerical error of any β, which also bounds that of the four figures above.
    penalty, penalty_error : float
        The study's objective, and its numerical error.
    beta, pf, error, z : array
        By situation: β, Pf, the error of Pf, and the design parameter z.
    required_gamma_m : array or None
        With the objective "factor": the γM at which each situation meets the target.
    full_period : Evaluation or None
        If the loads' period is shorter than the target's: the same factors under the loads of the
        target's period.
    method : {"exact", "form"}
        With "form", β and Pf are FORM's, and their errors do not include FORM's own.
    exact : Evaluation or None
        With that method: the exact reliability of the same factors.
    """

    factors: dict[str, float]
    mean_beta: float
    std_beta: float
    min_beta: float
    max_beta: float
    beta_error: float
    penalty: float
    penalty_error: float
    beta: Array
    pf: Array
    error: Array
    z: Array
    required_gamma_m: Array | None
    _situations: Situations
    full_period: "Evaluation | None" = None
    warnings: tuple[str, ...] = ()
    method: str = "exact"
    exact: "Evaluation | None" = None

    def __repr__(self) -> str:
        return "\n".join(self.document().conclusion)

    def _numbers(self) -> dict[str, Array]:
        numbers = {"z": self.z, "beta": self.beta, "pf": self.pf, "pf_error": self.error}
        if self.required_gamma_m is not None:
            numbers["required_gamma_m"] = self.required_gamma_m
        return numbers | ({"exact_beta": self.exact.beta} if self.exact else {})

    def columns(self) -> dict[str, Array]:
        """Return the table of the situations, as arrays by column name."""
        columns = self._situations.columns() | self._numbers()
        return {name: values.copy() for name, values in columns.items()}

    def to_dataframe(self) -> Any:
        """Return `columns` as a pandas DataFrame."""
        return data_frame(self.columns())

    def worst(self, count: int = 1) -> Array:
        """Return the row numbers of the situations with the lowest β, the worst first."""
        return np.argsort(self.beta, kind="stable")[: checks.count("count", count)]

    def resistance_change(self, other: "Evaluation") -> float:
        """Return the weighted mean of z / z of `other` − 1: the material that this set adds."""
        return float(self._situations.weight @ (self.z / other.z - 1))

    def _summary(self, baseline: "Evaluation") -> dict[str, Any]:
        worst = ColumnRows(self._situations.columns() | self._numbers())[int(self.worst()[0])]
        names = ("factors", *STATISTICS, "beta_error", "penalty", "penalty_error")
        full, exact = self.full_period, self.exact
        return {name: getattr(self, name) for name in names} | {
            "change_from_baseline": self.resistance_change(baseline),
            "worst": worst,
            "modes": by_mode(self, baseline),
            "full_period": full and {name: getattr(full, name) for name in STATISTICS},
            "exact": exact and {name: getattr(exact, name) for name in names[1:]},
        }

    def _period_lines(self) -> list[str]:
        if self.full_period is None:
            return []
        study, full = self._situations.study, self.full_period._in_words()
        return [short_loads_text(study), f"{with_full_loads(study)}, these factors give {full}."]

    def _mean_and_lowest(self) -> list[str]:
        return [decimals(x, self.beta_error, 2) for x in (self.mean_beta, self.min_beta)]

    def _in_words(self) -> str:
        text = "a mean β of {} and a lowest β of {}".format(*self._mean_and_lowest())
        exact = f" (exact: {listed(self.exact._mean_and_lowest())})" if self.exact else ""
        return f"{text} by FORM{exact}" if self.method == "form" else text

    def document(self) -> Document:
        study = self._situations.study
        factors = ", ".join(f"{symbol(study, x)} {factor_text(y)}" for x, y in self.factors.items())
        return Document(
            study.title or "Reliability of a study's design situations",
            [
                f"The factors give {self._in_words()}.",
                *self._period_lines(),
                f"The target is {study.target}.",
            ],
            [
                data(**self._summary(self)),
                field("factors", factors),
                *stage_tables({"given": self}, self.columns()),
                *description.sections(self._situations, self.method, self.beta_error),
            ],
            self.warnings,
            description.sources(study),
            description.equation(study),
        )


Stages = Mapping[str, Evaluation]  # by heading; the first is what the others are compared with


def statistics(beta: Array, weight: Array) -> dict[str, Any]:
    """Return the `STATISTICS` of β, for weights that add up to 1."""
    mean = weight @ beta
    values = mean, np.sqrt(weight @ (beta - mean) ** 2), beta.min(), beta.max()
    return dict(zip(STATISTICS, map(float, values), strict=True))


def statistics_rows(stages: Sequence[Evaluation]) -> Iterator[tuple[str, list[str]]]:
    """Yield the statistics of β, the penalty and the required resistance, a cell for each stage."""
    methods = {"": stages}
    if len(exact := [x.exact for x in stages if x.exact]) == len(stages):
        methods[", exact"] = exact
    for suffix, own in methods.items():
        for key, label in STATISTICS.items():
            yield label + suffix, [decimals(getattr(x, key), x.beta_error, 4) for x in own]
        yield f"penalty{suffix}", [penalty_text(x.penalty, x.penalty_error) for x in own]
    if changes := [percent(each.resistance_change(stages[0])) for each in stages[1:]]:
        yield "required resistance", ["", *changes]


def by_mode(evaluation: Evaluation, baseline: Evaluation) -> list[dict[str, Any]]:
    """Return each mode's weight, mean and lowest β, and change in required resistance."""
    situations, rows = evaluation._situations, []
    for index, name in enumerate(situations.study.modes):
        own = situations.mode == index
        weight = situations.weight_in_mode[own]
        rows.append(
            {
                "mode": name,
                "title": title_of(situations.study.modes, name),
                "weight": float(situations.weight[own].sum()),
                **statistics(evaluation.beta[own], weight),
                "change_from_baseline": float(weight @ (evaluation.z / baseline.z - 1)[own]),
            }
        )
    return rows


def _mode_table(stages: Stages) -> Table:
    """Return a row for each mode, with the first stage and the last side by side."""
    first, last = (list(stages.values())[end] for end in (0, -1))
    error, rows = max(first.beta_error, last.beta_error), []
    for old, new in zip(by_mode(first, first), by_mode(last, first), strict=True):
        row = {"mode": old["title"], "weight": f"{100 * old['weight']:.1f} %"}
        for key in ("mean_beta", "min_beta"):
            label = STATISTICS[key]
            row[label] = decimals(old[key], error, 3)
            if last is not first:
                row[f"{label}, {list(stages)[-1]}"] = decimals(new[key], error, 3)
        if last is not first:
            row["required resistance"] = percent(new["change_from_baseline"])
        rows.append(row)
    return text_table("By failure mode", rows)


def _worst_table(stages: Stages) -> Table:
    """Return the situations with the lowest β at the last stage, with their β at every stage."""
    last = list(stages.values())[-1]
    rows = [
        {"situation": last._situations.describe(row)}
        | {f"β, {x}": decimals(y.beta[row], y.beta_error, 3) for x, y in stages.items()}
        for row in last.worst(_WORST)
    ]
    return text_table("The least reliable situations", rows)


def stage_tables(stages: Stages, columns: dict[str, Array]) -> Iterator[Table]:
    """Yield the reliability in all, by mode, at its lowest, and in the `columns` by situation."""
    yield side_by_side("Reliability", stages, statistics_rows(list(stages.values())))
    yield from (_mode_table(stages), _worst_table(stages))
    yield Table((), ColumnRows(columns), "Situations", csv=list(columns))
