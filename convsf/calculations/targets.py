"""The inputs that give a target reliability."""

from typing import Any

from convsf import checks
from convsf.calculations.declaration import Declaration
from convsf.calculations.inputs import choice, number
from convsf.errors import InputError
from convsf.library.typed import as_target
from convsf.model.target import DEFAULT_TARGET, INDEX, Target

PUBLISHED = choice("Published target", {}, "A name such as en1990_cc2.", models=["target"])


class Targeted(Declaration):
    """A target over a period."""

    beta: float | None = number(
        "β", "The target over `target_years`.", blank="4.7 a year", check=INDEX
    )
    pf: float | None = number("Pf", "The target, in place of `beta`.", check=checks.probability)
    annual_beta: float | None = number(
        "β for one year", "It is taken over `target_years`.", check=INDEX
    )
    target_years: float | None = number(
        "Period of the target", unit="years", blank="50, or as published", check=checks.positive
    )
    target: Target | str | None = PUBLISHED

    def goal(self, years: float | None = None) -> Target:
        """Return the target. `years` is its period, if that is not given."""
        self.require_one("beta", "pf", "annual_beta", "target")
        years = self.target_years or years
        if self.target is not None:
            if isinstance(self.target, str) and years:
                return as_target("target", f"{self.target}:years={float(years)!r}")
            target = as_target("target", self.target)
            return target.over(years or target.years)
        years = years or DEFAULT_TARGET.years
        if self.annual_beta is not None:
            try:
                return as_target("target", Target(beta=self.annual_beta, years=1).over(years))
            except InputError as error:
                raise InputError(f"`annual_beta={self.annual_beta:g}`: {error}") from None
        if self.given("beta", "pf"):
            return as_target("target", Target(beta=self.beta, pf=self.pf, years=years))
        return DEFAULT_TARGET.over(years)


class Indexed(Declaration):
    """A target with no period of its own, as the codes' closed forms take it."""

    beta: float | None = number("Target β", default=3.8)
    target: Target | str | None = PUBLISHED

    def goal(self) -> dict[str, Any]:
        """Return the argument `beta`, if a target is given."""
        self.require_one("beta", "target")
        if self.target is None:
            return self.given("beta")
        return {"beta": as_target("target", self.target)}
