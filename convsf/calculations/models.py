"""The calculations whose input is a whole model, and the list of the published models."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

from convsf.calculations.declaration import Calculation, Options, Solved
from convsf.calculations.inputs import (
    Input,
    choice,
    data_file,
    distribution,
    number,
    text,
    tick,
    titled,
)
from convsf.calculations.shared import RULES, WORKERS, Compared
from convsf.calculations.table import Tabled
from convsf.calculations.table_result import BETA, PF, VERDICTS, Figure
from convsf.calculations.targets import Targeted
from convsf.document import Result, Source
from convsf.errors import within
from convsf.files.source import File
from convsf.files.toml_file import read_toml
from convsf.library import published_models
from convsf.library.catalogue import KINDS
from convsf.numerics.chunks import Progress

Model = File | Mapping[str, Any]  # a file, or its tables
OBJECTIVES = {
    "beta": "The squared deviation of β",
    "asymmetric": "The same, but a low β counts more",
    "factor": "The squared deviation of the resistance",
}
_AS_IN_FILE, _IN_FILE = "as in the file", "in the file"
_PERIODS = ("years", "survived_years")  # of a limit-state file, which a table's rows may change
_METHOD = choice(
    "Find it with",
    {"exact": "The exact β", "form": "FORM's β"},
    "Published studies use FORM. The exact figures then stand beside its own.",
    default="exact",
)


def _read(model: Model, read: Callable[..., Any], build: Callable[..., Any]) -> Any:
    if isinstance(model, Mapping):
        return build(model)
    with within("file"):
        return read(model)


def _replaced(name: str, old: Any, new: Any) -> Any:
    """Return a variable of a limit-state file with a row's value. A number keeps its unit."""
    if not isinstance(new, float):
        return new
    table = old if isinstance(old, Mapping) else {}
    if isinstance(old, str) or "distribution" in table:
        text = f"{name} is random in the file, but a fixed number here. To keep its scatter"
        warnings.warn(f"{text}, name the column as one of its numbers: {name}.mean.", stacklevel=1)
    return {"value": new} | ({"unit": table["unit"]} if "unit" in table else {})


class LimitState(Compared, Targeted, Solved, Tabled):
    """Variables may be correlated, and failure modes may form a series or a parallel system.

    A target that is given here replaces the file's, and keeps its period.

    Examples:
      convsf example beam > beam.toml
      convsf limit-state beam.toml --compare --sensitivities --plot beam.png
      convsf limit-state beam.toml --solve span --beta 4.3
      convsf limit-state beam.toml --table spans.csv --plot fragility.png
    """

    figures = (
        Figure("value", "{factor}", "error", plotted=True),
        *(BETA, PF, Figure("reached", "verdict", words=VERDICTS)),
        Figure("first_missed", "first missed in year"),
        Figure("next_inspection", "inspect by year"),
    )

    file: Model = data_file("Limit-state file", "A .toml file.", positional=True)
    solve: str | None = text(
        "Constant to find", "It is made to meet the target.", blank=_AS_IN_FILE
    )
    method: str | None = _METHOD

    def for_rows(self) -> tuple[Self, dict[str, Input], list[Source]]:
        from convsf.limit_state import parse_limit_state

        def checked(content: Any, *sources: Source) -> tuple[Self, dict[str, Input], list[Source]]:
            units = parse_limit_state(content).units
            own = {name: number(name, blank=_IN_FILE) for name in _PERIODS if name in content}
            for name in content["variables"]:
                own[name] = distribution(name, unit=units.get(name, ""), blank=_IN_FILE)
            options = {name: self.options()[name] for name in (*Targeted.options(), "solve")}
            return replace(self, file=content), options | own, [*sources]

        return _read(self.file, lambda file: read_toml(file, checked), checked)

    @property
    def _variables(self) -> Mapping[str, Any]:
        assert isinstance(self.file, Mapping)  # as `for_rows` leaves it
        return self.file["variables"]

    def shared_value(self, name: str) -> Any:
        return self._variables[name] if name in self._variables else super().shared_value(name)

    def with_row(self, row: Options) -> Self:
        variables, options = dict(self._variables), dict(row)
        for name in row.keys() & variables.keys():
            variables[name] = _replaced(name, variables[name], options.pop(name))
        periods = {name: options.pop(name) for name in _PERIODS if name in options}
        content = {**self.file, **periods, "variables": variables}  # type: ignore[dict-item]
        return super().with_row(options | {"file": content})

    def run_one(self, progress: Progress = None) -> Result:
        from convsf.limit_state import parse_limit_state, read_limit_state

        self.require_with("seed", "compare")
        self.require_with("target_years", "beta", "pf", "annual_beta", "target")
        model = _read(self.file, read_limit_state, parse_limit_state)
        period = model.years or (model.target and model.target.years)
        goal = self.goal(period) if self.given(Targeted) else None
        return model.analyse(target=goal, progress=progress, **self.given_but("file", Targeted))


class Calibrate(Solved):
    """Computes β for each design situation of the study, and optimises the free factors.

    If the file has alternatives, it compares them. The options that change the study make one
    alternative, which is run alone and is compared with the file's present code.

    Examples:
      convsf example eurocode > study.toml
      convsf calibrate study.toml --report report.html
      convsf calibrate study.toml --rule 8.13 --min-beta 3.0 --csv > situations.csv
      convsf calibrate study.toml --sensitivity --plot sensitivity.png
    """

    outputs = ("csv", "plot", "xlsx")

    file: Model = data_file("Study file", "A .toml file.", positional=True)
    alternative: str | None = text("Run only the alternative", blank="all")
    rule: str | None = choice("Another rule", RULES, blank=_AS_IN_FILE)
    beta: float | None = number("Another target β", "For the same period.", blank=_AS_IN_FILE)
    k_f: float | None = number("kF", "A fixed factor on all load factors.", blank=_AS_IN_FILE)
    objective: str | None = choice("Another objective", OBJECTIVES, blank=_AS_IN_FILE)
    min_beta: float | None = number("Lowest β in any situation", blank=_AS_IN_FILE)
    evaluate: bool | None = tick("Only evaluate the factors, and calibrate none")
    sensitivity: bool | None = tick(
        "Show how the factors move with each input, in place of the alternatives"
    )
    method: str | None = _METHOD
    workers: int | None = WORKERS

    def run(self, progress: Progress = None) -> Result:
        from convsf.calibration.reading import build_study, read_study

        return _read(self.file, read_study, build_study).run(
            factors=self.given("k_f") or None,
            free={} if self.evaluate else None,
            progress=progress,
            **self.given_but("file", "k_f", "evaluate"),
        )


class Published(Calculation):
    """You can give such a name in place of a distribution: --resistance glulam:characteristic=120.

    Give the name of a target with --target.

    Examples:
      convsf models
      convsf models glulam
      convsf models --kind target
    """

    outputs = ("csv",)

    word: str | None = text("Name, or word to look for", blank="all", positional=True)
    kind: str | None = choice("Kind", titled(KINDS), blank="all")

    def run(self, progress: Progress = None) -> Result:
        return published_models(**self.given_but())
