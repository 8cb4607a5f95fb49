"""The load at which to clear a roof, or the reliability with a given threshold."""

from collections.abc import Mapping
from typing import Any, Self

from convsf import checks
from convsf.assessment import snow_removal, snow_removal_reliability
from convsf.assessment.snow_calculation import characteristic_snow
from convsf.calculations.declaration import DataFile, Options
from convsf.calculations.inputs import data_file, distribution, number, text
from convsf.calculations.measurements import ANY_TABLE, RECORD, fitted
from convsf.calculations.shared import UNCERTAINTIES, VARIABLE_LOADS
from convsf.calculations.structure import LOAD_UNIT, Structure, Variable
from convsf.calculations.table_result import BETA, VERDICTS, Figure
from convsf.errors import InputError
from convsf.fitting import Fit, fit_snow
from convsf.records.units import stated_unit

_OUTCOMES = {"not needed": "no removal is needed", "not enough": "NO threshold is enough"}


def _snow_fit(data: DataFile) -> Fit:
    """Fit the record. If it holds loads or water, a density is for the depths of the plan alone."""
    try:
        return fitted("data", data, fit_snow)
    except InputError as refusal:
        others = {name: x for name, x in data.options.items() if name != "density"}
        if others == data.options:
            raise
        try:
            snow = fitted("data", DataFile(data.file, others), fit_snow)
        except InputError:
            raise refusal from None
        # A column without a unit may hold depths, which must not be taken as loads.
        if "unit" not in others and not (snow.record and stated_unit(snow.record.column, None)):
            raise
        return snow


class Snow(Structure):
    """Give all loads and the resistance in one unit; with --data that is kN/m².

    With --density the answer is a depth too. The plan runs for --target-years.

    Examples:
      convsf snow --snow gumbel:mean=0.9,cov=0.45 --resistance lognormal:mean=2.4,cov=0.15
      convsf snow --data station.csv --unit cm --density 250 --resistance 2.6 --overshoot 10cm
      convsf snow --characteristic 2.0 --snow-cov 0.45 --resistance 2.4 --threshold 1 --missed 0.01
      convsf snow --table roofs.csv --data station.csv --density 250 --xlsx roofs.xlsx
    """

    figures = (
        Figure("value", "threshold ({unit})", "error", "down", plotted=True),
        Figure("depth_cm", "on the ground (cm)", rounding="down"),
        BETA,
        Figure("before.beta", "β with no plan", "before.beta_error"),
        Figure("outcome", "outcome", words=_OUTCOMES),
        Figure("meets_target", "verdict", words=VERDICTS),
    )

    snow: Variable = distribution(
        "Largest ground load of one winter", unit=LOAD_UNIT, models=VARIABLE_LOADS
    )
    characteristic: float | None = number(
        "Characteristic ground load",
        "The 0.98 fractile of a Gumbel distribution.",
        unit=LOAD_UNIT,
        check=checks.positive,
        argument="snow",
    )
    snow_cov: float | None = number("CoV of a winter's largest load", check=checks.cov)
    data: DataFile | None = data_file("Record of snow", ANY_TABLE, parts=RECORD, argument="snow")
    roof_factor: Variable = distribution(
        "Roof factor",
        "The load on the roof divided by that on the ground: shape and exposure.",
        models=UNCERTAINTIES,
        default=1,
    )
    missed: float | None = number(
        "Chance of a missed removal", "In one winter.", default=0, check=checks.share
    )
    overshoot: float | str | None = text(
        "Snow that falls before the roof is cleared", "A ground load, or a depth: 10cm.", default=0
    )
    threshold: float | str | None = text(
        "Clear the roof at", "Find β for this ground load, or depth: 40cm."
    )
    clearing_density: float | None = number(
        "Density for depths in the plan", unit="kg/m³", blank="that of the file", argument="density"
    )

    @classmethod
    def from_options(cls, given: Mapping[str, Any]) -> Self:
        if given.get("data") is None and given.get("density") is not None:
            plan = given.get("clearing_density")
            given = {**given, "density": None, "clearing_density": plan or given["density"]}
        return super().from_options(given)

    def with_row(self, row: Options) -> Self:
        if self.data is None and "density" in row:  # as `from_options` has done with the shared one
            row = {"clearing_density": row["density"], **row}
        return super().with_row(row)

    def files_fitted(self) -> dict[str, Fit]:
        self.require_one("resistance", "tests", needed=True)
        self.require_one("data", "characteristic", "snow", needed=True)
        self.require_with("characteristic", "snow_cov")
        self.require_with("snow_cov", "characteristic")
        return super().files_fitted() | ({"data": _snow_fit(self.data)} if self.data else {})

    def assessed(self, model: dict[str, Any], record: Fit | None) -> Any:
        of_file = self.data.options.get("density") if self.data else None
        model["density"] = model.pop("clearing_density", of_file)
        if record is not None:
            model["snow"] = record
        elif self.characteristic is not None:
            model["snow"] = characteristic_snow(model.pop("characteristic"), model.pop("snow_cov"))
        if self.threshold is None:
            return snow_removal(**model)
        return snow_removal_reliability(**model)
