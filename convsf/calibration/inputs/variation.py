"""The studies that differ from one by a single mean or CoV, or by the target."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from convsf.calibration.inputs.changed_study import changed
from convsf.calibration.inputs.definition import StudyDefinition, title_of
from convsf.calibration.inputs.formula_mode import FormulaMode
from convsf.calibration.inputs.modes_and_loads import Fractile, LoadPair
from convsf.calibration.situations.layout import SituationBlock, Situations
from convsf.library.spec import FAMILIES, from_spec
from convsf.model import Distribution, Target

TARGET_STEP = 0.1  # in β: a fifth of the distance between two consequence classes
# The variables of the built-in format: in words, and the key of the characteristic value.
_VARIABLES = {
    "resistance": ("resistance R", "rk"),
    "resistance_model": ("model uncertainty θR", ""),
    "self_weight": ("self-weight G", "gk"),
    "load_model": ("load-effect uncertainty θE", ""),
    "other_permanent": ("other permanent load P", "pk"),
    "maximum": ("load Q", "qk"),
    "model": ("model uncertainty θQ", "qk"),
}


class Variation(NamedTuple):
    """One change. `make` returns the changed study, in which the margins of `acts_on` differ.

    The other fields begin its row of `StudySensitivity.changes`, which describes them.
    """

    input: str
    title: str
    quantity: str
    value: float
    varied: float
    fixed_characteristic: str | None
    make: Callable[[], StudyDefinition]
    acts_on: Callable[[SituationBlock], bool]


def _varied(
    study: StudyDefinition, path: tuple[str, ...], old: Distribution, change: Callable[..., Any]
) -> StudyDefinition:
    """Return the study with a `change` of its variable at the key whose parts are `path`."""
    # The source stays, since a published model's holds its characteristic value.
    value = change(old) if old.source is None else change(old).with_source(old.source)
    if len(path) == 1:
        return changed(study, **{path[0]: value})
    group, name, key, *variable = path
    members: Mapping[str, Any] = getattr(study, group)
    new = {**members[name].variables, variable[0]: value} if variable else value
    return changed(study, **{group: {**members, name: replace(members[name], **{key: new})}})


def _acts_on(study: StudyDefinition, path: tuple[str, ...], block: SituationBlock) -> bool:
    if path[0] != "loads":
        return path[0] != "modes" or block.mode == path[1]
    load = study.loads.get(block.load or "")
    members = (load.first, load.second) if isinstance(load, LoadPair) else ()
    return path[1] in (block.load, *members)


def _inputs(study: StudyDefinition) -> Iterator[tuple[tuple[str, ...], str, Distribution, Any]]:
    """Yield each variable's path and title, itself, and the key of a fixed characteristic value."""
    parts: list[tuple[tuple[str, ...], str, Any]] = [((), "", study)]
    for group, members in (("loads", study.loads), ("modes", study.modes)):
        parts += [((group, x), f" ({title_of(members, x)})", y) for x, y in members.items()]
    for place, whose, part in parts:
        if isinstance(part, FormulaMode):
            moving = {x.of for x in part.constants.values() if isinstance(x, Fractile)}
            for name, own in part.variables.items():
                path = (*place, "variables", name)
                yield path, name + whose, own, None if name in moving else ".".join(path)
            continue
        for name, (words, key) in _VARIABLES.items():
            if (variable := getattr(part, name, None)) is not None:
                given = getattr(part, key, None) or getattr(variable.source, "characteristic", None)
                fixed = ".".join((*place, key)) if key and isinstance(given, float) else None
                yield (*place, name), words + whose, variable, fixed


def _shared_basics(situations: Situations) -> set[object]:
    """Return the basic variables that two inputs of one situation have in common."""
    shared: set[object] = set()
    for block in situations.blocks:
        seen: set[object] = set()
        for each in block.variables.values():
            shared |= seen & each.basics
            seen |= each.basics
    return shared


def _widened(variable: Distribution, ratio: float, alone: bool) -> Distribution:
    """Return a variable with `ratio` times the CoV, and the same mean or given fractile.

    One of a named family stays in it. Any other is stretched about its mean, and so is one that
    is not `alone`, which keeps its dependence on the other inputs.
    """
    kind, numbers = variable.node.kind, dict(variable.node.numbers)
    if alone and any("mean" in keys for keys in FAMILIES.get(kind, ())):
        for key in numbers.keys() & {"cov", "std"}:
            return from_spec(kind, numbers | {key: numbers[key] * ratio})
        return from_spec(kind, {"mean": variable.mean, "std": variable.std * ratio})
    return variable.mean + ratio * (variable - variable.mean)


def variations(situations: Situations, step: float) -> Iterator[Variation]:
    """Yield the study with each mean, and each CoV, raised by the share `step`; and the target."""
    study, shared, ratio = situations.study, _shared_basics(situations), 1 + step
    for path, title, variable, fixed in _inputs(study):
        key, acts_on = ".".join(path), partial(_acts_on, study, path)
        if (mean := variable.mean) and math.isfinite(mean):
            make = partial(_varied, study, path, variable, lambda x: ratio * x)
            yield Variation(key, title, "mean", mean, mean * ratio, fixed, make, acts_on)
        if variable.basics and math.isfinite(variable.std):
            alone = not variable.basics & shared
            make = partial(
                _varied, study, path, variable, partial(_widened, ratio=ratio, alone=alone)
            )
            quantity, spread = ("cov", variable.cov) if mean else ("std", variable.std)
            # A variable that is given by a fractile keeps it, so a number can be that fractile.
            fixed = None if alone and "fractile" in variable.node.numbers else fixed
            yield Variation(key, title, quantity, spread, spread * ratio, fixed, make, acts_on)
    beta = study.target.beta
    target = Target(beta=beta + TARGET_STEP, years=study.target.years)
    raised = partial(changed, study, target=target)
    yield Variation(
        "target", "the target", "beta", beta, target.beta, None, raised, lambda _: False
    )
