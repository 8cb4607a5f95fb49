"""A study's factors before and after calibration."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.definition import StudyDefinition
from convsf.calibration.inputs.factors import symbol, value_in
from convsf.calibration.results import description
from convsf.calibration.results.evaluation import Evaluation, stage_tables
from convsf.calibration.results.wording import (
    decimals,
    factor_text,
    more_or_less,
    short_loads_text,
    text_table,
    with_full_loads,
)
from convsf.document import Document, Paragraph, Part, Result, data, listed, years_text
from convsf.document.exchange import data_frame
from convsf.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """A study's factors, before and after calibration.

    Attributes
    ----------
    study : Study
        As the alternative, if there is one, has changed it.
    factors : dict
        Every partial factor by name, the free ones at their optimum.
    factor_errors : dict
        The estimated numerical error of each free factor.
    before, after, rounded : Evaluation
        With the present, the optimal and the rounded factors. The last two are None if no
        factor is free.
    on_bound : dict
        "lower" or "upper", for each factor that ends on a bound.
    undetermined : tuple of str
        The factors of which the situations fix only products or sums. They are given the values
        closest to the present ones.
    notes : tuple of str
        What a reader must know about the result, such as the two points above.
    baseline : Evaluation
        The study's present code. It is `before`, unless an alternative has changed the code:
        `before` then has the alternative's rule and fixed factors.
    alternative : Alternative or None
    full_period : Calibration or None
        If the loads' period is shorter than the target's: the calibration with the loads of the
        target's period.
    exact : Calibration or None
        With the `method` "form": the calibration with the exact β. The exact β that FORM's factors
        reach is `after.exact`.
    """

    study: StudyDefinition
    factors: dict[str, float]
    factor_errors: dict[str, float]
    before: Evaluation
    after: Evaluation | None
    rounded: Evaluation | None
    on_bound: dict[str, str]
    undetermined: tuple[str, ...]
    notes: tuple[str, ...]
    alternative: Alternative | None = None
    full_period: "Calibration | None" = None
    _baseline: Evaluation | None = None
    exact: "Calibration | None" = None

    def __repr__(self) -> str:
        return "\n".join(self._conclusion())

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notes`."""
        return self.notes

    @property
    def method(self) -> str:
        """How β was computed: "exact" or "form"."""
        return self.before.method

    @property
    def stages(self) -> dict[str, Evaluation]:
        """Those of `before`, `after` and `rounded` that exist, by name."""
        stages = {"before": self.before, "after": self.after, "rounded": self.rounded}
        return {name: stage for name, stage in stages.items() if stage is not None}

    @property
    def baseline(self) -> Evaluation:
        """The study's present code."""
        return self._baseline or self.before

    @property
    def _final(self) -> Evaluation:
        return self.after or self.before

    @property
    def _adopted(self) -> Evaluation:
        return self.rounded or self.before

    @property
    def resistance_change(self) -> float:
        """The weighted mean change of the required resistance from `before`: 0.02 is 2 % more."""
        return self._final.resistance_change(self.before)

    @property
    def change_from_baseline(self) -> float:
        """The same change from the `baseline`, which is the one to compare alternatives by."""
        return self._change(self._final)

    def _change(self, stage: Evaluation) -> float:
        return stage.resistance_change(self.baseline)

    def columns(self) -> dict[str, Array]:
        """Return the table of the situations: beta_before, beta_after, beta_rounded and so on."""
        columns = self.before._situations.columns()
        baseline = {"baseline": self._baseline} if self._baseline else {}
        for stage, evaluation in (self.stages | baseline).items():
            columns |= {f"{name}_{stage}": x for name, x in evaluation._numbers().items()}
        return {name: values.copy() for name, values in columns.items()}

    def to_dataframe(self) -> Any:
        """Return `columns` as a pandas DataFrame."""
        return data_frame(self.columns())

    def _shown(self) -> dict[str, Evaluation]:
        """Return the stages that people see, by their headings."""
        if self.after is not None and self.rounded is not None:
            return {"present": self.baseline, "calibrated": self.after, "rounded": self.rounded}
        return {"present": self.baseline} | ({"alternative": self.before} if self._baseline else {})

    def _free_in_words(self) -> str:
        return listed(
            f"{symbol(self.study, name)} = {decimals(self.factors[name], error, 3)}"
            for name, error in self.factor_errors.items()
        )

    def _calibrated_text(self, name: str) -> str:
        free = name in self.study.free
        return decimals(self.factors[name], self.factor_errors[name], 5) if free else ""

    def _bounds_text(self, name: str) -> str:
        return " to ".join(map(factor_text, self.study.free.get(name, ())))

    def _fixed_changes(self) -> Iterator[str]:
        """Yield what the alternative changes, other than by calibrating."""
        study, given = self.study, self.alternative or Alternative()
        yield from [f"rule {given.rule}"] if given.rule else []
        yield from (f"other formulas for {name}" for name in {**given.design, **given.combinations})
        for name, value in self.before.factors.items():
            if name not in study.free and {name, f"{name.partition('.')[0]}.each"} & {
                *given.factors
            }:
                yield f"{symbol(study, name)} = {factor_text(value)}"
        if given.target or given.beta is not None:
            yield f"target β = {study.target.beta:.3g} over {years_text(study.target.years)}"
        yield from [] if given.min_beta is None else [f"no β below {given.min_beta:g}"]

    def _rounded_in_words(self) -> str:
        factors, study = self._adopted.factors, self.study
        return listed(f"{symbol(study, x)} = {factor_text(factors[x])}" for x in study.free)

    def _change_in_words(self) -> str:
        text = f"{more_or_less(self._change(self._adopted))} resistance than the present code"
        if self.after is None:
            return text
        return f"{text} ({more_or_less(self.change_from_baseline)} before rounding)"

    def _answer(self) -> Iterator[str]:
        """Yield the first line, and what must not be read without it."""
        study, full = self.study, self.full_period
        if self.after is None:
            subject = "The alternative" if self._baseline else "The present code"
            yield f"{subject} gives {self.before._in_words()}."
            yield from self.before._period_lines()
            return
        by_form = " by FORM" if self.method == "form" else ""
        yield f"The calibration{by_form} gives {self._free_in_words()}."
        if by_form:
            yield f"These factors give {self.after._in_words()}."
        if self.exact is not None:
            yield f"The calibration with the exact β gives {self.exact._free_in_words()}."
        if self.after.full_period is not None:
            yield short_loads_text(study)
            loads = with_full_loads(study)
            if full is not None:
                yield f"{loads}, the calibration gives {full._free_in_words()}."
            reached = self.after.full_period._in_words()
            yield f"{loads}, the factors of the first line give {reached}."

    def _conclusion(self) -> Iterator[str]:
        study, adopted = self.study, self._adopted
        yield from self._answer()
        if changes := list(self._fixed_changes()):
            yield f"The alternative has {listed(changes)}."
        if self.rounded is not None:
            loads = f", with the {study.load_years:g}-year loads" if adopted.full_period else ""
            yield f"Rounding to steps of {study.round_to:g} gives {self._rounded_in_words()}."
            yield f"The rounded factors give {adopted._in_words()}{loads}."
        if adopted is not self.baseline:
            subject = "They need" if self.rounded else "The alternative needs"
            yield f"{subject} {self._change_in_words()}."
            yield f"The present code gives {self.baseline._in_words()}."
        yield f"The target is {study.target}."

    def _factor_parts(self) -> Iterator[Part]:
        study, stages = self.study, self._shown()
        free, rows, held = study.free, [], []
        for name, value in self.factors.items():
            marks = [f"on {self.on_bound[name]} bound"] if name in self.on_bound else []
            marks += ["not unique"] if name in self.undetermined else []
            row = {"factor": symbol(study, name) + (f" ({', '.join(marks)})" if marks else "")}
            for heading, each in stages.items():
                own = value_in(each._situations.study, each.factors, name)
                row[heading] = "" if own is None else factor_text(own)
            if name in free:
                row["calibrated"] = self._calibrated_text(name)
            if self.exact is not None:
                row["with the exact β"] = self.exact._calibrated_text(name)
            if free:
                row["bounds"] = self._bounds_text(name)
            if free and name not in free and row["present"] == row["rounded"]:
                held.append(f"{row['factor']} {factor_text(value)}")
            else:
                rows.append(row)
        if rows:
            yield text_table("Partial factors", rows)
        if held:
            yield Paragraph(f"These factors are held fixed: {', '.join(held)}.")

    def _summary(self) -> dict[str, Any]:
        stages: dict[str, Any] = dict.fromkeys(("before", "after", "rounded"))
        for name, each in (self.stages | {"baseline": self.baseline}).items():
            change = each.resistance_change(self.before)
            stages[name] = each._summary(self.baseline) | {"resistance_change": change}
        names = ("resistance_change", "change_from_baseline", "on_bound", "undetermined", "notes")
        others = {"full_period": self.full_period, "exact": self.exact}
        return (
            self._found()
            | stages
            | {name: getattr(self, name) for name in names}
            | {name: other and other._found() for name, other in others.items()}
        )

    def _found(self) -> dict[str, Any]:
        return {"factors": self.factors, "factor_errors": self.factor_errors}

    def document(self) -> Document:
        situations, stages = self.before._situations, self._shown()
        beta_error = max(each.beta_error for each in stages.values())
        title = self.study.title or "Calibration of partial factors"
        if self.alternative and self.alternative.title:
            title += f": {self.alternative.title}"
        present_rule = self.baseline._situations.study.rule
        return Document(
            title,
            list(self._conclusion()),
            [
                data(**self._summary()),
                *self._factor_parts(),
                *description.changes("The alternative", self.alternative),
                None
                if present_rule == self.study.rule
                else Paragraph(f'The column "present" uses rule {present_rule}.'),
                *stage_tables(stages, self.columns()),
                *description.sections(
                    situations, self.method, beta_error, self.factor_errors.values()
                ),
            ],
            self.warnings,
            description.sources(self.study),
            description.equation(self.study),
        )
