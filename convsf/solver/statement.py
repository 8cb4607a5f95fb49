"""What a result says of its limit state: the inputs, the assumptions, and a doubt about units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.model.limit_state import LimitStateModel
from convsf.numerics.arrays import quiet
from convsf.solver.life import results as life
from convsf.solver.results import (
    Statement,
)
from convsf.solver.structure import sides

# No structure is designed with a resistance so many times its load, while the common mistakes of
# unit, such as kg for kN, are factors of about 100 or more.
_UNLIKELY_RATIO = 30.0
_DRAWS = 32
SEPARATE = "Separate variables are independent."


def _typical_size(variable: Distribution) -> float:
    """Return the largest size that a variable has in a few ordinary draws."""
    space = Variables(variables_of([variable], lambda _: False))
    scores = np.random.default_rng(0).standard_normal((_DRAWS, len(space.variables)))
    return float(np.fmax.reduce(np.abs(space.of_scores(variable)(scores))))


@dataclass(frozen=True, kw_only=True)
class JudgedStatement(Statement):
    """A statement that also questions the sizes of a margin's two sides."""

    compared: tuple[Distribution, Distribution] | None = None

    @quiet
    def warnings(self) -> tuple[str, ...]:
        load, resistance = map(_typical_size, self.compared) if self.compared else (0.0, 0.0)
        ratio = resistance / load if load and resistance else 1.0
        if not (ratio > _UNLIKELY_RATIO or ratio < 1 / _UNLIKELY_RATIO):
            return super().warnings()
        times = float(f"{max(ratio, 1 / ratio):.2g}")
        larger, smaller = ("resistance", "load") if ratio > 1 else ("load", "resistance")
        question = (
            f"The {larger} is about {times:,.0f} times the {smaller}. Check that both are in the "
            "same unit."
        )
        return (question, *super().warnings())


def statement_of(model: LimitStateModel, rtol: float | None = None) -> Statement:
    """Return what every result of a limit state says of its model."""

    def text(definition: Any, variable: Distribution | None) -> str | None:
        return definition and (getattr(definition, "text", None) or repr(variable))

    inputs: dict[str, Any] = {"margin": text(model.definition, model.margin)}
    inputs |= life.inputs_of(model)
    correlated = [
        f"{a} and {b} have the correlation {rho:g}." for (a, b), rho in model.pairs.items()
    ]
    if correlated:
        correlated.append("Correlations are Pearson's, under a Gaussian copula (the Nataf model).")
    return JudgedStatement(
        inputs=inputs,
        variables={**model.values, **{name: str(each) for name, each in model.formulas.items()}},
        assumptions=(
            *correlated,
            "Other variables are independent." if correlated else SEPARATE,
            *life.assumptions_of(model),
        ),
        equation=life.equation_of(model),
        rtol=rtol,
        compared=None if model.margin.node.function else sides(model.margin),
    )
