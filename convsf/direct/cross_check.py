"""The cross-check of a design situation's material factor, and its verdict in words."""

import dataclasses
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from convsf.checks import Tolerances
from convsf.direct.model import SituationModel
from convsf.direct.results import SituationFactor, result_for
from convsf.direct.unknowns import MaterialFactor, member_of
from convsf.document import Column, Document, Paragraph, Part, Result, Table, data, field, listed
from convsf.model import Target
from convsf.numerics.arrays import EPS
from convsf.numerics.digits import error_text
from convsf.solver.sweep import SweepOptions
from convsf.verification.agreement import AGREES, DISAGREES, INACCURATE, LOSES_DIGITS
from convsf.verification.convolution_forms import FORMS
from convsf.verification.cross_check import CheckRow, ConvolutionCheck, check_factor, check_sum
from convsf.verification.equations import describe

Cells = tuple[list[str], list[list[str]]]  # a header and rows
_SCOPE = (
    "The six equations are two integrands in three scalings, and they share their inputs. So they "
    "check the integration, but not the model. A CDF is a distribution function."
)
_NO_FORMS = "Convolution forms 13 to 16 do not apply: they need two independent random loads."


def _table(text: Cells, words: int, title: str) -> Table:
    """Return a table for people alone. Its first `words` columns and its last hold no numbers."""
    headings, cells = text
    numeric = range(words, len(headings) - 1)
    columns = [Column(name, name, index in numeric) for index, name in enumerate(headings)]
    return Table(columns, [dict(zip(headings, row, strict=True)) for row in cells], title)


def _named_together(names: list[str]) -> str:
    for kind in ("equation", "form"):
        if len(names) > 1 and all(name.startswith(kind) for name in names):
            return f"{kind}s {listed(name.split()[1] for name in names)}"
    return listed(names)


