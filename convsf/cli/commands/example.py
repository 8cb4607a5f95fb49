"""`convsf example`: the study files and limit states that ship with the package."""

from convsf import checks
from convsf.calculations.declaration import Declaration
from convsf.calculations.inputs import text
from convsf.calibration import reading as studies
from convsf.document import Document, Paragraph, Part, Section, field
from convsf.document.text import text_lines
from convsf.limit_state import reading as limit_states

_FOLDERS = {"calibrate": studies, "limit-state": limit_states}


class Example(Declaration):
    """Save an example in a file, and change it to your needs.

    Examples:
      convsf example
      convsf example eurocode > study.toml
      convsf example beam > beam.toml
    """

    name: str | None = text("The example to print", blank="list them", positional=True)

    def execute(self) -> None:
        if self.name is not None:
            homes = {each: folder for folder in _FOLDERS.values() for each in folder.EXAMPLES}
            name = checks.choice("the example", self.name.removesuffix(".toml"), homes)
            print(homes[name].example_text(name), end="")
            return
        parts: list[Part] = []
        for command, folder in _FOLDERS.items():
            # An example's first line says what it is.
            lines = {each: folder.example_text(each).split("\n")[0] for each in folder.EXAMPLES}
            fields = [field(each, line.lstrip("# ")) for each, line in lines.items()]
            parts.append(Section(f"For convsf {command}", fields))
        parts.append(Paragraph("Save one with, for example: convsf example small > study.toml"))
        print(*text_lines(Document("Examples", (), parts)), sep="\n")
