"""The form of `convsf limit-state`. Its controls are the keys of a limit-state file."""

from typing import Any

from convsf.calculations.declaration import Options
from convsf.files.toml_file import parse_toml
from convsf.limit_state.reading import EXAMPLES, example_text
from convsf.web.controls import (
    Control,
    Given,
    Members,
    Values,
    at,
    choice,
    group,
    number,
    only,
    rows,
    section,
    text,
    texts,
)
from convsf.web.forms import variables
from convsf.web.forms.layout import MODELS, form
from convsf.web.writing import filled

NAME = text("name", "Name", width="short")


def by_name(name: str, label: str, item: str, value: Control, key: Control = NAME) -> Control:
    """Return rows of a name and one value."""
    inverse: Any = {"convert": lambda row: row.get(value.name), "spread": lambda x: {value.name: x}}
    return rows(name, label, item, key, value, **inverse)


FORMULAS = by_name(
    "formulas", "Parts of the formula", "part", Control("formula", "formula", "Formula")
)
MARGIN = Control(
    "formula",
    "margin",
    "Margin",
    "The structure fails where this is below 0. Use + - * / ^, brackets, and functions such as "
    "sqrt, exp, log, min and max.",
    width="full",
)
HEADING = section(
    "Title and description",
    text("title", "Title", blank="none", width="full"),
    text("description", "Description", blank="none", width="full"),
)


def model_file(what: str, *changes: Control | str) -> list[Control]:
    """Return the choice between the form and a file, and the inputs that change that file."""
    sources = {"form": "Entered below", "file": f"In a {what} file"}
    return [
        choice("source", f"The {what.replace('-', ' ')} is", sources),
        at("file", when=only(source="file")),
        group("changes", "Changes to the file", *changes, when=only(source="file"), folded=True),
    ]


def as_model(options: Options, given: Given) -> Options:
    """Give a model that is entered in the form as the tables of its file."""
    given.pop("table", None)  # of cases, which is no part of the model
    return options if given.pop("source") == "file" else options | {"file": given | {"version": 1}}


def _variable(given: Given) -> Any:
    if given["distribution"] == "constant":  # so that it can be solved for
        del given["distribution"]
    return variables.variable_table(given)


def _variable_list(name: str, label: str, blank: str = "") -> Control:
    return choice(name, label, {"": blank or "Choose"}, members=[Members("variables")], blank=blank)


_MODEL = (
    choice(
        "system",
        "Failure modes",
        {
            "": "One",
            "series": "Several: it fails if any one does (series)",
            "parallel": "Several: it fails only if all do (parallel)",
        },
    ),
    section("", MARGIN, when=only(system="")),
    rows(
        "modes",
        "Modes",
        "mode",
        NAME,
        MARGIN,
        needed=True,
        when=only(system=["series", "parallel"]),
    ),
    FORMULAS,
    rows(
        "variables",
        "Variables",
        "variable",
        NAME,
        *variables.variable_parts(variables.ANY_KIND),
        variables.MAXIMUM,
        text("unit", "Unit", blank="none", width="short"),
        hint="Each load must be the largest in the target's period, or in one year if it is drawn "
        "anew each year. A unit is only a label.",
        needed=True,
        convert=_variable,
        spread=variables.variable_values,
    ),
    rows(
        "correlation",
        "Correlations",
        "correlation",
        _variable_list("first", "Variable"),
        _variable_list("second", "Other variable"),
        number("rho", "Correlation"),
        hint="All other pairs are independent.",
        convert=lambda row: [row["first"], row["second"], row["rho"]],
    ),
    variables.target("No target"),
    _variable_list("solve", "Find the fixed number that meets the target", "None: find β"),
    section(
        "Years",
        number(
            "years",
            "Years to follow",
            "Pf is that of a failure in any of them. A formula may then use the name year.",
            blank="none",
        ),
        number("survived_years", "Years already survived", "They come first in year.", blank="0"),
        texts(
            "yearly",
            "Variables that are drawn anew each year",
            "Such as one year's largest load.",
            ",",
            blank="none",
        ),
        folded=True,
    ),
    section(
        "What has been observed",
        texts(
            "given",
            "Tests, inspections and readings",
            "R - G > 250 for a test that was survived; t0 - 30 * rate + e = 9.6 for a reading, "
            "whose error is the variable e.",
            blank="none",
            width="full",
        ),
        Control(
            "formula",
            "inspection",
            "What holds if an inspection to come finds nothing",
            "An inequality with year in it. The result says when to inspect.",
            blank="none",
            width="full",
        ),
        Control(
            "numbers",
            "steps",
            "Loads at which a test stops on its way",
            "If the fixed number to find is a test load.",
            blank="none",
        ),
        folded=True,
    ),
    HEADING,
)
_LAYOUT = (
    *model_file("limit-state", "solve", variables.declared_target("As in the file", years="")),
    section("", *_MODEL, when=only(source="form")),
    section("Also show", "sensitivities", "compare"),
)


def _example(name: str) -> tuple[str, Values]:
    content = parse_toml(example_text(name))
    del content["version"]
    return f"{content['title']} (made-up data)", filled(_MODEL, content)


FORM = form(
    "limit-state",
    MODELS,
    "Limit state",
    _LAYOUT,
    dict(map(_example, EXAMPLES)),
    adjust=as_model,
    wide=True,
)
