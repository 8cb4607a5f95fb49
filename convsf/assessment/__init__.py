"""Assessment of a structure: proof load, snow removal, service life and two variable loads."""

from convsf.assessment.proof_calculation import proof_load, proof_load_reliability
from convsf.assessment.proof_results import ProofLoad, SurvivedLoad
from convsf.assessment.service_life_factor import ServiceLife, service_life
from convsf.assessment.snow_calculation import snow_removal, snow_removal_reliability
from convsf.assessment.snow_results import SnowPlan, SnowRemoval
from convsf.assessment.two_loads import CombinationFactor, combination_factor, combined_maximum
from convsf.solver.life.remaining_life import RemainingLife

__all__ = [
    "CombinationFactor",
    "ProofLoad",
    "RemainingLife",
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
