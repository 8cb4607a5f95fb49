"""Many cases of two loads against a resistance, solved together."""

from convsf.probability.batch.solving import Cases, failure_probabilities, required_factors

__all__ = ["Cases", "failure_probabilities", "required_factors"]
