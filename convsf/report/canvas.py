"""One look for every plot, and saving one without a display."""

import importlib
import io
import pkgutil
from functools import cache, singledispatch
from pathlib import Path
from types import ModuleType
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from convsf.errors import InputError
from convsf.files.writing import FilePath, write_whole

__all__ = ["plot", "save_figure"]

FORMATS = ("png", "svg", "pdf")
# Each curve has its own dashes as well as its own colour, so that it survives greyscale.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#8e4585", "#7f7f7f")
_DASHES = ("-", "--", "-.", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (10, 2)), (0, (2, 2)), ":")


@cache
def load_all() -> list[ModuleType]:
    """Load every module of this folder, which registers its plots."""
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [importlib.import_module(f"{__package__}.{module.name}") for module in found]


@singledispatch
def plot(result: object) -> Figure | None:
    """Return the plot that a result's command draws, or None if it has none."""
    return None


@singledispatch
def all_plots(result: object) -> list[Figure]:
    """Return the plots of a result's calculation sheet."""
    figure = plot(result)
    return [] if figure is None else [figure]


class _NotebookFigure(Figure):
    """A figure that a notebook shows, although Pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.5), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure (size in inches) and its axes, row by row. Pyplot is not involved."""
    figure = _NotebookFigure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for each in axes:
        each.grid(color="0.9", linewidth=0.6)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and dashes of a plot's curve number `index`."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def literal(text: str) -> str:
    """Keep a user's text from being read as Matplotlib's mathematics, or hidden from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def render(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    """Return the figure as the bytes of a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def file_format(path: FilePath) -> str:
    """Return the format that a plot's name asks for."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(
            f"cannot write {path}: a plot's name must end in .png, .svg or .pdf", path="path"
        )
    return kind


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write a figure whole or not at all, in the format that the file's ending names."""
    if figure is None:
        raise InputError("there is no figure to save: this result has no plot", path="figure")
    write_whole(path, render(figure, file_format(path)))
