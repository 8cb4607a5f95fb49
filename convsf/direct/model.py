"""The model of a design situation: its fields, its variables, and its load and resistance."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from convsf import checks
from convsf.direct import fields, rules
from convsf.errors import InputError
from convsf.model import Constant, Distribution, Gumbel, Lognormal, Normal, dependent_sum
from convsf.model.families import GUMBEL_SCALE
from convsf.model.periods import independent_values
from convsf.numerics.arrays import Array
from convsf.numerics.caching import cached_property

DEFAULT_LOAD_YEARS = 5  # against a target of 50 years, as in Poutanen et al. (2021)
# Every characteristic value is 1: the mean of the permanent load, and these fractiles.
_MATERIAL_FRACTILE = 0.05
_VARIABLE_FRACTILE = 0.98
MATERIAL_SCORE = float(special.ndtri(_MATERIAL_FRACTILE))
VARIABLE_VARIATE = -math.log(-math.log(_VARIABLE_FRACTILE))  # Gumbel's reduced variate


class SituationVariables(NamedTuple):
    """The variables of one situation. `variable` is the maximum over the load period."""

    permanent: Distribution
    variable: Distribution
    material: Distribution
    resistance_model: Distribution | None
    load_model: Distribution | None


def _named(variable: Distribution, name: str) -> Distribution:
    return variable if variable.name else variable.named(name)


def annual_mean(cov: Any) -> Any:
    """Return the mean of one year's Gumbel load whose characteristic value is 1."""
    return 1 / (1 + GUMBEL_SCALE * cov * (VARIABLE_VARIATE - np.euler_gamma))


@dataclass(frozen=True, kw_only=True, repr=False)
class SituationModel:
    """The data of a `DesignSituation`, which describes the fields and adds the calculations."""

    material_cov: Any = None
    load_ratio: Any
    load_years: Any = DEFAULT_LOAD_YEARS
    permanent_cov: Any = 0.1
    variable_cov: Any = 0.4
    gamma_g: Any = 1.35
    gamma_q: Any = 1.5
    rule: str = "8.12"
    psi0: Any = 0.7
    xi: Any = 0.85
    ratio_basis: str = "characteristic"
    dependent: bool = False
    material: Distribution | None = None
    permanent: Distribution | None = None
    variable: Distribution | None = None
    resistance_model: Distribution | None = None
    load_model: Distribution | None = None

    def __post_init__(self) -> None:
        self.__dict__.update(fields.checked(self.__dict__, SituationModel))

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        replaced = {f"{name}_cov" for name, value in given.items() if value is not None}
        shown = (f"{k}={v!r}" for k, v in given.items() if v is not None and k not in replaced)
        return f"DesignSituation({', '.join(shown)})"

    @property
    def distributions(self) -> list[Distribution]:
        """The variables that were given as distributions."""
        given = (getattr(self, name) for name in fields.DISTRIBUTIONS)
        return [each for each in given if each is not None]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the fields broadcast to; () for one case."""
        return self.__dict__["_shape"]

    @property
    def arrays(self) -> dict[str, Array]:
        """The fields that are arrays."""
        return {name: getattr(self, name) for name in self.__dict__["_arrays"]}

    def with_arrays(self, change: Callable[[Array], Any]) -> Self:
        """Return the situation with `change` applied to each field that is an array."""
        return dataclasses.replace(self, **{name: change(x) for name, x in self.arrays.items()})

    def case(self, index: Any) -> Self:
        """Return the situation at an index of `shape`."""
        return self.with_arrays(lambda array: np.broadcast_to(array, self.shape)[index])

    @property
    def load_count(self) -> Any:
        """How many independent values the variable load has in `load_years`."""
        years = self.load_years
        return years if self.variable is None else independent_values(self.variable, years)

    @property
    def characteristic_loads(self) -> tuple[Any, Any]:
        """Gk and Qk, which sum to 1."""
        gk, qk = 1 - self.load_ratio, self.load_ratio
        if self.ratio_basis == "characteristic":
            return gk, qk
        if self.ratio_basis == "design":
            gk, qk = gk / self.gamma_g, qk / self.gamma_q
        else:
            for name, load in (("permanent", self.permanent), ("variable", self.variable)):
                if load is not None and not 0 < load.mean < math.inf:
                    raise InputError(
                        f"`ratio_basis='mean'` needs a {name} load with a mean above 0"
                    )
            gk = gk / (self.permanent.mean if self.permanent else 1.0)
            qk = qk / (self.variable.mean if self.variable else annual_mean(self.variable_cov))
        return gk / (gk + qk), qk / (gk + qk)

    @property
    def design_load(self) -> Any:
        """Ed, by the rule."""
        gk, qk = self.characteristic_loads
        return rules.design_load(self.rule, gk, qk, self.gamma_g, self.gamma_q, self.psi0, self.xi)

    @property
    def kink(self) -> float | None:
        """The load ratio at which the rule's other expression begins to govern, if it has two."""
        gk, qk = dataclasses.replace(self, load_ratio=0.5).characteristic_loads
        branches = rules.branches(self.rule, self.psi0, self.xi)
        permanent = (branches[0][0] - branches[-1][0]) * self.gamma_g * gk
        variable = (branches[-1][1] - branches[0][1]) * self.gamma_q * qk
        return permanent / (permanent + variable) if permanent > 0 and variable > 0 else None

    def single(self) -> Self:
        """Return the situation, unless it holds arrays."""
        if self.shape:
            raise InputError(
                f"this takes one situation, not an array of shape {self.shape}: use .case(index)"
            )
        return self

    @cached_property
    def variables(self) -> SituationVariables:
        """The distributions of G, of Q over the load period, of M, and of θR and θE or None."""
        permanent, annual, material = self.single().permanent, self.variable, self.material
        if permanent is None:
            permanent = Normal(1.0, cov=self.permanent_cov) if self.permanent_cov else Constant(1.0)
        if annual is None:
            annual = Constant(1.0)
            if self.variable_cov:
                annual = Gumbel.from_fractile(1.0, _VARIABLE_FRACTILE, cov=self.variable_cov)
        if material is None:
            material = Lognormal.from_fractile(1.0, _MATERIAL_FRACTILE, cov=self.material_cov)
        variable = annual if self.load_years == 1 else annual.maximum(self.load_years)
        return SituationVariables(
            _named(permanent, "permanent load"),
            _named(variable, annual.name or "variable load"),
            _named(material, "material"),
            self.resistance_model and _named(self.resistance_model, "resistance model"),
            self.load_model and _named(self.load_model, "load model"),
        )

    @cached_property
    def load(self) -> Distribution:
        """The combined load θE·(Gk·G + Qk·Q), equations 13 to 17."""
        permanent, variable, _, _, load_model = self.variables
        gk, qk = self.characteristic_loads
        loads = gk * permanent, qk * variable
        combined = dependent_sum(*loads) if self.dependent else loads[0] + loads[1]
        return combined if load_model is None else load_model * combined

    @cached_property
    def strength(self) -> Distribution:
        """The material with its model factor, θR·M."""
        _, _, material, resistance_model, _ = self.variables
        return material if resistance_model is None else resistance_model * material

    def resistance(self, gamma_m: float) -> Distribution:
        """Return the resistance γM·Ed·θR·M of the member that is designed with `gamma_m`."""
        return self.strength * (checks.positive("gamma_m", gamma_m) * self.design_load)
