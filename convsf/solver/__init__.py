"""A model and a tolerance in; the failure probability and its error out."""

from convsf.solver.life.results import LifeReliability, LifeValue
from convsf.solver.public import failure_probability, reliability, required_factor, required_value
from convsf.solver.results import Factor, Reliability

__all__ = [
    "Factor",
    "LifeReliability",
    "LifeValue",
    "Reliability",
    "failure_probability",
    "reliability",
    "required_factor",
    "required_value",
]
