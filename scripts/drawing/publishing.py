"""Saving a figure with its numbers beside it. Set `FOLDER` to write somewhere else."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

from matplotlib.figure import Figure

from convsf.files.writing import write_whole
from convsf.report.canvas import save_figure

FOLDER = Path(__file__).resolve().parents[2] / "figures"


def _path(name: str, ending: str) -> Path:
    Path(FOLDER).mkdir(parents=True, exist_ok=True)
    return Path(FOLDER) / f"{name}.{ending}"


def _cell(value: object) -> object:
    if not isinstance(value, Real):
        return value
    return "" if value != value else f"{value:.10g}"


def publish_table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write <name>.csv, with numbers to 10 significant digits. None and NaN leave a cell empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    write_whole(_path(name, "csv"), text.getvalue().encode())


def publish(
    name: str, figure: Figure, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write <name>.png, and the numbers of its curves as <name>.csv."""
    save_figure(figure, _path(name, "png"))
    publish_table(name, header, rows)


def publish_columns(name: str, figure: Figure, columns: Mapping[str, Iterable[object]]) -> None:
    """Do as `publish`, with the numbers given column by column."""
    publish(name, figure, list(columns), zip(*columns.values(), strict=True))
