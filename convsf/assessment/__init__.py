"""Assessment of a structure: proof load, snow removal, service life and two variable loads."""

from convsf.assessment.life import ServiceLife, service_life
from convsf.assessment.proof import ProofLoad, SurvivedLoad, proof_load, proof_load_reliability
from convsf.assessment.snow import SnowPlan, SnowRemoval, snow_removal, snow_removal_reliability
from convsf.assessment.two_loads import CombinationFactor, combination_factor, combined_maximum

__all__ = [
    "CombinationFactor",
    "ProofLoad",
    "ServiceLife",
    "SnowPlan",
    "SnowRemoval",
    "SurvivedLoad",
    "combination_factor",
    "combined_maximum",
    "proof_load",
    "proof_load_reliability",
    "service_life",
    "snow_removal",
    "snow_removal_reliability",
]
