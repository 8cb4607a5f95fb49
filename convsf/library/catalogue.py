"""The published models by name. Their data are read when the first name is looked up."""

import difflib
import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from convsf.document import Source, listed, years_text
from convsf.errors import InputError
from convsf.library.entry import PublishedModel
from convsf.library.student import log_student
from convsf.model.distribution import Distribution
from convsf.model.target import Target

# In the order of the listing.
KINDS = (
    "resistance", "material", "permanent load", "variable load", "imposed load", "unit weight",
    "dimension", "model uncertainty", "prior", "target",
)  # fmt: skip
_SUGGESTIONS = 6


@functools.cache
def catalogue() -> dict[str, PublishedModel]:
    """Return every published model by its name, in the order of `KINDS`."""
    import tomllib
    from importlib import resources

    from convsf.library.forms import FORMS

    content = tomllib.loads((resources.files(__package__) / "models.toml").read_text("utf-8"))
    models: list[PublishedModel] = []
    for group in content["groups"]:
        cited = content["sources"][group["source"]]
        for name, own in group["rows"].items():
            row = {**group, **own, "name": name}
            row["source"] = Source(cited["text"].format_map(row), cited["second_hand"])
            models += FORMS[group["form"]](row)
    return {each.name: each for each in sorted(models, key=lambda each: KINDS.index(each.kind))}


def spelled(name: object) -> str:
    """Return a name as the catalogue spells it: in lower case, with underscores."""
    return "_".join(str(name).lower().replace("-", " ").split())


def _serves(model: PublishedModel, role: str) -> bool:
    # A prior is also a distribution: that of the strength before any test.
    return model.kind != "target" if role == "distribution" else model.kind == role


def find(name: object, role: str, families: Iterable[str] = ()) -> PublishedModel:
    """Return the "distribution", "prior" or "target" of this name, or refuse with the nearest."""
    key, models = spelled(name), catalogue()
    if key in models:
        if not _serves(models[key], role):
            other = "target" if models[key].kind == "target" else "distribution"
            raise InputError.of(key, f"is a {other}, but a {role} is needed here")
        return models[key]
    names = [*families, *(each.name for each in models.values() if _serves(each, role))]
    close = [each for each in names if f"_{key}_" in f"_{each}_"][:_SUGGESTIONS]
    close = close or [each for each in names if f"_{each}_" in f"_{key}_"][:_SUGGESTIONS]
    close = close or difflib.get_close_matches(key, names, n=1, cutoff=0.7)
    hint = f" (did you mean {listed(map(repr, close), 'or')}?)" if close else ""
    known = f"one of {', '.join(families)}, or " if families else ""
    raise InputError(
        f"the {role} is {name!r:.60}, but must be {known}a name that 'convsf models' lists{hint}"
    )


def published_of(
    model: PublishedModel, numbers: dict[str, Any], name: str | None = None
) -> Distribution:
    """Return the variable of a model for the user's numbers, with its source."""
    values = model.checked(numbers)
    warnings = model.cautions(**values) if model.cautions else []
    if model.unit and all(each.unit != model.unit for each in model.parameters if each.required):
        warnings.append(
            f"The model {model.name} is in {model.unit}. Check that the other inputs are in units "
            "that agree with it."
        )
    made = log_student(**model.make()) if model.kind == "prior" else model.make(**values)
    variable = made.with_source(model.cited(values, tuple(warnings)))
    if variable.node.operands:  # its source says more than its formula would
        vars(variable)["words"] = f"the published model {model.typed(values)}"
    return variable if name is None else variable.named(name)


def published_variable(name: str, /, **numbers: float | str) -> Distribution:
    """Return a published model as a variable that carries its source.

    Parameters
    ----------
    name : str
        A name that `published_models` lists, such as "glulam" or "office".
    **numbers : float
        The model's parameters, such as ``characteristic=120``. A load that varies in time needs
        ``years``, the period over which its largest value is taken. A timber strength is that of
        a five-minute test, unless it is given ``kmod``, or ``load_duration`` and ``service_class``.
    """
    return published_of(find(name, "distribution"), numbers)


def published_target(name: str, /, **numbers: float) -> Target:
    """Return a published target, such as "en1990_cc2", for the period that it is published for.

    With ``years=``, it is converted to that period as `Target.over` does, and carries a warning.
    """
    model = find(name, "target")
    target = model.make(**model.checked(numbers))
    source = model.cited({})
    if target.years != model.years:
        warning = (
            f"The target {model.name} is published as {model.definition}. It was converted to "
            f"β = {target.beta:.3f} over {years_text(target.years)}, on the assumption that the "
            "years are independent; its source may ask for another value for that period."
        )
        source = replace(source, warnings=(warning,))
    return target.with_source(source)
