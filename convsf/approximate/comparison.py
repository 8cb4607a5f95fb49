"""FORM, SORM and sampling beside the exact reliability."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

from scipy import special

from convsf.approximate.problem import ApproximatedModel, Named, Pairs, no_condition, solved_problem
from convsf.approximate.result import Approximation, about, exact_entries, exact_line
from convsf.approximate.sampling import SAMPLES, check_sampling, sample
from convsf.approximate.second_order import second_order
from convsf.document import Column, Document, Paragraph, Part, Table, data
from convsf.errors import AccuracyError
from convsf.model.distribution import Distribution
from convsf.model.limit_state import Margin
from convsf.numerics.digits import supported
from convsf.solver import Reliability
from convsf.solver.design_point import design_point

CONFIDENCE = 0.95
_Estimate = tuple[float, tuple[float, float] | None]  # β, and its confidence interval


@dataclass(frozen=True)
class MethodRow:
    """One method's answer. If it has none, `failure` says why and the numbers are None.

    Attributes
    ----------
    method : {"FORM", "SORM", "importance sampling"}
    error : float
        Its β minus the exact β. Above 0 the method is on the unsafe side.
    pf_ratio : float
        Its Pf over the exact Pf.
    beta_interval : tuple of float
        For sampling only, the 95 % confidence interval of β.
    """

    method: str
    beta: float | None = None
    pf: float | None = None
    error: float | None = None
    pf_ratio: float | None = None
    beta_interval: tuple[float, float] | None = None
    failure: str | None = None


def _column(heading: str, key: str, form: str) -> Column:
    return Column(heading, lambda row: "" if row.get(key) is None else format(row[key], form))


_COLUMNS = (
    Column("method", "method", numeric=False),
    Column("β", "beta_text"),
    _column("Pf", "pf", ".3e"),
    _column("error in β", "error", "+z.4f"),
    _column("Pf over the exact Pf", "pf_ratio", "#.3g"),
)


@dataclass(frozen=True)
class Comparison(Approximation):
    """The `exact` reliability, and one of `rows` for each approximate method."""

    exact: Reliability
    rows: tuple[MethodRow, ...]
    samples: int
    seed: int

    def methods(self) -> list[Part]:
        """Return the table of the methods and its remarks, as parts of a document."""
        exact = self.exact
        beta = supported(exact.beta, exact.beta_error, 5)
        rows = [{"method": "exact", "beta_text": beta, "beta": exact.beta, "pf": exact.pf}]
        remarks = ["A method whose error in β is above 0 is on the unsafe side."]
        for row in self.rows:
            rows.append(asdict(row) | {"beta_text": "" if row.failure else f"{row.beta:z.4f}"})
            if row.failure:
                remarks.append(f"{row.method[0].upper()}{row.method[1:]} failed: {row.failure}.")
            elif row.beta_interval:
                low, high = row.beta_interval
                remarks.append(
                    f"The {100 * CONFIDENCE:g} % interval of the sampled β is {low:.4f} to "
                    f"{high:.4f} ({self.samples:,} samples, seed {self.seed})."
                )
        keys = ["method", "beta", "pf", "error", "pf_ratio", "failure"]
        return [Table(_COLUMNS, rows, csv=keys), *map(Paragraph, remarks)]

    def document(self) -> Document:
        numbers = data(
            exact=exact_entries(self.exact), rows=self.rows, samples=self.samples, seed=self.seed
        )
        return self._document(
            "FORM, SORM and sampling beside the exact reliability",
            [exact_line(self.exact)],
            [numbers, *self.methods()],
            "SORM is by Breitung's formula. Each method sees the basic variables of the model.",
        )


def _row(method: str, run: Callable[[], _Estimate], exact: Reliability) -> MethodRow:
    try:
        beta, interval = run()
    except AccuracyError as error:
        return MethodRow(method, failure=str(error))
    pf = float(special.ndtr(-beta))
    return MethodRow(
        method, beta, pf, beta - exact.beta, pf / exact.pf if exact.pf else None, interval
    )


def comparison_of(
    problem: ApproximatedModel, exact: Reliability, samples: int, seed: int
) -> Comparison:
    """Return what `compare_methods` does, for a problem whose exact result is known."""

    def sampled() -> _Estimate:
        result = sample(problem, samples, seed, CONFIDENCE)
        return result.beta, result.beta_interval

    notes: list[str] = []

    def first_order() -> _Estimate:
        point = design_point(problem.state, problem.points)
        notes.extend(f"FORM and SORM: {note}" for note in point.notes)
        return point.beta, None

    runs: dict[str, Callable[[], _Estimate]] = {
        "FORM": first_order,
        "SORM": lambda: (second_order(problem.state, problem.points, "breitung")[0], None),
    }
    if problem.given is None:
        rows = [_row(method, run, exact) for method, run in runs.items()]
    else:
        rows = [MethodRow(method, failure=no_condition("it")) for method in runs]
    rows.append(_row("importance sampling", sampled, exact))
    return Comparison(
        exact, tuple(rows), samples, seed, **about(problem, *exact.warnings, notes=notes)
    )


def compare_methods(
    load: Margin | float,
    resistance: Distribution | float | str | Named | None = None,
    correlation: Pairs | None = None,
    given: Margin | None = None,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    rtol: float | None = None,
    variables: Named | None = None,
    formulas: Mapping[str, str] | None = None,
) -> Comparison:
    """Return the exact β of a model, and each approximate method's error.

    Call it as ``compare_methods(load, resistance)`` or as ``compare_methods(margin, variables)``.
    The methods see the basic variables that the model is built from, as they would in any other
    reliability program. SORM is Breitung's.

    Parameters
    ----------
    load, resistance
        As in `failure_probability`; or a margin and its `variables`, as in `reliability`.
    correlation, given, formulas
        As in `reliability`. With `given`, only sampling has an answer.
    samples, seed : int
        Of the importance sampling.
    rtol : float, optional
        Of the exact Pf, as in `failure_probability` or in `reliability`.
    """
    samples, seed, _ = check_sampling(samples, seed, CONFIDENCE)
    model = {"variables": variables, "correlation": correlation, "formulas": formulas}
    problem, exact = solved_problem(load, resistance, rtol, given=given, **model)
    return comparison_of(problem, exact, samples, seed)
