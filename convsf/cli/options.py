"""Options that several commands share, and the reading of their values."""

from pathlib import Path
from typing import Annotated

import typer

from convsf.errors import InputError
from convsf.files import check_writable

Json = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print the table as CSV, with every digit.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a plot: a .png, .svg or .pdf file.")
]
Rtol = Annotated[float, typer.Option(help="Largest relative error accepted.")]


def check_outputs(
    json: bool = False, csv: bool = False, plot: Path | None = None, source: Path | None = None
) -> None:
    """Refuse clashing formats, or a plot that cannot be written, before any work is done."""
    if json and csv:
        raise InputError("give --json or --csv, not both")
    if plot is not None:
        check_writable(plot, [source])


def number_list(name: str, texts: list[str]) -> list[float]:
    """Read the numbers of an option that is repeated, or given as "0.1,0.2,0.3"."""
    try:
        return [float(part) for text in texts for part in text.split(",")]
    except ValueError:
        given = " ".join(texts)
        raise InputError(f"{name} is {given!r}, but must be numbers, as in 0.1,0.2") from None
