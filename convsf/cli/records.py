"""The options that read a file and fit a record."""

import functools
import re
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from convsf import fitting
from convsf.cli.options import Command, option_group
from convsf.fitting import Fit
from convsf.fitting.procedure import FitWarning

Given = dict[str, Any]


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def _signs(texts: list[str] | None) -> list[str] | None:
    """Part "-99,-88" and "x,y", but not the decimal comma of "-99,9"."""
    return [part for text in texts for part in re.split(r",(?!\d)", text)] if texts else None


def read_record_options(
    column: Annotated[
        str | None,
        _text("NAME", "The values' column, by name or number; or several, as Dec,Jan,Feb."),
    ] = None,
    family: Annotated[
        str | None,
        _text("NAME", "gumbel (the default) or gev for maxima; normal, lognormal or weibull."),
    ] = None,
    method: Annotated[str | None, _text("NAME", "likelihood (the default) or moments.")] = None,
    unit: Annotated[
        str | None,
        _text("UNIT", "The file's unit: snow (mm, cm, kg/m2) goes to kN/m², wind (knots) to m/s."),
    ] = None,
    density: Annotated[
        float | None, _text("KG/M3", "Convert a depth of snow to kN/m² with this density.")
    ] = None,
    kind: Annotated[
        str | None, _text("KIND", "What the rows are: daily, maxima or strengths. Default: found.")
    ] = None,
    date: Annotated[
        str | None, _text("NAMES", "Column of dates, or YEAR,MONTH,DAY. Default: found.")
    ] = None,
    date_order: Annotated[str | None, _text("ORDER", "dmy, mdy or ymd, for 01/02/2024.")] = None,
    year_start: Annotated[
        str | None,
        _text(
            "MONTH",
            "First month of a year. Default: August, or January in the south.",
        ),
    ] = None,
    min_coverage: Annotated[
        float | None, _text("X", "Share of a year's season that must have values. Default: 0.9.")
    ] = None,
    missing: Annotated[
        list[str] | None, _text("TEXT", "A text or number that marks a gap; none turns off -999.")
    ] = None,
    zero: Annotated[
        list[str] | None, _text("TEXT", "What means 0: a text, a number, blank or negative.")
    ] = None,
    separate_zeros: Annotated[
        bool | None,
        typer.Option(
            "--separate-zeros/--fit-zeros",
            help="Give snow-free years their own probability (the default), or fit them as values.",
            show_default=False,
        ),
    ] = None,
    where: Annotated[
        list[str] | None, _text("NAME=TEXT", "Use only such rows, as in station=Oulu.")
    ] = None,
    record_years: Annotated[
        str | None, _text("FIRST-LAST", "Use only these years, as in 1991-2020.")
    ] = None,
    skip_years: Annotated[
        list[str] | None, _text("YEARS", "Leave out years, as in 1987 or 2001/02.")
    ] = None,
    skip_rows: Annotated[
        list[str] | None, _text("ROWS", "Leave out rows of the file, as in 19 or 7,12-15.")
    ] = None,
    season: Annotated[
        str | None, _text("MONTHS", "Use only these months of a daily record, as in Nov-Apr.")
    ] = None,
    combine: Annotated[
        str | None,
        _text("HOW", "For several columns: max (each row's largest) or pool (one sample)."),
    ] = None,
    multiplier: Annotated[float | None, _text("X", "Multiply every value by this number.")] = None,
    keep_flagged: Annotated[
        bool | None,
        typer.Option("--keep-flagged", help="Use values that failed the service's quality check."),
    ] = None,
) -> Given:
    """Return those of `fit_file`'s options that were typed, apart from `read_table`'s."""
    given = locals() | {
        "missing": _signs(missing),
        "zero": _signs(zero),
        "where": where or None,
    }
    return {name: value for name, value in given.items() if value is not None}


def record_options(command: Command) -> Command:
    """Decorate a command that has a parameter `record: Given`: the options that were typed."""

    @functools.wraps(command)
    def without_repeats(**values: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the result has them
            return command(**values)

    return option_group("record", read_record_options)(without_repeats)


def fit_snow(path: Path, record: Given, file_format: Given) -> Fit:
    return fitting.fit_snow(path, **record, **file_format)
