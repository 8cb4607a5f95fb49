"""kmod: the share of its five-minute strength that timber has under a longer load."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from convsf.errors import InputError
from convsf.library.entry import Parameter, PublishedModel
from convsf.model.distribution import Distribution

# JCSS Probabilistic Model Code, Part 3, timber, which takes them from EN 1995-1-1. For each load
# duration: service classes 1 and 2, and class 3.
_KMOD = {
    "permanent": (0.6, 0.5),
    "long": (0.7, 0.55),
    "medium": (0.8, 0.65),
    "short": (0.9, 0.7),
    "instantaneous": (1.1, 0.9),
}
_LEAST, _MOST = 0.2, 1.1  # beyond these, it is a percentage or a partial factor
_PARAMETERS = (
    Parameter("kmod", "the factor for the load's duration and for moisture", required=False),
    Parameter(
        "load_duration",
        "in place of kmod: permanent (over 10 years), long (over 6 months), medium (over 1 week), "
        "short or instantaneous",
        required=False,
        choices=tuple(_KMOD),
    ),
    Parameter(
        "service_class",
        "with load_duration: 1 (moisture below 12 %), 2 (below 20 %) or 3",
        required=False,
    ),
)


def kmod_of(values: Mapping[str, Any]) -> float | None:
    """Return the kmod that a model's values give, if they give one."""
    kmod, duration, service_class = (values.get(each.name) for each in _PARAMETERS)
    if duration is None and service_class is None:
        if kmod is not None and not _LEAST <= kmod <= _MOST:
            raise InputError.of("kmod", f"is {kmod:g}, but must be from {_LEAST} to {_MOST}")
        return kmod
    if kmod is not None or duration is None or service_class is None:
        raise InputError("give either kmod, or both load_duration and service_class")
    if service_class not in (1, 2, 3):
        raise InputError.of("service_class", f"is {service_class:g}, but must be 1, 2 or 3")
    return _KMOD[duration][service_class == 3]


def with_kmod(model: PublishedModel) -> PublishedModel:
    """Return a timber strength, which is scaled to its characteristic value or mean, with kmod."""
    short_term: Callable[..., Distribution] = model.make

    def make(**values: Any) -> Distribution:
        kmod = kmod_of(values) or 1.0
        return short_term(
            **{k: kmod * values[k] for k in ("characteristic", "mean") if k in values}
        )

    return replace(model, make=make, parameters=(*model.parameters, *_PARAMETERS), kmod=kmod_of)
