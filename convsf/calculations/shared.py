"""Inputs and choices that several calculations have."""

from convsf.calculations.declaration import Declaration
from convsf.calculations.inputs import choice, text, tick, whole

# The kinds of published model that suit a variable.
RESISTANCES = ("resistance", "material", "prior")
STRENGTHS = ("resistance", "material")
PERMANENT_LOADS = ("permanent load",)
VARIABLE_LOADS = ("variable load", "imposed load")
UNCERTAINTIES = ("model uncertainty",)

RULES = {
    "8.12": "8.12 (6.10 in 2002)",
    "8.13": "8.13 (6.10a and b)",
    "8.14": "8.14 (6.10a without Q, and b)",
}
FOUND = "found in the file"
_DELIMITERS = {
    ",": "Comma",
    ";": "Semicolon",
    "tab": "Tab",
    "space": "Spaces",
    "none": "One column",
}

# The parts of any file that is a table.
FILE_FORMAT = {
    "sheet": text("Sheet of a workbook", "Its name or its number.", blank=FOUND),
    "header_row": whole("Row of the headings", "0 if there is none.", blank=FOUND),
    "delimiter": choice("Between columns", _DELIMITERS, blank=FOUND),
    "decimal": choice("Decimal mark", {".": "Point", ",": "Comma"}, blank=FOUND),
    "encoding": text("Encoding", "For example: cp1250", blank=FOUND),
}
WORKERS = whole("Processes", "-1 takes every core.", default=1)


class Compared(Declaration):
    """What can be shown beside a failure probability."""

    sensitivities: bool | None = tick("Show each variable's design value and sensitivity factor α")
    compare: bool | None = tick("Show FORM, SORM and sampling, with their errors")
    seed: int | None = whole("Seed of the sampling", "It goes with `compare`.", default=0)
