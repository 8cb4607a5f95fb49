"""The test load that reaches a target, or the reliability after a test."""

from collections.abc import Sequence
from typing import Any

from convsf import checks
from convsf.assessment import proof_load, proof_load_reliability
from convsf.calculations.declaration import DataFile
from convsf.calculations.inputs import data_file, distribution, number, numbers
from convsf.calculations.measurements import ANY_TABLE, RECORD, fitted
from convsf.calculations.shared import UNCERTAINTIES, VARIABLE_LOADS
from convsf.calculations.structure import LOAD_UNIT, Structure, Variable
from convsf.calculations.table_result import BETA, VERDICTS, Figure
from convsf.fitting import Fit

_OUTCOMES = {"not needed": "no test is needed, as it stands", "not enough": "NO test is enough"}


class ProofLoad(Structure):
    """The test load goes on top of the permanent load.

    Give all loads and the resistance in one unit. Without a resistance, the structure is taken to
    be only as strong as the test shows.

    Examples:
      convsf proof-load --variable gumbel:mean=60,cov=0.25 --resistance lognormal:mean=200,cov=0.2
      convsf proof-load --annual-variable gumbel:mean=30,cov=0.3 --load 140 --plot test.png
      convsf proof-load --data moments.csv --tests cores.csv --capacity 8 --survived-years 40
    """

    figures = (
        Figure("value", "test load ({unit})", "error", "up", plotted=True),
        BETA,
        Figure("before.beta", "β with no test", "before.beta_error"),
        Figure("pf_during_test", "chance of breaking", "pf_during_test_error", "up", plotted=True),
        Figure("outcome", "outcome", words=_OUTCOMES),
        Figure("meets_target", "verdict", words=VERDICTS),
    )

    variable: Variable = distribution(
        "Largest variable load in the target's period", unit=LOAD_UNIT, models=VARIABLE_LOADS
    )
    annual_variable: Variable = distribution(
        "Largest variable load of one year", unit=LOAD_UNIT, models=VARIABLE_LOADS
    )
    data: DataFile | None = data_file(
        "Record of the variable load", ANY_TABLE, parts=RECORD, argument="annual_variable"
    )
    load_model: Variable = distribution(
        "Model uncertainty of the variable load",
        "It is the same in each year.",
        models=UNCERTAINTIES,
        blank="none",
    )
    survived_years: float | None = number(
        "Time for which it has carried the same loads",
        unit="years",
        default=0,
        check=checks.non_negative,
    )
    test_uncertainty: Variable = distribution(
        "Uncertainty of the test load's effect",
        "The true effect over the nominal one.",
        models=UNCERTAINTIES,
        blank="none",
    )
    steps: Sequence[float] | None = numbers(
        "Loads at which the test stops on its way",
        "Each gets its chance of breaking the structure.",
        unit=LOAD_UNIT,
        blank="none",
    )
    load: float | None = number(
        "Test load", "Find β after it was survived.", unit=LOAD_UNIT, check=checks.non_negative
    )

    def files_fitted(self) -> dict[str, Fit]:
        self.require_one("variable", "annual_variable", "data", needed=True)
        return super().files_fitted() | ({"data": fitted("data", self.data)} if self.data else {})

    def assessed(self, model: dict[str, Any], record: Fit | None) -> Any:
        if record is not None:
            model["annual_variable"] = record
        return proof_load(**model) if self.load is None else proof_load_reliability(**model)
