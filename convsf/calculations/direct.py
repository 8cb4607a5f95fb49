"""The calculations of a design situation."""

from collections.abc import Sequence
from typing import Any

from convsf import checks, direct, solver
from convsf.calculations.declaration import DataFile, Declaration, Solved
from convsf.calculations.inputs import choice, data_file, distribution, number, numbers, tick, whole
from convsf.calculations.shared import (
    FILE_FORMAT,
    PERMANENT_LOADS,
    RULES,
    STRENGTHS,
    UNCERTAINTIES,
    VARIABLE_LOADS,
    WORKERS,
    Compared,
)
from convsf.calculations.table import Tabled
from convsf.calculations.table_result import BETA, PF, VERDICTS, Figure
from convsf.calculations.targets import Targeted
from convsf.direct.unknowns import LoadFactor, factor_sought, require_not_given
from convsf.document import Result
from convsf.errors import AccuracyError, InputError
from convsf.library.typed import as_variable
from convsf.model import Distribution
from convsf.numerics.chunks import Progress

Variable = Distribution | float | str | None
_FACTORS = {"material": "γM", "variable": "γQ", "permanent": "γG"}
_SCALED = "Scale it so that its characteristic value is 1."
_BASES = {name: f"{name.title()} values" for name in ("characteristic", "design", "mean")}
_OVER_FULL_PERIOD = {False: "target NOT met with the load of its full period"}
_GAMMA_M = number("γM", "Needed to find a load factor.", blank="none", check=checks.positive)


class Loads(Declaration):
    """A design situation, but for its material and its load ratio."""

    load_years: float | None = number(
        "Period of the largest variable load", unit="years", default=5, check=checks.positive
    )
    permanent_cov: float | None = number(
        "CoV of the permanent load", default=0.1, check=checks.cov_or_zero
    )
    variable_cov: float | None = number(
        "CoV of one year's variable load", default=0.4, check=checks.cov_or_zero
    )
    rule: str | None = choice("Rule of EN 1990", RULES, default="8.12")
    gamma_g: float | None = number("γG", default=1.35, check=checks.positive)
    gamma_q: float | None = number("γQ", default=1.5, check=checks.positive)
    psi0: float | None = number("ψ0", "For rule 8.13.", default=0.7, check=checks.share)
    xi: float | None = number("ξ", "For rules 8.13 and 8.14.", default=0.85)
    ratio_basis: str | None = choice("The load ratio is of", _BASES, default="characteristic")
    dependent: bool | None = tick("Take both loads at the same fractile")
    permanent: Variable = distribution(
        "Permanent load", _SCALED, models=PERMANENT_LOADS, blank="normal, with its CoV"
    )
    variable: Variable = distribution(
        "One year's variable load", _SCALED, models=VARIABLE_LOADS, blank="Gumbel, with its CoV"
    )
    resistance_model: Variable = distribution(
        "Model uncertainty of the resistance", models=UNCERTAINTIES, blank="none"
    )
    load_model: Variable = distribution(
        "Model uncertainty of the load effect", models=UNCERTAINTIES, blank="none"
    )

    def arguments(self, *more: str) -> dict[str, Any]:
        """Return the arguments of `DesignSituation` that are given, with `more` of them."""
        given = self.given(Loads, *more)
        for name in given:
            if f"{name}_cov" in given:
                raise InputError(f"give `{name}` or `{name}_cov`, not both")
        return given


class Situation(Declaration):
    """The material and the load ratio of one design situation."""

    material_cov: float | None = number(
        "CoV of the material", "0.1 for steel, 0.2 for timber, 0.3 for concrete.", check=checks.cov
    )
    material: Variable = distribution(
        "Strength", f"In place of `material_cov`. {_SCALED}", models=STRENGTHS
    )
    load_ratio: float | None = number(
        "Load ratio", "The variable load's share of the whole load.", check=checks.share
    )


class _OfSituation(Situation, Loads, Targeted, Solved):
    def asked(self) -> dict[str, Any]:
        return self.arguments(*Situation.options())

    def situation(self) -> direct.DesignSituation:
        if self.load_ratio is None and self.given("material", "material_cov"):
            raise InputError("give `load_ratio`: 0 is permanent load alone, 1 variable load alone")
        absent: dict[str, Any] = {"load_ratio": None}  # so that the material is asked for first
        return direct.DesignSituation(**absent | self.asked())