@dataclass(frozen=True, repr=False)
class CrossCheck(Result):
    """The material factor by six equations, compared with one another and with the solver.

    Attributes
    ----------
    rows : tuple of CheckRow
        Equations 7 to 12, each with `equation`, `value`, `error` and `status`.
    engine : CheckRow
        What `material_factor` gives when no equation is named.
    forms : tuple of ConvolutionCheck
        Forms 13 to 16 at several loads; empty unless there are two independent loads.
    reference : mpmath number or None
        The factor to `digits` digits, if that was asked for.
    factor : SituationFactor
        The solver's result, with the `situation` and the factor for the `full_period`.
    """

    rows: tuple[CheckRow, ...]
    engine: CheckRow
    forms: tuple[ConvolutionCheck, ...]
    target: Target
    load_years: float
    rtol: float
    digits: int | None = None
    reference: Any = None
    factor: SituationFactor = dataclasses.field(kw_only=True, compare=False)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was computed from, by name."""
        return self.factor.inputs

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        failed = () if self.passed else (f"Do not use this factor. {self.verdict}",)
        return (*failed, *self.factor.warnings)

    @property
    def spread(self) -> float:
        """The largest of the six factors less the smallest."""
        values = [row.value for row in self.rows if math.isfinite(row.value)]
        return max(values) - min(values) if values else math.nan

    def _having(self, *statuses: str) -> list[str]:
        named = [(row.name, row) for row in (*self.rows, self.engine)]
        named += sorted(((r.name, r) for p in self.forms for r in p.rows), key=lambda n: n[0])
        named += [("the solver's sum of the loads", point.engine) for point in self.forms]
        return list(dict.fromkeys(name for name, row in named if row.status in statuses))

    @property
    def culprits(self) -> tuple[str, ...]:
        """The routes that fail the check, such as "equation 9" or "form 14"."""
        return tuple(self._having(DISAGREES, INACCURATE))

    @property
    def passed(self) -> bool:
        """Whether all routes agree, each as accurate as `rtol` and rounding allow.

        At least two equations must reach `rtol`, so that large errors cannot make a pass.
        """
        return not self.culprits and sum(row.status == AGREES for row in self.rows) >= 2

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two, naming what is at fault."""
        faults = []
        if names := self._having(DISAGREES):
            verb = "disagree" if names[1:] else "disagrees"
            faults.append(
                f"{_named_together(names)} {verb} with the rest by more than the errors allow"
            )
        if names := self._having(INACCURATE):
            faults.append(f"{_named_together(names)} did not reach rtol {self.rtol:g}")
        if not self.passed:
            vacuous = f"fewer than two equations reach rtol {self.rtol:g}, which is too few"
            return f"FAILED: {'; '.join(faults) or vacuous}."
        text = "Passed: all values agree within their errors."
        if names := self._having(LOSES_DIGITS):
            text += (
                f" Because of rounding, {_named_together(names)} cannot reach rtol {self.rtol:g}."
                " The others confirm the factor to that accuracy."
            )
        return text

    @property
    def reference_text(self) -> str | None:
        """The reference to its `digits` digits, or None."""
        if self.reference is None:
            return None
        from mpmath import nstr

        return str(nstr(self.reference, self.digits, strip_zeros=False))

    def factor_table(self) -> Cells:
        """Return the routes to γM as text."""
        rows = [[str(r.equation), *describe(r.equation or 0), *r.cells()] for r in self.rows]
        rows.append(["solver", "in normal scores", "", *self.engine.cells()])
        return ["equation", "integral of", "variables", "γM", "error", "status"], rows

    def forms_table(self) -> Cells:
        """Return, for each convolution form, the worst that it did at any of the loads."""
        points = [(*point.rows, point.engine) for point in self.forms]
        medians = [statistics.median(row.value for row in point) for point in points]
        ranks, rows = [AGREES, LOSES_DIGITS, INACCURATE, DISAGREES], []
        labels = [*FORMS.items(), ("solver", "its table")]
        for label, found in zip(labels, zip(*points, strict=True), strict=True):
            gap = max(abs(row.value - median) for row, median in zip(found, medians, strict=True))
            error = max(row.error for row in found)
            status = max((row.status for row in found), key=ranks.index)
            rows.append([*map(str, label), error_text(gap), error_text(error), status])
        return ["form", "integral of", "distance from the median", "error", "status"], rows

    def _csv_table(self) -> Table:
        rows = [vars(row) for row in self.rows] + [vars(self.engine) | {"equation": "engine"}]
        if self.reference is not None:
            rows.append({"equation": "reference", "value": self.reference_text})
        return Table((), rows, csv=["equation", "value", "error", "status"])

    def document(self) -> Document:
        factor, full = self.factor, self.factor.full_period
        names = ("passed", "verdict", "culprits", "rows", "engine", "forms", "rtol", "digits")
        forms = f"The combined load by forms 13 to 16: the worst at {len(self.forms)} values of x"
        # The reference is text, since a reader of JSON would round a number to a float.
        reference = self.reference_text
        parts: list[Part | None] = [
            data(**{name: getattr(self, name) for name in names}, reference=reference),
            data(full_period=full and full.figures()),
            _table(self.factor_table(), 3, "The material factor"),
            field("Spread of the six equations", error_text(self.spread), spread=self.spread),
            field(f"Reference by mpmath, {self.digits} digits", reference) if reference else None,
            Paragraph(_SCOPE),
            _table(self.forms_table(), 2, forms) if self.forms else Paragraph(_NO_FORMS),
            self._csv_table(),
        ]
        conclusion = [self.verdict, factor.headline()]
        document = factor.described("Cross-check of a material factor", conclusion, parts)
        return dataclasses.replace(document, warnings=self.warnings)

    def __repr__(self) -> str:
        return str(self)


def _check_forms(s: SituationModel, rtol: float) -> tuple[ConvolutionCheck, ...]:
    gk, qk = map(float, s.characteristic_loads)
    permanent, variable = gk * s.variables.permanent, qk * s.variables.variable
    if s.dependent or not (gk and qk) or permanent.basics & variable.basics:
        return ()
    total = s.load if s.load_model is None else permanent + variable
    return check_sum(permanent.law, variable.law, total.law, rtol)


def cross_check(
    s: SituationModel, target: Target, wanted: Tolerances, digits: int | None
) -> CrossCheck:
    """Solve one situation by every route. With `digits`, the mpmath reference joins in."""
    member, reference, trusted, rtol = member_of(s), None, None, wanted.aim
    factor = result_for(MaterialFactor(wanted), s, None, target, SweepOptions())
    if digits is not None:
        from convsf.verification.reference import checked_digits, reference_factor

        digits = checked_digits(digits)
        reference = reference_factor(s, target, digits)
        trusted = float(reference), factor.value * (10.0**-digits + EPS)
    *rows, engine = check_factor(member, target, rtol, (factor.value, factor.error), trusted)
    forms, years = _check_forms(s, rtol), float(s.load_years)
    return CrossCheck(
        tuple(rows), engine, forms, target, years, rtol, digits, reference, factor=factor
    )
