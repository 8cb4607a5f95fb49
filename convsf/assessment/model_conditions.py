"""Warnings of an assessment that uses a model beyond what the model holds for."""

from collections.abc import Iterator

from convsf.assessment.proof_model import KnownReserve
from convsf.assessment.snow_model import Roof
from convsf.assessment.structure import Structure
from convsf.document import years_text
from convsf.errors import Message
from convsf.library.conditions import ModelSource, basic_period, place_warnings, published_in
from convsf.model import Target
from convsf.model.graph import in_order


def _of_years(model: Structure) -> Iterator[str]:
    """Say where the load is split into years, or joined from them, in a way that may not hold."""
    (name, words), load = model.names["load"], model.load
    if len(load.basics) > 1 and (model.by_years or model.load_years != model.years):
        if any(part.node.kind == "max" for part in in_order([load])) and model.load_years > 1:
            yield Message(
                f"The {words} is the largest of several loads, but its "
                f"{years_text(model.load_years)} are made equal here. If those loads grow over the "
                "years, the answer is on the unsafe side: give the load of one year, and `trend`.",
                name,
            )
        else:
            yield Message(
                f"The whole {words} is taken as independent from year to year. If a part of it is "
                "the same every year, such as a model uncertainty or a shape factor, give that "
                f"part as `{model.names['factor'][0]}`.",
                name,
            )
    if model.deteriorates and (lasting := basic_period(load)) > 1:
        yield (
            f"The {words} keeps its value for up to {years_text(lasting)}, but is spread evenly "
            "over single years here. β is then a little too high, most of all in the first years."
        )


def _of_load(model: Structure) -> Iterator[str]:
    name = model.names["load"][0]
    for each in published_in(model.load):
        conditions = each.conditions
        if each.kind == "imposed load" and each.years is None:
            yield Message(
                f"{each.model} is the load at any one time, but it is taken as the largest load "
                f"in {years_text(model.load_years)}. The real largest load is higher.",
                name,
            )
        if not isinstance(model, Roof):
            continue
        if conditions.subject not in ("", "snow"):
            yield Message(f"{each.model} is no model of snow, but it is given as the snow.", name)
        elif conditions.includes or conditions.factor_on == "load":
            yield Message(
                "The threshold is held against the snow on the ground, so it does not limit the "
                "uncertainty of the load on the roof. Here it does, which is on the unsafe side. "
                "Give snow_maximum as the snow, and put snow_model into `roof_factor`.",
                name,
            )


def condition_warnings(model: Structure, target: Target | None) -> Iterator[str]:
    """Yield a warning for each condition of use that the assessment breaks."""
    yield from place_warnings(
        resistance=model.resistance,
        resistance_model=model.resistance_model,
        permanent=model.permanent,
        load=model.load,
        load_model=model.factor,
        complete=True,
    )
    yield from _of_load(model)
    yield from _of_years(model)
    for each in published_in(model.resistance) if isinstance(model, KnownReserve) else ():
        if each.kmod is not None and each.kmod < 1:
            yield Message(
                f"The test is taken to last as long as the load for which kmod is {each.kmod:g}. "
                "Timber carries more in a shorter test, which then proves less. In a test of five "
                "minutes, the permanent load and the test load together must be "
                f"{1 / each.kmod:.3g} times as large as here.",
                "resistance",
            )
    aim = target and target.source
    if isinstance(aim, ModelSource) and aim.conditions.subject == "serviceability":
        yield Message(
            f"{aim.model} is a target for serviceability. It is far too low for a collapse.",
            "target",
        )
