"""A situation whose resistance has corners, or uses a variable twice, against independent loads.

The resistance is reduced to a short Gauss rule, and the loads to one table. Neither depends on z,
so Pf is a sum of a few terms. Situations with the same geometry or the same loads share them.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from convsf.calibration.situations.margins import Sides
from convsf.laws.accuracy import Accuracy
from convsf.laws.base import Law
from convsf.model import Distribution
from convsf.model.evaluation import limits
from convsf.numerics.arrays import Array
from convsf.solver.cuts.law_rule import LawRule, law_rules
from convsf.solver.structure import convolvable

_SHARE = 0.3  # of the tolerance, for the rule and for the table
_LOOSEST = 1e-7  # the factors' five digits need this, and it costs little
_DIFFERENCE_MARGIN = 4.0  # on the difference of the two rules, as in the solver's own product rule
_LEAST_PF = 1e-12  # that the table is made for; a smaller one goes to the dispatcher


def _factors(product: Distribution) -> list[Distribution]:
    if product.node.kind != "*":
        return [product]
    return [factor for part in product.node.operands for factor in _factors(part)]


class RuledSituation(NamedTuple):
    """Failure is load > scale·z^power·resistance."""

    load: Law
    rules: tuple[LawRule, LawRule]
    scale: float
    power: float

    @classmethod
    def of(cls, sides: Sides, rtol: float, kept: dict[Any, Any]) -> "RuledSituation | None":
        """Return the situation, if it suits. `kept` holds the rules and tables made so far."""
        load, rest, rtol = sides.load, list[Distribution](), _SHARE * min(rtol, _LOOSEST)
        factors = _factors(sides.resistance)
        uses = Counter(basic for factor in factors for basic in factor.basics)
        # A model uncertainty is moved to the loads. That saves an axis, and smooths the integrand.
        for factor in factors:
            alone = all(uses[basic] == 1 for basic in factor.basics)
            if alone and limits(factor)[0] >= 0 and convolvable(factor) and factor.law.smooth:
                load = load / factor
            else:
                rest.append(factor)
        if not rest or not convolvable(load) or not load.law.smooth:
            return None
        resistance = math.prod(rest[1:], start=rest[0])
        if (key := ("rules", resistance.key, rtol)) not in kept:
            kept[key] = law_rules(resistance, rtol)
        law = kept.setdefault(("law", load.key), load.law).at_accuracy(Accuracy.of(rtol, _LEAST_PF))
        return kept[key] and cls(law, kept[key], sides.scale, sides.power)

    def probabilities(self, z: Array) -> tuple[Array, Array]:
        """Return Pf at each z, and its error."""
        rough, fine = self.rules
        # Where the load scatters little, the rules' difference swings with z from node to node, and
        # may be 0 by chance. So it is also taken a quarter of the way to the next node.
        first = rough.values.size
        shift = (rough.values[first // 2] / rough.values[first // 2 - 1]) ** 0.25
        scales = np.outer([1.0, shift], self.scale * z**self.power)
        values = scales[..., None] * np.append(rough.values, fine.values)
        p, error = (x.reshape(values.shape) for x in self.load.tail_and_error(values.ravel(), -1.0))
        terms = p[..., first:] * fine.weights
        pf, shifted = terms.sum(axis=2)
        here, there = np.abs(p[..., :first] @ rough.weights - [pf, shifted])
        difference = np.fmax(here, there * pf / shifted)
        # Both rules end at about the same score, so their difference misses what lies beyond it.
        # All of that may fail, and the lowest node stands for too few points to be trusted.
        shared = fine.error * pf + fine.unseen + terms[0, :, 0]
        return pf, shared + _DIFFERENCE_MARGIN * difference + error[0, :, first:] @ fine.weights
