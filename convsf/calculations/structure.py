"""The inputs that describe an existing structure."""

from typing import Any, Self

from convsf.calculations.declaration import DataFile, Solved
from convsf.calculations.inputs import Input, data_file, distribution, formula, text, tick
from convsf.calculations.measurements import TESTS, fitted
from convsf.calculations.shared import PERMANENT_LOADS, RESISTANCES, UNCERTAINTIES
from convsf.calculations.table import Tabled
from convsf.calculations.targets import Targeted
from convsf.document import Result, Source
from convsf.errors import InputError
from convsf.fitting import Fit
from convsf.model import Distribution
from convsf.numerics.chunks import Progress

Variable = Distribution | Fit | float | str | None
LOAD_UNIT = "{load_unit}"  # as a unit, it stands for the value of that input


class Structure(Targeted, Solved, Tabled):
    """An assessment of an existing structure."""

    if_slow = "many random inputs take some seconds, less with `rtol=0.001`"

    resistance: Variable = distribution(
        "Resistance",
        "The whole load that the structure can carry today.",
        unit=LOAD_UNIT,
        models=RESISTANCES,
    )
    tests: DataFile | None = data_file(
        "File of test results", "Such as cores, in place of `resistance`.", parts=TESTS,
        prefix="tests_", argument="resistance",
    )  # fmt: skip
    capacity: Any = formula(
        "From strength to resistance",
        "A factor, a distribution, or a formula such as 25 * strength^(2/3).",
        blank="1",
    )
    resistance_model: Variable = distribution(
        "Model uncertainty of the resistance", models=UNCERTAINTIES, blank="none"
    )
    permanent: Variable = distribution(
        "Permanent load", unit=LOAD_UNIT, models=PERMANENT_LOADS, blank="none"
    )
    deterioration: Variable = distribution(
        "Deterioration",
        "The share of the resistance that is lost by the end of the period: 0.1 for 10 %.",
        blank="none",
    )
    trend: Variable = distribution(
        "Trend of the load",
        "The share by which the load grows by the end of the period: 0.2 for 20 %, or -0.1.",
        blank="none",
    )
    record_uncertainty: bool | None = tick(
        "Include the uncertainty of the data",
        "The main answer then allows for the small number of years or tests.",
    )
    load_unit: str | None = text("Unit of all loads", blank="none")
    by_year: bool | None = tick("Show β in every year of the period")

    def fits(self) -> dict[str, Fit]:
        return {} if self.table else self.files_fitted()  # a table's result shows its own

    def for_rows(self) -> tuple[Self, dict[str, Input], list[Source]]:
        if self.by_year:
            raise InputError("`by_year` is for one structure, and does not go with `table`")
        shared, columns, sources = super().for_rows()
        return shared, {name: x for name, x in columns.items() if name != "by_year"}, sources

    def files_fitted(self) -> dict[str, Fit]:
        """Return the fits of one structure's files, after a check that it has what it needs."""
        self.require_one("resistance", "tests")
        if self.tests is None:
            return {}
        tests = self.tests._replace(options={"family": "lognormal", **self.tests.options})
        return {"tests": fitted("tests", tests, kind="strengths")}

    def assessed(self, model: dict[str, Any], record: Fit | None) -> Any:
        """Return the assessment with the library's arguments `model`, and the record's fit."""
        raise NotImplementedError

    def run_one(self, progress: Progress = None) -> Result:
        model = self.given_but(Targeted, "tests", "data", "by_year") | {"target": self.goal()}
        fits = self.fits()
        if "tests" in fits:
            model["resistance"] = fits["tests"]
        result = self.assessed(model, fits.get("data"))
        return result.remaining_life if self.by_year else result