class _OrOwnModel(_OfSituation):
    load: Variable = distribution(
        "Load", "Any load, in place of a design situation.", models=PERMANENT_LOADS + VARIABLE_LOADS
    )
    resistance: Variable = distribution("Resistance", "It carries `load`.", models=STRENGTHS)

    def own_model(self, *clashing: str) -> tuple[Distribution, Distribution] | None:
        """Return the load and the resistance, if they are given in place of a situation."""
        if not self.given("load", "resistance"):
            return None
        for name in self.asked() | self.given(*clashing):
            raise InputError(f"`{name}` does not go with `load` and `resistance`")
        if self.load is None or self.resistance is None:
            raise InputError("give both `load` and `resistance`; either may be a plain number")
        return as_variable("load", self.load), as_variable("resistance", self.resistance)


class Factor(_OrOwnModel):
    """Give --material-cov and --load-ratio; all else has the defaults of Poutanen et al. (2021).

    That includes a 5-year load against a 50-year target, so the factor for the 50-year load is
    shown as well.

    Examples:
      convsf factor --material-cov 0.1 --load-ratio 0.5
      convsf factor --material-cov 0.2 --load-ratio 0.5 --load-years 50 --beta 3.8 --rule 8.13
      convsf factor --material-cov 0.1 --load-ratio 1 --solve variable --gamma-m 1.0
      convsf factor --material weibull:value=1,fractile=0.05,cov=0.2 --load-ratio 0.5
      convsf factor --load gumbel:mean=150,cov=0.2 --resistance lognormal:mean=300,cov=0.1
      convsf factor --table cases.csv --csv > factors.csv
    """

    outputs = ("csv", "plot", "xlsx")

    solve: str | None = choice("Factor to find", _FACTORS, default="material")
    gamma_m: float | None = _GAMMA_M
    equation: int | None = whole(
        "Equation", "Solve this one of equations 7 to 12 as it is written.", blank="none"
    )
    table: DataFile | None = data_file(
        "Table of situations",
        "A CSV or .xlsx file with one in each row, and columns such as material_cov.",
        blank="none",
        parts=FILE_FORMAT,
    )
    workers: int | None = WORKERS

    def run(self, progress: Progress = None) -> Result:
        self.require_with("workers", "table")
        rtol, target = self.given("rtol"), self.goal()
        unknown = factor_sought(self.solve or "material", checks.DEFAULT_RTOL, self.equation)
        load_sought = ["solve"] if isinstance(unknown, LoadFactor) else []
        if model := self.own_model(*load_sought, "gamma_m", "equation", "table"):
            return solver.required_factor(*model, target, **rtol)
        if self.table is not None:
            asked = self.asked() | self.given("solve", "gamma_m", "equation", "workers") | rtol
            return self.table.read(
                "table", direct.factor_table, target=target, progress=progress, **asked
            )
        require_not_given(unknown, self.as_options())
        situation = self.situation()
        if not isinstance(unknown, LoadFactor):
            return situation.material_factor(target, equation=self.equation, **rtol)
        if self.gamma_m is None:
            needs = f"`solve={unknown.load}` needs the material factor, as in `gamma_m=1.0`"
            raise InputError(needs, path="gamma_m")
        return situation.load_factor(unknown.load, self.gamma_m, target, **rtol)

    def status(self, result: Any) -> int:
        return 0 if self.table is None else 2 if result.bad_rows else int(bool(result.problems))


class Beta(_OrOwnModel, Compared, Tabled):
    """Give a design situation and its --gamma-m, or any --load and --resistance.

    A target does not change β; the output says whether it is reached. --plot draws load and
    resistance.

    Examples:
      convsf beta --material-cov 0.15 --load-ratio 0.5 --gamma-m 1.15
      convsf beta --material-cov 0.15 --load-ratio 0.5 --gamma-m 1.15 --compare --sensitivities
      convsf beta --load "normal:mean=100,cov=0.1 + gumbel:mean=60,cov=0.25" --resistance 300
    """

    figures = (
        *(BETA, PF._replace(plotted=False), Figure("reached", "verdict", words=VERDICTS)),
        Figure("full_period.beta", "β over the full period", "full_period.beta_error"),
        Figure("full_period.reached", "verdict", words=_OVER_FULL_PERIOD),
    )

    gamma_m: float | None = number("γM", "The design's material factor.", check=checks.positive)

    def run_one(self, progress: Progress = None) -> Result:
        self.require_with("seed", "compare")
        rtol, target = self.given("rtol"), self.goal()
        if model := self.own_model("gamma_m"):
            # The default target is for 50 years, and nothing says that this load is.
            stated = target if self.given(Targeted) else None
            result = solver.failure_probability(*model, target=stated, **rtol)
        else:
            situation = self.situation()
            if self.gamma_m is None:
                raise InputError(
                    "give `gamma_m`; to find the one that is needed, use convsf factor"
                )
            try:
                result = situation.reliability(self.gamma_m, target=target, **rtol)
            except AccuracyError as error:  # a factor of 135 makes Pf too small to compute
                for doubt in checks.factor_doubts(**self.given("gamma_g", "gamma_q", "gamma_m")):
                    raise AccuracyError.of(doubt.subject, f"is very large: {error}") from None
                raise
            model = situation.load, situation.resistance(self.gamma_m)
        if not (self.compare or self.sensitivities):
            return result
        from convsf.approximate import compare_methods, sensitivities

        return direct.ComparedReliability(
            result,
            compare_methods(*model, **self.given("seed", "rtol")) if self.compare else None,
            sensitivities(*model, **rtol) if self.sensitivities else None,
        )


