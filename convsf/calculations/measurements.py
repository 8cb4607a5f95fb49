"""The inputs that read a record or test results, and the calculations that need nothing else."""

import calendar
import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from convsf import checks
from convsf.calculations.declaration import Calculation, DataFile
from convsf.calculations.inputs import (
    choice,
    column,
    data_file,
    number,
    numbers,
    text,
    texts,
    tick,
    titled,
)
from convsf.calculations.shared import FILE_FORMAT, FOUND
from convsf.calculations.targets import Indexed
from convsf.document import Result
from convsf.errors import InputError
from convsf.files.source import Content, File, read_content
from convsf.fitting import Fit, fit_file
from convsf.fitting.procedure import FitWarning
from convsf.numerics.chunks import Progress

FOR_MAXIMA = {"gumbel": "Gumbel", "gev": "Generalised extreme value"}
FOR_STRENGTHS = titled(("lognormal", "normal", "weibull"))
ANY_TABLE = "A CSV, text or .xlsx file. It may be zipped."
_MARKS = r",(?!\d)"  # parts "-99,-88" and "x,y", but not the decimal comma of "-99,9"
_COLUMN = column("Column", "By name or number; or several, as Dec,Jan,Feb.", blank=FOUND)
_PRIOR = choice(
    "Prior",
    {},
    "For strengths: a published one, or as text: m=3.65,n=3,s=0.12,nu=10.",
    models=["prior"],
    blank="none",
)

_ROWS = {
    "where": texts(
        "Use only rows with", "As in station=Oulu or d>=200; also != < <= >.", blank="all rows"
    ),
    "skip_rows": texts("Leave out rows", "For example: 7,12-15.", blank="none"),
    "missing": texts(
        "Marks of a gap",
        "Blanks, NA and -999 are known; the word none turns -999 off.",
        blank="no others",
        separator=_MARKS,
    ),
    **FILE_FORMAT,
}
TESTS = {
    "column": _COLUMN,
    "family": choice("Distribution", FOR_STRENGTHS, default="lognormal"),
    "prior": replace(_PRIOR, option="prior"),
    **_ROWS,
}
RECORD = {
    "column": _COLUMN,
    "family": choice("Distribution", FOR_MAXIMA | FOR_STRENGTHS, default="gumbel"),
    "unit": text(
        "Unit in the file",
        "Snow (mm, cm, kg/m2) is converted to kN/m², and wind (knots) to m/s.",
        blank="from the heading",
    ),
    "density": number("Snow density", unit="kg/m³", blank="not a depth"),
    "method": choice(
        "Method", {"likelihood": "Maximum likelihood", "moments": "Moments"}, default="likelihood"
    ),
    "separate_zeros": tick(
        "Give years with no snow their own probability", default=True, opposite="fit_zeros"
    ),
    "kind": choice(
        "The rows are",
        {
            "daily": "Daily values",
            "maxima": "Annual maxima",
            "peaks": "A list of events",
            "strengths": "Tests",
        },
        blank=FOUND,
    ),
    "last_column": column("Last of several columns", blank="one column only"),
    "combine": choice(
        "Of several columns take",
        {"max": "Each row's largest", "pool": "All values"},
        blank="what is usual",
    ),
    "date": column("Column of dates", "Or three, as YEAR,MONTH,DAY.", blank=FOUND),
    "date_order": choice(
        "Order in a date",
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year first"},
        blank=FOUND,
    ),
    "year_start": choice(
        "A daily record's year starts in",
        {str(month): calendar.month_name[month] for month in range(1, 13)},
        blank="August (south: January)",
    ),
    "min_coverage": number("Coverage of a complete year", "A share of its season.", default=0.9),
    "season": text("Use only the months", "For example: Nov-Apr.", blank="all"),
    "record_years": text("Use only the years", "For example: 1991-2020.", blank="all"),
    "skip_years": texts("Leave out years", "For example: 1987 or 2001/02.", blank="none"),
    "zero": texts(
        "Marks of a zero",
        "A text, a number, or the word blank or negative.",
        blank="no others",
        separator=_MARKS,
    ),
    "multiplier": number("Multiply each value by", default=1),
    "keep_flagged": tick("Use values that failed the quality check"),
    **_ROWS,
}


