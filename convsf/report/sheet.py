"""The calculation sheet: a result as one HTML file that needs no other, and prints well on A4."""

import base64
import datetime
import shlex
import sys
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from convsf.document import Document, Part, Result, Section
from convsf.document.html import opening_html, parts_html
from convsf.document.text import Reword
from convsf.errors import InputError
from convsf.files.source import Content, base_name
from convsf.files.writing import FilePath, check_writable, write_whole
from convsf.fitting import Fit
from convsf.report.canvas import all_plots, load_all, render
from convsf.version import __version__

__all__ = ["write_report"]

_ENDINGS = (".html", ".htm")
# A checker reads these sections before the result, and the assumptions after it.
_INPUTS = ("Model", "Inputs", "Variables", "Data", "Record of", "Tests of")
_ASSUMPTIONS = ("Assumptions",)
_MM_AN_INCH = 16  # at which a plot's text is a little smaller than the sheet's
_MOST_VALUES = 2000  # about two pages
# The names of a fit's loc, scale and shape, as they are typed.
_PARAMETERS = {
    "normal": ("mean", "std"),
    "lognormal": ("log_mean", "log_std"),
    "weibull": ("", "scale", "shape"),
}


class Typed(NamedTuple):
    """What a front end knows of the inputs: their lines, its files, and the fits made of those."""

    lines: Sequence[Part]
    files: Mapping[str, Content]
    fits: Mapping[str, Fit]


class _Values(NamedTuple):
    """Measurements in full: each `entry` is a row's name and its values."""

    title: str
    entries: list[tuple[Any, str]]
    fit: Fit | None = None


def _picture(figure: Figure, most_mm: float = 180) -> dict[str, Any]:
    """Return an image that holds a figure, and its width in print."""
    source = "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
    width, height = figure.get_size_inches()
    shape = "tall" if height > 0.9 * width else "wide"  # text runs beside a tall one
    return {"source": source, "width": round(min(width * _MM_AN_INCH, most_mm)), "shape": shape}


def _titled(part: Part | None, titles: tuple[str, ...]) -> bool:
    return isinstance(part, Section) and (part.title or "").startswith(titles)


def _fit_values(fit: Fit) -> _Values:
    record, texts = fit.record, [f"{value:.6g}" for value in fit.values]
    what = "Annual maxima" if fit.kind == "maxima" else "Test results"
    if record is None:
        return _Values(f"{what}, in their order", list(enumerate(texts, start=1)), fit)
    years = record.maxima.years if record.maxima else record.years
    names, by = (record.rows, "row") if years is None else (years, "year")
    unit = record.unit or record.stated_unit
    title = f"{what} of {base_name(record.source)}{unit and f' in {unit}'}, by {by}"
    return _Values(title, list(zip(names, texts, strict=True)), fit)


def _measurements(result: Result, typed: Typed | None) -> list[_Values]:
    """Return the values of each fit and of each series of tests that a result rests on."""
    own = [result, *(typed.fits if typed else getattr(result, "inputs", {})).values()]
    own += getattr(result, "fits", ())  # of a table of cases
    found = [_fit_values(each) for each in own if isinstance(each, Fit)]
    if tests := getattr(result, "specimens", None):
        texts = (" / ".join(f"{x:.7g}" for x in row) for row in zip(*tests.values, strict=True))
        title = f"Tests of {base_name(tests.file)}, by row: {' / '.join(tests.columns)}"
        found.append(_Values(title, list(zip(tests.rows, texts, strict=True))))
    return found


def _parameters(fit: Fit) -> str:
    """Write a fit with the digits that give the same answer when they are typed in."""
    names = _PARAMETERS.get(fit.family, ("loc", "scale", "shape"))
    numbers = zip(names, (fit.loc, fit.scale, fit.shape), strict=False)
    return ", ".join(f"{name} {x:.7g}" for name, x in numbers if name and x is not None)


def sheet_html(
    result: Result,
    *,
    project: str | None = None,
    author: str | None = None,
    command: str | None = None,
    reword: Reword = str,
    document: Document | None = None,
    typed: Typed | None = None,
) -> str:
    """Return the text of a sheet. `reword` puts a front end's labels in place of arguments."""
    import jinja2

    if not isinstance(result, Result):
        raise InputError.must_be("result", result, "a result of convsf")
    load_all()
    document = document or result.document()
    renamed = {"Inputs": "As used in the calculation"} if typed else {}
    inputs = [
        part._replace(title=renamed.get(part.title or "", part.title))
        for part in document.parts
        if isinstance(part, Section) and _titled(part, _INPUTS)
    ]
    assumptions = [part for part in document.parts if _titled(part, _ASSUMPTIONS)]
    rest = [
        # The sheet has the heading "Result" already.
        part._replace(title=None) if isinstance(part, Section) and part.title == "Result" else part
        for part in document.parts
        if not _titled(part, _INPUTS + _ASSUMPTIONS)
    ]
    measurements = _measurements(result, typed)
    drawn = {id(each) for each in (result, *getattr(result, "fits", ()))}  # with the result
    fits = [each.fit for each in measurements if each.fit and id(each.fit) not in drawn]
    files = {k: x for k, x in (typed.files if typed else {}).items() if isinstance(x, Content)}
    template = (resources.files(__package__) / "sheet.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(template).render(
        document=document,
        opening=opening_html(document, reword),
        inputs=parts_html(inputs, reword, 3 if typed else 2),
        results=parts_html(rest, reword, 3),
        assumptions=parts_html(assumptions, reword, 2),
        typed=typed and parts_html(typed.lines),
        files=[each._replace(name=base_name(each.name)) for each in files.values()],
        model_text=files["file"].data.decode("utf-8-sig", "replace") if "file" in files else "",
        measurements=measurements,
        most_values=_MOST_VALUES,
        parameters=_parameters,
        fit_figures=[
            _picture(figure, 176 / len(fits)) for fit in fits for figure in all_plots(fit)
        ],
        figures=[_picture(figure) for figure in all_plots(result)],
        project=project,
        author=author,
        command=command,
        date=datetime.date.today().isoformat(),
        version=__version__,
    )


def check_sheet_name(path: FilePath, inputs: list[Path]) -> None:
    """Refuse a sheet that could not be written, before any work is done."""
    check_writable(path, inputs)
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(f"cannot write {path}: a report's name must end in .html")


def _running_script() -> str | None:
    """Return the command of the running script. A notebook or a module has none that would help."""
    main = sys.modules["__main__"]
    if getattr(main, "__spec__", None) or not str(getattr(main, "__file__", "")).endswith(".py"):
        return None
    return shlex.join(["python", Path(sys.argv[0]).name, *sys.argv[1:]])


def write_report(
    result: Result,
    path: FilePath,
    *,
    project: str | None = None,
    author: str | None = None,
    command: str | None = None,
) -> None:
    """Write any result as a calculation sheet: one HTML file, which prints well on A4.

    Parameters
    ----------
    result : Result
    path : str or path
    project, author : str, optional
        They are shown in the sheet's heading.
    command : str, optional
        What reproduces the result. By default, the command of the script that is running.
    """
    page = sheet_html(result, project=project, author=author, command=command or _running_script())
    files = [source.file for source in result.document().sources if source.file]
    check_writable(path, files)
    write_whole(path, page.encode())
