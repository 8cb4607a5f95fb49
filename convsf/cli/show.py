"""Running a calculation, and showing its result: as text, JSON or CSV, and in files."""

import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from convsf.calculations.declaration import Calculation, Declaration
from convsf.calculations.inputs import Input, data_file, text, tick
from convsf.cli import output
from convsf.cli.options import naming
from convsf.cli.progress import note_if_slow, progress_bar
from convsf.document import Result
from convsf.document.exchange import write_csv, write_json
from convsf.document.text import text_lines
from convsf.errors import InputError
from convsf.files.writing import check_writable, write_whole

Reword = Callable[[str], str]


def _streams_differ() -> bool:
    """Whether standard output goes to another place than standard error, such as a file."""
    try:
        if sys.stdout.isatty() and sys.stderr.isatty():
            return False
        return not os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return True


class Outputs(Declaration):
    """The options that say what to do with a result."""

    json: bool | None = tick("Print JSON, with every digit")
    csv: bool | None = tick("Print the table as CSV, with every digit")
    plot: Path | None = data_file("Draw a plot", "A .png, .svg or .pdf file.")
    xlsx: Path | None = data_file("Write the tables to a workbook", "An .xlsx file.")
    report: Path | None = data_file("Write a calculation sheet", "An .html file.")
    project: str | None = text("The sheet's project")
    author: str | None = text("The sheet's author")

    @classmethod
    def of(cls, calculation: type[Calculation]) -> dict[str, Input]:
        """Return those that a calculation has."""
        lacking = {"csv", "plot", "xlsx"} - set(calculation.outputs)
        return {name: each for name, each in cls.options().items() if name not in lacking}

    def check(self, files: list[Path]) -> None:
        """Refuse, before any work is done, what cannot be written or is one of the `files`."""
        self.require_one("json", "csv")
        self.require_with("project", "report")
        self.require_with("author", "report")
        if self.plot is not None:
            from convsf.report.canvas import file_format

            check_writable(self.plot, files)
            file_format(self.plot)
        if self.xlsx is not None:
            check_writable(self.xlsx, files)
            if self.xlsx.suffix.lower() != ".xlsx":
                raise InputError(f"cannot write {self.xlsx}: a workbook's name must end in .xlsx")
        if self.report is not None:
            from convsf.report.sheet import check_sheet_name

            check_sheet_name(self.report, files)

    def show(
        self,
        inputs: Calculation,
        result: Result,
        words: Sequence[str],
        saved: Any = None,
        reword: Reword | None = None,
    ) -> int:
        """Write the files and print the result. Return the exit code.

        Inputs that come from a form bring their `saved` values, and `reword` with its labels.
        """
        reword = reword or naming(inputs.options() | self.options()).reword
        notes = inputs.beside_csv(result) if self.csv else []
        writers = {
            "plot": lambda path: _save_plot(result, path),
            "xlsx": lambda path: _save_workbook(result, path),
            "report": lambda _: self._save_sheet(inputs, result, words, reword, saved),
        }
        refusals = []
        for name, path in self.given(*writers).items():
            try:
                writers[name](path)
            except InputError as error:  # a file that is in use must not cost the result
                refusals.append(error)
        for label, note in notes:
            output.warn(note, label.lower())
        self._print(inputs, result, lambda text: output.as_shown(reword(text)))
        for refusal in refusals:
            output.warn(reword(refusal.message), "error")
        return 2 if refusals else inputs.status(result)

    def _print(self, inputs: Calculation, result: Result, reword: Reword) -> None:
        document = result.document()
        # Warnings go to standard error, and a text that is saved without it keeps them as well.
        if self.json or self.csv or _streams_differ():
            for warning in document.warnings:
                output.warn(reword(warning))
        if self.json and (other := inputs.as_json(result)):
            print(json.dumps(other, indent=2))
        elif self.json:
            write_json(document, sys.stdout)
        elif self.csv:
            output.write_utf8()
            write_csv(document, sys.stdout)
        else:
            sys.stdout.writelines(f"{line}\n" for line in text_lines(document, reword))

    def _save_sheet(
        self, inputs: Calculation, result: Result, words: Sequence[str], reword: Reword, saved: Any
    ) -> None:
        from convsf.web import forms, sheets
        from convsf.web.saved import Inputs, complete

        if saved is None:
            form, values = forms.values_of(inputs)
            saved = Inputs(form, complete(forms.FORMS[form].controls, values))
        saved = saved._replace(**self.given("project", "author"))
        command = output.command_line(["convsf", *words])
        page = sheets.sheet_of(saved, inputs, result, result.document(), reword, command)
        write_whole(self.report or "", page.encode())


def _save_plot(result: Result, path: Path) -> None:
    from convsf import report

    figure = report.plot(result)
    if figure is None:
        raise InputError("this result has no plot; leave out `plot`")
    report.save_figure(figure, path)


def _save_workbook(result: Any, path: Path) -> None:
    from convsf.report import write_workbook

    write_workbook(result, path)


def calculate(inputs: Calculation) -> Result:
    """Return the result, with signs of life meanwhile, and any warning that it does not hold."""
    reword = naming(inputs.options()).reword
    with (
        warnings.catch_warnings(record=True) as raised,
        note_if_slow(reword(inputs.if_slow)),
        progress_bar("Solving") as progress,
    ):
        result = inputs.run(progress)
    for warning in dict.fromkeys(str(each.message) for each in raised):
        if warning not in result.warnings:
            output.warn(reword(warning))
    return result


def run_and_show(
    calculation: type[Calculation], values: Mapping[str, Any], words: Sequence[str]
) -> int:
    """Run a calculation with the values of its command's options, and return the exit code."""
    declared = calculation.options()
    outputs = Outputs(**{name: x for name, x in values.items() if name not in declared})
    inputs = calculation.from_options({name: x for name, x in values.items() if name in declared})
    outputs.check(list(inputs.files().values()))
    if outputs.report is not None:  # the sheet holds the very bytes that were used
        inputs = inputs.with_contents()
    return outputs.show(inputs, calculate(inputs), words)