@functools.lru_cache(maxsize=8)  # so that a change in another input does not fit a file again
def _fit(fitter: Callable[..., Fit], content: Content, **options: Any) -> Fit | InputError:
    if last := options.pop("last_column", None):
        options["column"] = f"{options.get('column', last)}:{last}"
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the result has them
        try:
            return fitter(content, **options)
        except InputError as refusal:  # it is kept too, or each row of a table would read the file
            return refusal.with_traceback(None)


def fitted(name: str, data: DataFile, fitter: Callable[..., Fit] = fit_file, **more: Any) -> Fit:
    """Return the fit of the file that is the input `name`."""

    def remembered(file: File, **options: Any) -> Fit:
        keys = {key: tuple(x) if isinstance(x, list) else x for key, x in options.items()}
        found = _fit(fitter, read_content(file), **keys)
        if isinstance(found, InputError):
            raise InputError(found.message)
        return found

    return data.read(name, remembered, **more)


class Fitting(Calculation):
    """Gives the characteristic value with a confidence interval, and the predictive value.

    That includes the uncertainty of the fit. Rows that are left out are named. A daily record
    gives the maxima of its complete winters. A file may have up to 5,000,000 rows and 500 MB.

    Examples:
      convsf fit loads.csv --column load --plot levels.png
      convsf fit station.csv --column "Snow depth (cm)" --density 250
      convsf fit tides.csv --column level --family gev --return-period 100
      convsf fit knmi.zip --column FXX --unit "0.1 m/s" --record-years 1991-2020
      convsf fit cores.xlsx --column strength --family lognormal
    """

    outputs = ("csv", "plot")

    data: DataFile = data_file("File", ANY_TABLE, parts=RECORD, positional=True)
    fractile: float | None = number(
        "Characteristic fractile", blank="0.98; strengths 0.05", check=checks.probability
    )
    confidence: float | None = number("Confidence of the intervals", default=0.95)
    return_period: Sequence[float] | None = numbers(
        "Further return periods", "For example: 10,100.", unit="years", blank="none"
    )
    prior: str | None = _PRIOR

    def run(self, progress: Progress = None) -> Result:
        return fitted("data", self.data, **self.given_but("data"))

    def beside_csv(self, result: Fit) -> list[tuple[str, str]]:
        if self.return_period:
            raise InputError("`csv` prints the fitted values; for `return_period` give `json`")
        return result.record.account()[1:] if result.record else []


class AnnexD(Indexed, Calculation):
    """With --measured alone, it evaluates a single property (D7).

    With --predicted too, it evaluates a resistance model (D8). The exact values stand beside
    those of Annex D. With no target, the factors are those of Table D2.

    Examples:
      convsf annex-d cores.csv --measured strength --distribution normal --cov 0.12
      convsf annex-d tests.xlsx --measured V_test --predicted V_model --plot model.png
      convsf annex-d tests.csv --measured test --predicted model --covs 0.07,0.03
    """

    outputs = ("csv", "plot")

    data: DataFile = data_file(
        "File",
        ANY_TABLE,
        positional=True,
        parts={
            "measured": column("Column of test results", blank=FOUND, alias="column"),
            "predicted": column("Column of the model's values"),
            **_ROWS,
        },
    )
    distribution: str | None = choice(
        "Distribution of the property", titled(("lognormal", "normal")), default="lognormal"
    )
    conversion: float | None = number("Conversion factor ηd", "Of a property.", default=1)
    cov: float | None = number("CoV, if it is known", "Of a property.", blank="unknown")
    least_cov: float | None = number("Lower limit of the CoV", "Of a property.", blank="none")
    covs: Sequence[float] | None = numbers("CoVs of the model's variables", blank="none")
    combine: str | None = choice(
        "Combine the CoVs by", {"sum": "The sum of V²", "product": "The product of 1 + V²"},
        blank="the sum of V²",
    )  # fmt: skip
    mean_resistance: float | None = number("The model's value at the means", default=1)
    nominal: float | None = number("The model's nominal value", "In the same unit.", blank="none")
    alpha: float | None = number("αR", "It goes with a target.", default=0.8)

    def run(self, progress: Progress = None) -> Result:
        from convsf.codes import annex_d_file

        asked = self.given_but("data", Indexed) | self.goal()
        return self.data.read("data", annex_d_file, **asked)
