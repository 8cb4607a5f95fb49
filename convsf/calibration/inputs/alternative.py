"""Changes to a study's present code, or to the way in which it is calibrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.fields import by_name, check_fields, checked
from convsf.direct.rules import rule_name
from convsf.files.toml_schema import text_of
from convsf.library.typed import as_target
from convsf.model import Target


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """A proposal that is compared with the study's present code. What it leaves out stays.

    Parameters
    ----------
    rule, free, objective, asymmetry, min_beta, round_to, target, load_years
        In place of those of the `Study`. An empty `free` calibrates nothing.
    factors
        Values by factor, named as in `free`. They are held fixed, unless the alternative's own
        `free` lists them.
    beta
        Another target β, for the same period.
    design, combinations
        By the name of a `FormulaMode`: its design equation, and its load combinations.
    title
        What tables and plots call it.
    """

    rule: str | None = checked(lambda _, text: rule_name(text), None)
    factors: Mapping[str, float] = checked(by_name(checks.finite), {})
    free: Mapping[str, tuple[float, float]] | None = None
    objective: str | None = None
    asymmetry: float | None = None
    min_beta: float | None = None
    round_to: float | None = None
    target: Target | None = checked(as_target, None)
    beta: float | None = checked(fields.index, None)
    load_years: float | None = None
    design: Mapping[str, str] = checked(by_name(text_of), {})
    combinations: Mapping[str, Sequence[str]] = checked(by_name(fields.texts), {})
    title: str = checked(fields.line, "")

    def __post_init__(self) -> None:
        # The rest is checked by the study that it is applied to.
        check_fields(self)
