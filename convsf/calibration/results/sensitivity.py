"""How far a calibration rests on each of its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from convsf.calibration.inputs.factors import symbol
from convsf.calibration.inputs.variation import TARGET_STEP
from convsf.calibration.results import description
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.wording import decimals, text_table
from convsf.document import Document, Paragraph, Result, Table, data, listed

_QUANTITIES = {"mean": "mean", "cov": "CoV", "std": "standard deviation", "beta": "β"}
_NAMED = 3  # inputs that the conclusion names
_MOST_KEYS = 20  # fixed characteristic values that the warning names
_FRACTILE_ADVICE = (
    "If the code defines such a value as a fractile, the true effect of its variable can be much "
    "larger or smaller. Give the value as a fractile, and it will move with its variable."
)


def _some(keys: list[str]) -> str:
    more = [f"{len(keys) - _MOST_KEYS} more"] if len(keys) > _MOST_KEYS else []
    return listed([*keys[:_MOST_KEYS], *more])


def input_label(row: dict[str, Any]) -> str:
    """Name a varied input: "CoV of load Q (snow)"."""
    return f"{_QUANTITIES[row['quantity']]} of {row['title']}"


def marked_label(row: dict[str, Any]) -> str:
    """Name a varied input, with a * if its characteristic value is fixed."""
    return input_label(row) + (" *" if row["fixed_characteristic"] else "")


@dataclass(frozen=True, eq=False, repr=False)
class StudySensitivity(Result):
    """The changes of a calibration as one input at a time is raised.

    Attributes
    ----------
    calibration : Calibration
        With the inputs as they are.
    step : float
        The share by which each mean and each CoV is raised. The target β is raised by 0.1.
    changes : tuple of dict
        One for each input, ranked by the largest change of a free factor, or else of the mean β.
        `input` is its key, and `quantity` ("mean", "cov", "std" or "beta") goes from `value` to
        `varied`. `factors` holds the change of each calibrated factor. `mean_beta` is the change of
        the mean β with the present factors, and `calibrated_mean_beta` that after calibration.
        `fixed_characteristic` is the key of a characteristic value that does not follow the input.
        `on_bound` lists the factors that end on a bound.
        `failure` says why there is no result, if there is none.
    """

    calibration: Calibration
    step: float
    changes: tuple[dict[str, Any], ...]

    def __repr__(self) -> str:
        return "\n".join(self._conclusion())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the calibration, and what limits the meaning of the changes."""
        notes = [
            f"The change of the {input_label(x)} has no result: {x['failure']}."
            for x in self.changes
            if x["failure"]
        ]
        study, already = self.calibration.study, self.calibration.on_bound
        for name in (name for name in study.free if name not in already):
            if inputs := [input_label(x) for x in self.changes if name in x["on_bound"]]:
                notes.append(
                    f"{symbol(study, name)} reaches a bound, which limits its change, for these "
                    f"inputs: {'; '.join(inputs)}."
                )
        keys = list(dict.fromkeys(filter(None, (x["fixed_characteristic"] for x in self.changes))))
        if numbers := [key for key in keys if ".variables." not in key]:
            notes.append(
                "These characteristic values are numbers, and stay fixed while their variables "
                f"change: {_some(numbers)}. {_FRACTILE_ADVICE}"
            )
        if variables := [key for key in keys if ".variables." in key]:
            notes.append(
                "No constant is a fractile of these variables, so any characteristic value of "
                f"theirs stays fixed while they change: {_some(variables)}. {_FRACTILE_ADVICE}"
            )
        return (*self.calibration.warnings, *notes)

    def _effect(self, row: dict[str, Any]) -> str:
        if row["factors"]:
            name = max(row["factors"], key=lambda x: abs(row["factors"][x]))
            change = decimals(row["factors"][name], row["factor_error"], 3, "+")
            return f"{symbol(self.calibration.study, name)} by {change}"
        return f"the mean β by {decimals(row['mean_beta'], row['beta_error'], 3, '+')}"

    def _method(self) -> str:
        return (
            f"Each mean and each CoV was changed by {100 * self.step:+g} % in turn, and the target "
            f"β by {TARGET_STEP:+g}."
        )

    def _conclusion(self) -> Iterator[str]:
        yield from self.calibration._answer()
        yield f"{self._method()} The largest effects follow."
        for row in [row for row in self.changes if not row["failure"]][:_NAMED]:
            verb = "Raising" if row["varied"] > row["value"] else "Lowering"
            values = f"from {row['value']:.4g} to {row['varied']:.4g}"
            yield f"{verb} the {input_label(row)} {values} changes {self._effect(row)}."

    def _shown(self, row: dict[str, Any]) -> dict[str, str]:
        study = self.calibration.study
        numbers = {symbol(study, x): (row["factors"].get(x), "factor_error") for x in study.free}
        numbers["mean β, present"] = row["mean_beta"], "beta_error"
        if study.free:
            numbers["mean β, calibrated"] = row["calibrated_mean_beta"], "beta_error"
        cells = {
            "input": marked_label(row),
            "from": f"{row['value']:.4g}",
            "to": f"{row['varied']:.4g}",
        }
        for heading, (value, error) in numbers.items():
            cells[heading] = "" if value is None else decimals(value, row[error], 3, "+")
        return cells

    def document(self) -> Document:
        result, study = self.calibration, self.calibration.study
        flat = [
            {key: x for key, x in row.items() if key not in ("factors", "on_bound")}
            | {f"change_{name}": row["factors"].get(name) for name in study.free}
            for row in self.changes
        ]
        errors = [
            [row[key] or 0.0 for row in self.changes] for key in ("beta_error", "factor_error")
        ]
        return Document(
            f"{study.title or 'Calibration of partial factors'}: sensitivity",
            list(self._conclusion()),
            [
                data(**result._summary(), step=self.step, sensitivity=self.changes),
                text_table("Changes, the largest first", [self._shown(x) for x in self.changes]),
                Paragraph(
                    "The factors are calibrated again for each change. The mean β is shown with "
                    "the present factors, and with the calibrated ones. "
                    "A * marks an input whose characteristic value does not move with it."
                ),
                Table((), flat, "All digits", csv=list(flat[0])),
                *description.sections(
                    result.before._situations, result.method, max(errors[0]), errors[1]
                ),
            ],
            self.warnings,
            description.sources(study),
            description.equation(study),
        )
