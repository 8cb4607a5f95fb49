"""What the results of EN 1990:2002, D7 and D8, have in common, and their one layout."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from convsf.codes import exact
from convsf.codes.annex_d_fractiles import TABLE_BETA
from convsf.codes.annex_d_normality import Normality
from convsf.codes.annex_d_specimens import Specimens
from convsf.codes.exact import number_text
from convsf.document import (
    Column,
    Document,
    Field,
    Paragraph,
    Result,
    Section,
    Source,
    Table,
    data,
    field,
)
from convsf.model.words import sources_of, warnings_of

# Few tests easily scatter less than what they sample. This is a customary lower limit of an
# estimated CoV. It was not confirmed in a standard's text, so it is only shown beside the result.
COV_FLOOR = 0.10
_SOURCE = Source(
    "The method: EN 1990:2002, Annex D, from transcriptions of its tables and Feiri et al. (2026)",
    second_hand=True,
)
_LABELS = {
    "characteristic": "characteristic value",
    "design": "design value",
    "gamma_m": "partial factor",
    "corrected_gamma_m": "factor on the nominal value",
}


def floor_warning(
    name: str, cov: float, n: int, characteristic: float, design: float | None
) -> str:
    """Say what the values are if a small estimated CoV is raised to `COV_FLOOR`."""
    values = f"the characteristic value is {characteristic:.4g}"
    values += f" and the design value {design:.4g}" if design else ""
    return (
        f"The {name} of {cov:.3g} is estimated from {n} tests, and the real scatter may be larger. "
        f"With a lower limit of {COV_FLOOR:.2f} on it, {values}."
    )


def recorded(inputs: Mapping[str, Any], notes: Sequence[str]) -> dict[str, Any]:
    """Return the fields of `AnnexDResult` that follow from a function's arguments."""
    given = {name: value for name, value in inputs.items() if value is not None}
    target = None
    if "beta" in given:
        given["beta"], target = exact.read_beta(given["beta"])
    variables = given.get("variables", {}).values()
    warnings = (*notes, *exact.target_warnings(target), *warnings_of(*variables))
    return {"inputs": given, "warnings": warnings, "_sources": sources_of(*variables, target)}


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnexDResult(Result):
    """Values from tests. `specimens` says which rows of a file they are from, if they are."""

    floor_characteristic: float | None = None
    floor_design: float | None = None
    inputs: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    specimens: Specimens | None = dataclasses.field(default=None, repr=False)
    _sources: tuple[Source, ...] = dataclasses.field(default=(), repr=False)

    if TYPE_CHECKING:  # each result has these as fields, in its own order
        n: int
        k_n: float
        k_dn: float | None
        characteristic: float
        design: float | None
        gamma_m: float | None
        normality: Normality | None

    def _conclusion(self, exact_design: float | None) -> str:
        text = f"By Annex D, the characteristic value is {number_text(self.characteristic)}"
        if self.design is None:
            return f"{text}. There is no design value."
        text += f" and the design value is {number_text(self.design)}."
        if exact_design and exact_design < 0.99 * self.design:  # by more than a reader would round
            text += f" The exact design value is lower: {number_text(exact_design)}."
        return text

    def _document(
        self,
        title: str,
        equation: str,
        exact_values: Mapping[str, float | None],
        *,
        statistics: Sequence[Field | None],
        inputs: Sequence[Field],
        assumptions: Sequence[str],
        relative_error: float = 0.0,
        scope: Sequence[str] = (),
        explanations: Sequence[str] = (),
    ) -> Document:
        rows = [
            {"quantity": key, "annex_d": getattr(self, key), "exact": value}
            for key, value in exact_values.items()
        ]
        columns = [
            Column("", lambda row: _LABELS[row["quantity"]], numeric=False),
            Column("Annex D", lambda row: number_text(row["annex_d"])),
            Column(
                "exact", lambda row: number_text(row["exact"], relative_error * (row["exact"] or 0))
            ),
        ]
        floors = {}
        if self.floor_characteristic is not None:
            floors = {key: getattr(self, f"floor_{key}") for key in ("characteristic", "design")}
            raised = {key: number_text(value) for key, value in floors.items()}
            heading = f"Annex D with a CoV of {COV_FLOOR:.2f}"
            columns.append(Column(heading, lambda row: raised.get(row["quantity"], "")))
        factors = ", ".join(f"{k:.3f}" if k else "none" for k in (self.k_n, self.k_dn))
        check = str(self.normality or "none: it needs 4 tests that differ")
        fields = [
            field("tests", str(self.n), n=self.n),
            *statistics,
            field("k_n, k_d,n", factors, k_n=self.k_n, k_dn=self.k_dn),
            field("check of the distribution", check),
        ]

        def plain_rows(values: Mapping[str, Any], prefix: str = "") -> list[dict[str, Any]]:
            return [{"quantity": prefix + key, "annex_d": x} for key, x in values.items()]

        listed = [row for each in fields if each for row in plain_rows(each.entries)]
        target = (
            f"β = {self.inputs.get('beta', TABLE_BETA):g}, αR = {self.inputs.get('alpha', 0.8):g}"
        )
        if "beta" not in self.inputs:
            target += "; k_d,n as in Table D2"
        read = self.specimens
        return Document(
            title,
            [
                self._conclusion(exact_values["design"]),
                *([read.selection] if read and read.selection else []),
                *scope,
            ],
            [
                data(**exact.entries(self, "results", "measured", "predicted", "specimens")),
                Table(columns, rows),
                Table((), [*listed, *rows, *plain_rows(floors, "floor_")], csv=list(rows[0])),
                *map(Paragraph, explanations),
                Section("Statistics", fields),
                Section(
                    "Inputs", [*(read.fields() if read else ()), field("target", target), *inputs]
                ),
                Section("Assumptions", [Paragraph(text) for text in assumptions]),
            ],
            self.warnings,
            [_SOURCE, *([read.source] if read else ()), *self._sources],
            equation,
        )
