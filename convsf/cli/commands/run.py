"""`convsf run`: a calculation again, from its sheet or from inputs that the page saved."""

from pathlib import Path

from convsf.calculations.inputs import data_file
from convsf.cli import output
from convsf.cli.show import Outputs, calculate
from convsf.errors import AccuracyError, InputError
from convsf.files.decoding import MAX_BYTES
from convsf.files.source import read_content
from convsf.web.forms import FORMS
from convsf.web.reading import Reading
from convsf.web.sheets import compare, read_inputs


class Run(Outputs):
    """The file holds all the inputs, with a copy of each data file, so no other file is opened.

    Of a sheet, it says whether the numbers are the printed ones. If not, the exit code is 1.

    Examples:
      convsf run sheet.html
      convsf run snow-inputs.json --report sheet.html
    """

    file: Path = data_file("A sheet, or saved inputs", "An .html or .json file.", positional=True)

    def execute(self) -> int:
        self.check([self.file])
        content = read_content(self.file)
        try:
            saved = read_inputs(content.data, MAX_BYTES // 10**6)
        except InputError as error:
            raise InputError(f"cannot run {self.file}: {error}") from None
        form = FORMS[saved.form]
        for name in self.given("csv", "plot", "xlsx").keys() - set(form.calculation.outputs):
            raise InputError(f"“{form.title}” has nothing for `{name}`")
        reading = Reading(form, saved.values)
        for path, fault in reading.faults.items():
            raise InputError(f"cannot run {self.file}: {path}: {fault}")
        try:
            inputs = reading.inputs()
            result = calculate(inputs)
        except (InputError, AccuracyError) as error:  # the form's labels, since no option was typed
            raise type(error)(f"{self.file}: {reading.reword(error.message)}") from None
        code = self.show(inputs, result, ["run", str(self.file)], saved, reading.reword)
        if not saved.printed:
            return code
        same, text = compare(saved.printed, result.document())
        if same and not (self.json or self.csv):
            print(f"\n{output.as_shown(text)}")
        else:
            output.warn(text, "note" if same else "error")
        return code or int(not same)
