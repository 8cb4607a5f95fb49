"""A study's alternatives side by side, against its present code."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from convsf.calibration.inputs.definition import (
    StudyDefinition,
    has_built_in,
    has_short_loads,
    load_period,
    title_of,
)
from convsf.calibration.inputs.factors import all_names, symbol, value_in
from convsf.calibration.results import description
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.evaluation import STATISTICS, Evaluation, by_mode, statistics_rows
from convsf.calibration.results.wording import (
    decimals,
    factor_text,
    penalty_text,
    percent,
    short_loads_text,
    side_by_side,
    with_full_loads,
)
from convsf.document import Document, Paragraph, Result, Table, data, years_text
from convsf.errors import Message

PRESENT = "present code"


@dataclass(frozen=True, eq=False, repr=False)
class AlternativeComparison(Result):
    """The calibrations of a study's alternatives, against one baseline.

    Attributes
    ----------
    study : Study
    baseline : Evaluation
        The study's present code.
    alternatives : dict
        The `Calibration` of each alternative, by its name.
    """

    study: StudyDefinition
    baseline: Evaluation
    alternatives: dict[str, Calibration]
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join(self._conclusion())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the study, and then those of each alternative."""
        own = [
            Message(text).after(title)
            for title, result in self._titled().items()
            for text in result.warnings
            if text not in self._notes
        ]
        return (*self._notes, *own)

    def _titled(self) -> dict[str, Calibration]:
        """Return the alternatives by their headings, which differ from each other."""
        titles = [title_of(self.study.alternatives, name) for name in self.alternatives]
        return {
            title if [PRESENT, *titles].count(title) == 1 else f"{title} [{name}]": result
            for title, (name, result) in zip(titles, self.alternatives.items(), strict=True)
        }

    def _stages(self) -> dict[str, Evaluation]:
        """Return the present code and the factors that each alternative adopts, by heading."""
        return {PRESENT: self.baseline} | {x: y._adopted for x, y in self._titled().items()}

    def _conclusion(self) -> Iterator[str]:
        yield f"The present code gives {self.baseline._in_words()}."
        yield from self.baseline._period_lines()
        results = self._titled()
        for title, result in results.items():
            adopted = result._adopted
            factors = f", with {result._rounded_in_words()}," if result.rounded else ""
            if changes := [x for x in result._fixed_changes() if x.lower() not in title.lower()]:
                title += f" ({', '.join(changes)})"
            yield (
                f"{title}{factors} gives {adopted._in_words()}. It needs "
                f"{result._change_in_words()}."
            )
            if (full := adopted.full_period) is not None:
                why = "" if has_short_loads(self.study) else f"{short_loads_text(result.study)} "
                yield f"{why}{with_full_loads(result.study)}, it gives {full._in_words()}."
        if len(results) > 1:
            even = min(results, key=lambda title: results[title]._adopted.std_beta)
            spread, present = (
                decimals(x.std_beta, x.beta_error, 3)
                for x in (results[even]._adopted, self.baseline)
            )
            yield (
                f"The standard deviation of β is smallest with {even}: {spread}, against {present} "
                "with the present code."
            )

    def _factor_rows(self) -> Iterator[tuple[str, list[str]]]:
        results, stages = self.alternatives.values(), self._stages().values()
        names = {name for stage in stages for name in stage.factors}
        order = dict.fromkeys(name for x in stages for name in all_names(x._situations.study))
        for name in filter(names.__contains__, order):
            values = [value_in(x._situations.study, x.factors, name) for x in stages]
            cells = ["" if value is None else factor_text(value) for value in values]
            label = symbol(self.study, name)
            if any(name in result.study.free for result in results):
                yield f"{label}, bounds", ["", *(x._bounds_text(name) for x in results)]
                yield f"{label}, calibrated", ["", *(x._calibrated_text(name) for x in results)]
                if any(x.exact for x in results):
                    exact = [x.exact._calibrated_text(name) if x.exact else "" for x in results]
                    yield f"{label}, calibrated with the exact β", ["", *exact]
                yield f"{label}, rounded", cells
            elif any(cells[1:]) or name != "gamma_q":  # which stands in each load's row
                yield label, cells

    def _setting_rows(self) -> Iterator[tuple[str, list[str]]]:
        studies = [self.study, *(result.study for result in self.alternatives.values())]
        if has_built_in(self.study):
            yield "rule", [study.rule for study in studies]
        yield "target β", [f"{study.target.beta:.5g}" for study in studies]
        settings = {
            "period of the target": [years_text(study.target.years) for study in studies],
            "period of the loads": [years_text(load_period(study)) for study in studies],
            "objective": [
                x.objective + f", k {x.asymmetry:g}" * (x.objective == "asymmetric")
                for x in studies
            ],
            "step of rounding": [f"{study.round_to:g}" for study in studies],
            "lowest allowed β": [f"{x.min_beta:g}" if x.min_beta else "" for x in studies],
        }
        yield from ((label, cells) for label, cells in settings.items() if len(set(cells)) > 1)

    def _overall_rows(self) -> Iterator[tuple[str, list[str]]]:
        results = list(self.alternatives.values())
        yield from self._setting_rows()
        yield from self._factor_rows()
        yield from statistics_rows(list(self._stages().values()))
        if any(result.after for result in results):
            exact = [result._final for result in results]
            penalties = [penalty_text(x.penalty, x.penalty_error) for x in exact]
            yield "penalty before rounding", ["", *penalties]
            changes = [percent(result._change(result._final), 3) for result in results]
            yield "required resistance before rounding", ["", *changes]

    def _by_mode(self) -> dict[str, list[dict[str, Any]]]:
        return {title: by_mode(stage, self.baseline) for title, stage in self._stages().items()}

    def _mode_rows(self) -> Iterator[tuple[str, list[str]]]:
        error = max(result._adopted.beta_error for result in self.alternatives.values())
        for rows in zip(*self._by_mode().values(), strict=True):
            title = rows[0]["title"]
            for key in ("mean_beta", "std_beta", "min_beta"):
                yield f"{title}: {STATISTICS[key]}", [decimals(x[key], error, 3) for x in rows]
            changes = [percent(row["change_from_baseline"]) for row in rows[1:]]
            yield f"{title}: required resistance", ["", *changes]

    def document(self) -> Document:
        results, stages = self.alternatives.values(), self._stages()
        entries = [
            {"name": name, "title": title_of(self.study.alternatives, name)}
            | result._summary()
            | description.settings(result.study)
            for name, result in self.alternatives.items()
        ]
        names = [PRESENT, *self.alternatives]
        flat = [
            {"alternative": name} | row
            for name, rows in zip(names, self._by_mode().values(), strict=True)
            for row in rows
        ]
        beta_error = max(each.beta_error for result in results for each in result.stages.values())
        factor_errors = [error for result in results for error in result.factor_errors.values()]
        formulas = [
            x
            for title, y in self._titled().items()
            for x in description.changes(title, y.alternative)
        ]
        return Document(
            self.study.title or "Alternatives to a code",
            list(self._conclusion()),
            [
                data(baseline=self.baseline._summary(self.baseline), alternatives=entries),
                side_by_side("Alternatives", stages, self._overall_rows()),
                Paragraph("The figures are for the rounded factors, unless a row says otherwise."),
                *formulas,
                side_by_side("By failure mode", stages, self._mode_rows()),
                Table((), flat, "All digits", csv=list(flat[0])),
                *description.sections(
                    self.baseline._situations, self.baseline.method, beta_error, factor_errors
                ),
            ],
            self.warnings,
            description.sources(self.study, *(result.study.target for result in results)),
            description.equation(self.study),
        )
