"""What evaluating and calibrating a study give."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from convsf import checks
from convsf.calibration.factors import symbol
from convsf.calibration.situations import Situations
from convsf.numerics.arrays import Array
from convsf.numerics.digits import error_text, supported

if TYPE_CHECKING:
    from convsf.calibration.study import Study


def _frame(columns: dict[str, Array]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "to_dataframe needs pandas (pip install pandas); columns() gives the same without it"
        ) from None
    return pandas.DataFrame(columns)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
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
        By situation: β, Pf, the error of Pf, and the design's z = γM·Ed / rk.
    required_gamma_m : array or None
        With the objective "factor": the γM at which each situation meets the target.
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

    def __repr__(self) -> str:
        mean, std, low, high = (
            supported(value, self.beta_error, 5)
            for value in (self.mean_beta, self.std_beta, self.min_beta, self.max_beta)
        )
        study = self._situations.study
        return (
            f"{len(self.beta):,} situations: mean β = {mean}, standard deviation {std}, from {low} "
            f"to {high}; target {study.target}, {self._situations.load_years:g}-year loads"
        )

    def _numbers(self) -> dict[str, Array]:
        numbers = {"z": self.z, "beta": self.beta, "pf": self.pf, "pf_error": self.error}
        if self.required_gamma_m is not None:
            numbers["required_gamma_m"] = self.required_gamma_m
        return numbers

    def columns(self) -> dict[str, Array]:
        """Return the table of the situations, as arrays by column name."""
        columns = self._situations.columns() | self._numbers()
        return {name: values.copy() for name, values in columns.items()}

    def to_dataframe(self) -> Any:
        """Return `columns` as a pandas DataFrame."""
        return _frame(self.columns())

    def worst(self, count: int = 1) -> Array:
        """Return the row numbers of the situations with the lowest β, the worst first."""
        return np.argsort(self.beta, kind="stable")[: checks.count("count", count)]

    def resistance_change(self, other: "Evaluation") -> float:
        """Return the weighted mean of z / z of `other` − 1: the material that this set adds."""
        return float(self._situations.weight @ (self.z / other.z - 1))


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A study's factors, before and after calibration.

    Attributes
    ----------
    study : Study
    factors : dict
        Every partial factor by name, the free ones at their optimum.
    factor_errors : dict
        The estimated numerical error of each free factor.
    before, after, rounded : Evaluation
        With the present, the optimal and the rounded factors. The last two are None if no
        factor is free.
    on_bound : dict
        "lower" or "upper", for each factor that ends on a bound.
    undetermined : tuple of str
        The factors of which the situations fix only products or sums. They are given the values
        closest to the present ones.
    notes : tuple of str
        What a reader must know about the result, such as the two points above.
    """

    study: "Study"
    factors: dict[str, float]
    factor_errors: dict[str, float]
    before: Evaluation
    after: Evaluation | None
    rounded: Evaluation | None
    on_bound: dict[str, str]
    undetermined: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [
            f"{symbol(name)} = {supported(self.factors[name], error, 7)} "
            f"(numerical error {error_text(error)})"
            for name, error in self.factor_errors.items()
        ]
        lines += [f"{stage}: {evaluation}" for stage, evaluation in self.stages.items()]
        return "\n".join([*lines, *self.notes])

    @property
    def stages(self) -> dict[str, Evaluation]:
        """Those of `before`, `after` and `rounded` that exist, by name."""
        stages = {"before": self.before, "after": self.after, "rounded": self.rounded}
        return {name: stage for name, stage in stages.items() if stage is not None}

    @property
    def resistance_change(self) -> float:
        """The weighted mean relative change of the required resistance: 0.02 is 2 % more."""
        return (self.after or self.before).resistance_change(self.before)

    def columns(self) -> dict[str, Array]:
        """Return the table of the situations: beta_before, beta_after, beta_rounded and so on."""
        columns = self.before._situations.columns()
        for stage, evaluation in self.stages.items():
            columns |= {f"{name}_{stage}": x for name, x in evaluation._numbers().items()}
        return {name: values.copy() for name, values in columns.items()}

    def to_dataframe(self) -> Any:
        """Return `columns` as a pandas DataFrame."""
        return _frame(self.columns())
