"""What a worker does for the page: the answer to a form, its plots, or its sheet."""

import base64
import functools
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from convsf.calculations.declaration import Calculation
from convsf.document import Document, Result
from convsf.document.exchange import table_csv, tables
from convsf.document.html import as_html, by_seriousness, opening_html, parts_html
from convsf.errors import AccuracyError, InputError, Message, within
from convsf.files.table import read_table
from convsf.report.canvas import all_plots, load_all, render
from convsf.web.forms import FORMS
from convsf.web.reading import Reading
from convsf.web.saved import Inputs
from convsf.web.sheets import compare, sheet_of

Event = dict[str, Any]
Tell = Callable[[Event], None]
_PROGRESS_SECONDS = 0.1


class _Solved(NamedTuple):
    result: Result
    document: Document
    calculation: Calculation


_latest: dict[str, _Solved] = {}  # so that the plots and the sheet need no second calculation


def _progress(tell: Tell) -> Callable[[int, int], None]:
    told = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal told
        if time.monotonic() - told > _PROGRESS_SECONDS:
            told = time.monotonic()
            tell({"progress": done / max(total, 1)})

    return report


def _solved(inputs: Inputs, key: str, reading: Reading, tell: Tell) -> _Solved:
    if key not in _latest:
        calculation = reading.inputs()
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", UserWarning)
            result = calculation.run(_progress(tell))
            document = result.document()
        # A fit's doubt names its column, but not which of the form's files that is in.
        of_fits = {
            text: Message(text).within(name)
            for name, fit in calculation.fits().items()
            for text in fit.warnings
            if getattr(text, "path", ())
        }
        all_texts = [*document.warnings, *(str(each.message) for each in raised)]
        texts = dict.fromkeys(of_fits.get(text, text) for text in all_texts)
        _latest.clear()
        _latest[key] = _Solved(result, replace(document, warnings=list(texts)), calculation)
    return _latest[key]


@functools.lru_cache(maxsize=3)  # a form has up to three files
def _columns(file: Any, **file_format: Any) -> list[str]:
    """Return the names by which a file's columns are chosen."""
    names = read_table(file, **file_format).columns
    return [x if names.count(x) == 1 else f"column {i}" for i, x in enumerate(names, start=1)]


def _with_classes(html: str) -> str:
    """Turn a document's own styles, which the page's security policy forbids, into classes."""
    return html.replace(' style="text-align:', ' class="')


def _answer(solved: _Solved, reading: Reading, inputs: Inputs) -> Event:
    document, reword = solved.document, reading.reword
    records = {name: fit.record for name, fit in solved.calculation.fits().items()}
    # The form shows each file's name already.
    accounts = [(name, record.fields()[1:]) for name, record in records.items() if record]
    return {
        "title": document.title,
        "opening": opening_html(document, reword),
        "doubts": [reading.placed(each) for each in by_seriousness(document.warnings)],
        "repeated": inputs.printed and compare(inputs.printed, document),
        "body": _with_classes(as_html(replace(document, conclusion=(), warnings=()), reword, 3)),
        "accounts": {name: _with_classes(parts_html(parts, reword)) for name, parts in accounts},
    }


def _plots(solved: _Solved, *_: Any) -> Event:
    pictures = (base64.b64encode(render(each, "svg")) for each in all_plots(solved.result))
    return {"plots": [f"data:image/svg+xml;base64,{each.decode()}" for each in pictures]}


def _sheet(solved: _Solved, reading: Reading, inputs: Inputs) -> Event:
    result, document, calculation = solved
    return {"sheet": sheet_of(inputs, calculation, result, document, reading.reword)}


def _data(solved: _Solved, *_: Any) -> Event:
    shown = [table_csv(each) for each in tables(solved.document.parts) if each.columns]
    content = json.dumps(solved.result.to_dict(), indent=2)
    return {"tables": shown, "csv": solved.result.to_csv(), "json": content}


TASKS = {"answer": _answer, "plots": _plots, "sheet": _sheet, "data": _data}


def perform(task: str, inputs: Inputs, key: str, tell: Tell) -> Event:
    """Return a task's last event: what was asked for, or "faults", a message by control.

    `key` is the same for the same values. `tell` gets the columns of the files, and the progress.
    """
    load_all()
    reading = Reading(FORMS[inputs.form], inputs.values)
    try:
        for path, given in reading.tables.items():
            with within(path):
                tell({"columns": {path: _columns(**given)}})
        if reading.faults:
            return {"faults": reading.faults}
        return TASKS[task](_solved(inputs, key, reading, tell), reading, inputs)
    except (InputError, AccuracyError) as error:
        return {"faults": reading.faults | dict([reading.placed(error.message)])}
    except MemoryError:
        return {"faults": {"": "There is not enough memory for this input."}}