class Check(_OfSituation):
    """The equations are two integrands in three scalings, and they share their inputs.

    So they check the integration, but not the model. If the check fails, the verdict names the
    equations that disagree, and the exit code is 1.

    Examples:
      convsf check --material-cov 0.2 --load-ratio 0.5
      convsf check --material-cov 0.2 --load-ratio 0.5 --digits 20
    """

    outputs = ("csv",)

    digits: int | None = whole("Digits of a reference value", "This is slow.", blank="none")

    def run(self, progress: Progress = None) -> Result:
        return self.situation().cross_check(self.goal(), **self.given("rtol", "digits"))

    def status(self, result: Any) -> int:
        return int(not result.passed)


class Curve(Loads, Targeted, Solved):
    """Each material gets a curve: by default steel, timber and concrete (Poutanen et al., 2021).

    Examples:
      convsf curve --plot factors.png
      convsf curve --gamma-m 1.0,1.3,1.4 --plot beta.png
      convsf curve --material-cov 0.08,0.15 --rule 8.13 --points 21 --csv
    """

    outputs = ("csv", "plot")

    material_cov: Sequence[float] | None = numbers(
        "CoVs of the materials", blank="0.1, 0.2, 0.3", check=checks.cov
    )
    material: Sequence[Any] | None = distribution(
        "Strength", f"One for each curve. {_SCALED}", several=True, models=STRENGTHS
    )
    gamma_m: Sequence[float] | None = numbers(
        "γM", "Find β for it. Give one, or one for each curve.", check=checks.positive
    )
    points: int | None = whole("Number of load ratios", "They run from 0 to 1.", default=11)
    load_ratio: Sequence[float] | None = numbers(
        "Load ratios", "In place of `points`.", blank="even steps", check=checks.share
    )

    def run(self, progress: Progress = None) -> Result:
        asked = self.arguments() | self.given_but(Loads, Targeted)
        return direct.load_ratio_curves(target=self.goal(), progress=progress, **asked)


class ServiceLife(_OfSituation):
    """--load-years and the target belong to a life of --target-years, 50 by default.

    For another life the load period is scaled in proportion.

    Examples:
      convsf service-life --material-cov 0.1 --load-ratio 0.5 --years 10,100
      convsf service-life --material-cov 0.2 --load-ratio 0.5 --basis both --plot life.png
      convsf service-life --material-cov 0.1 --load-ratio 0.5 --factor variable --gamma-m 1.0
    """

    outputs = ("csv", "plot")
    _LIVES = (5.0, 10.0, 15.0, 25.0, 50.0, 100.0)

    years: Sequence[float] | None = numbers(
        "Service lives", unit="years", blank="5, 10, 15, 25, 50, 100", check=checks.positive
    )
    basis: str | None = choice(
        "Keep Pf the same over",
        {"life": "The life", "annual": "One year", "both": "Both"},
        default="life",
    )
    factor: str | None = choice("Factor to find", _FACTORS, default="material")
    gamma_m: float | None = _GAMMA_M

    def run(self, progress: Progress = None) -> Result:
        from convsf.assessment import service_life

        factor = checks.choice("factor", self.factor or "material", _FACTORS)
        for name in self.given(
            {"variable": "gamma_q", "permanent": "gamma_g"}.get(factor, "gamma_m")
        ):
            raise InputError.of(name, "is solved for: leave it out, or choose another `factor`")
        asked = self.given_but(Situation, Loads, Targeted, "years")
        return service_life(self.situation(), self.years or self._LIVES, self.goal(), **asked)
