"""The calculations whose input is a whole model, and the list of the published models."""

from collections.abc import Callable, Mapping
from typing import Any

from convsf.calculations.declaration import Calculation, Solved
from convsf.calculations.inputs import choice, data_file, number, text, tick, titled
from convsf.calculations.shared import RULES, WORKERS, Compared
from convsf.calculations.targets import Targeted
from convsf.document import Result
from convsf.errors import within
from convsf.files.source import File
from convsf.library import published_models
from convsf.library.catalogue import KINDS
from convsf.numerics.chunks import Progress

Model = File | Mapping[str, Any]  # a file, or its tables
OBJECTIVES = {
    "beta": "The squared deviation of β",
    "asymmetric": "The same, but a low β counts more",
    "factor": "The squared deviation of the resistance",
}
_AS_IN_FILE = "as in the file"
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


class LimitState(Compared, Targeted, Solved):
    """Variables may be correlated, and failure modes may form a series or a parallel system.

    A target that is given here replaces the file's, and keeps its period.

    Examples:
      convsf example beam > beam.toml
      convsf limit-state beam.toml --compare --sensitivities --plot beam.png
      convsf limit-state beam.toml --solve span --beta 4.3
    """

    outputs = ("plot",)

    file: Model = data_file("Limit-state file", "A .toml file.", positional=True)
    solve: str | None = text(
        "Constant to find", "It is made to meet the target.", blank=_AS_IN_FILE
    )
    method: str | None = _METHOD

    def run(self, progress: Progress = None) -> Result:
        from convsf.limit_state import parse_limit_state, read_limit_state

        self.require_with("seed", "compare")
        self.require_with("target_years", "beta", "pf", "annual_beta", "target")
        model = _read(self.file, read_limit_state, parse_limit_state)
        goal = self.goal(model.target and model.target.years) if self.given(Targeted) else None
        return model.analyse(target=goal, **self.given_but("file", Targeted))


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
