"""Warnings of inputs that look mistaken. Those that question a unit are called doubts.

A wrong unit shows in the sizes of the inputs against each other, and not in β: a roof in kg/m²
under snow in kN/m² keeps a moderate β, since its own weight can still break it. The limits are
judgements. Each is wide enough for real structures, and narrower than the usual mistakes: 10 (t
for kN), 21 (psf), 102 (kg), about 40 (cm of snow) and 1000 (N).
"""

from collections.abc import Iterator

import numpy as np

from convsf.assessment.arguments import Arguments, chance_above, is_number
from convsf.assessment.model_conditions import condition_warnings
from convsf.assessment.proof_model import KnownReserve, LoadTest
from convsf.assessment.snow_model import Roof
from convsf.assessment.structure import Structure
from convsf.assessment.wording import chance_text, size_text
from convsf.document import years_text
from convsf.errors import InputError, Message
from convsf.library.conditions import published_in
from convsf.model import Distribution, Target
from convsf.model.evaluation import Variables
from convsf.records.conversion import SPEED_UNIT
from convsf.records.record import values_text
from convsf.records.snow import HEAVIEST, LOAD_UNIT
from convsf.records.suitability import WrongColumn
from convsf.records.units import LOADS, same_unit, unit_of

# The reserve over the variable load. A code's factors give about 2, and more for a heavy structure.
_MOST_ROOF_RESERVE, _MOST_RESERVE = 10.0, 15.0
_STRONGEST_ROOF = 25.0  # kN/m²; a very light roof in psf has this number, and a concrete one less
_MOST_LOAD = 3.0  # any load over the resistance
_LEAST_PERMANENT = 1 / 75  # over the resistance; a light steel roof has about 1/30
_LIKELY_RATE = 0.005  # a deterioration up to this is more likely meant for one year
_UNLIKELY_PAST = 0.05
_LIKELY_DATE = 1000  # years of service from here on are more likely the year of construction
_LEAST_TEST_COV = 0.015  # sizes and weights of specimens vary less than this, and strengths more
_STRONGEST_CONCRETE = 130.0  # MPa; ordinary concrete has a larger number in kp/cm² or in psi
_STRONGEST_STEEL = 2100.0  # MPa, of prestressing wire; most concrete has a larger number in psi
_RESISTANCE = Message("The resistance", "resistance")
_PERMANENT = Message("The permanent load", "permanent")


def typical(variable: Distribution) -> float:
    """Return its value with every basic variable at its median, which needs no table."""
    leaves = list(variable.leaves.values())
    return float(Variables(leaves).of_scores(variable)(np.zeros((1, len(leaves))))[0])


def compared(first: str, size: float, second: str, other: float, unit: str, more: str = "") -> str:
    """Return the question whether two inputs of very different sizes are in one unit."""
    times = f"{size_text(max(size / other, other / size), 2)} times"
    question = f"Are they both in {unit}?" if unit else "Are they in the same unit?"
    return Message(
        f"{first}, about {size_text(size)}, is {times} {'larger' if size > other else 'smaller'} "
        f"than {second}, about {size_text(other)}. {question}{more}",
        Message(first).path,
    )


def _factor_doubts(name: str, variable: Distribution, least: float, most: float) -> Iterator[str]:
    if not least <= (size := typical(variable)) <= most:
        yield Message(
            f"`{name}` is about {size_text(size)}, but it is a factor without a unit, not a "
            "percentage or a CoV. For a CoV, give it a lognormal distribution with the mean 1."
        )


class DoubtOfTests(Message):
    """A question about the test results, with the `condition` under which the answer holds."""

    condition: str


def _tests_doubt(model: Structure, arguments: Arguments, unit: str) -> tuple[str, str] | None:
    """Question test results that are no strengths, or are not in the unit that their use needs.

    Return the question, and what must be true for the answer to hold.
    """
    fit, capacity = arguments.fits["resistance"], arguments.given["capacity"]
    stated, strengths = arguments.unit_of("resistance"), "the tests really are strengths"
    for doubt in fit.record.doubts if fit.record else ():
        if isinstance(doubt, WrongColumn):
            raise InputError(
                f"{doubt} To use this column all the same, save it in a file of its own.",
                path=("resistance", "column"),
            )
        return "Are these the strengths?", strengths
    if fit.std < _LEAST_TEST_COV * fit.mean:
        return "They vary much less than strengths do. Is this the right column?", strengths
    known = unit_of(stated)
    is_stress = known is not None and known.quantity == "stress"
    if is_stress and not same_unit(stated, "MPa") and (capacity or isinstance(fit.prior, str)):
        use = "`capacity`" if capacity else "`prior`"
        return (
            f"They go into {use} in {stated}, and are not converted. Is it written for that unit? "
            "If it is for MPa, convert the tests first.",
            f"{use} is written for {stated} and not for MPa",
        )
    if capacity is None:
        is_strength = is_stress and known is not None and known.name not in LOADS
        if stated and (not same_unit(stated, unit) if unit else is_strength):
            return (
                "They are taken as the resistance itself. If they are strengths, give `capacity`: "
                "the factor or the formula from strength to resistance.",
                "the tests are the resistance itself, in the unit of the loads",
            )
        return None
    published = published_in(model.resistance_model, model.resistance)
    is_concrete = any(each.conditions.subject == "concrete" for each in published)
    if not stated and fit.mean > (_STRONGEST_CONCRETE if is_concrete else _STRONGEST_STEEL):
        return (
            f"That is too high for {'concrete' if is_concrete else 'a strength'} in MPa. "
            "Is `capacity` written for their unit?",
            "`capacity` is written for the unit of the tests",
        )
    return None


def _structure_doubts(
    model: Structure, arguments: Arguments, unit: str, most_reserve: float
) -> Iterator[str]:
    yield from (doubt for record in arguments.records for doubt in record.doubts)
    stated = arguments.load_unit
    effect = not is_number(model.factor, 1) and isinstance(model, LoadTest)
    if stated and not effect and not same_unit(stated, unit):
        yield Message(
            f"`load_unit` is {unit}, but the {model.names['load'][1]} is in {stated}. Nothing is "
            f"converted: give all loads and the resistance in {stated}."
        )
    if "resistance" in arguments.fits and (doubt := _tests_doubt(model, arguments, unit)):
        values = values_text(arguments.fits["resistance"].values, arguments.unit_of("resistance"))
        question = DoubtOfTests(f"The tests are {values}. {doubt[0]}", "resistance")
        question.condition = doubt[1]
        yield question
    if model.resistance is not None:
        resistance, permanent = typical(model.whole_resistance), typical(model.permanent)
        load, name = model.usual_load * typical(model.factor), f"the {model.names['load'][1]}"
        if resistance <= 0:
            yield f"The resistance is about {size_text(resistance)}, but it should be above 0."
            return
        too_strong = resistance - permanent > most_reserve * load
        if load > 0 and (too_strong or load > _MOST_LOAD * resistance):
            yield compared(_RESISTANCE, resistance, name, load, unit)
        if permanent > 0 and not _LEAST_PERMANENT <= permanent / resistance <= _MOST_LOAD:
            yield compared(_PERMANENT, permanent, "the resistance", resistance, unit)
    yield from _factor_doubts("resistance_model", model.resistance_model, 0.4, 3.0)


def roof_doubts(
    roof: Roof, arguments: Arguments, unit: str, threshold: float | None
) -> Iterator[str]:
    """Yield a question for each input of a roof that seems to be in another unit."""
    in_kilonewtons = bool(unit) and same_unit(unit, LOAD_UNIT)
    # A concrete roof can carry many times a light snow. A known unit tells that from a mistake.
    real = in_kilonewtons and typical(roof.whole_resistance) <= _STRONGEST_ROOF
    most_reserve = (5 if real else 1) * _MOST_ROOF_RESERVE
    # A doubt about one input comes before the comparisons that it spoils.
    if in_kilonewtons and roof.usual_load > HEAVIEST:
        yield Message(
            f"Loads are taken to be in {unit}, but the snow load is about "
            f"{size_text(roof.usual_load)}. If they are in another unit, give `load_unit`.",
            "snow",
        )
    yield from _factor_doubts("roof_factor", roof.factor, 0.15, 8.0)
    yield from _structure_doubts(roof, arguments, unit, most_reserve)
    if not (snow := roof.usual_load):
        return
    advice = " For a depth of snow, write its unit, as in 10cm."
    for name, value, least, most in (
        ("`overshoot`", roof.overshoot, 1 / 400, 1.0),
        ("`threshold`", threshold, 1 / 50, 4.0),
    ):
        if value and not least <= value / snow <= most:
            yield compared(name, value, "the snow load of a heavy winter", snow, unit, advice)


def load_test_doubts(test: LoadTest, arguments: Arguments, unit: str) -> Iterator[str]:
    """Yield a question for each input of a proof load that seems to be in another unit."""
    yield from _structure_doubts(test, arguments, unit, _MOST_RESERVE)
    yield from _factor_doubts("test_uncertainty", test.theta, 0.5, 2.0)
    variable, load = test.usual_load * typical(test.factor), arguments.given.get("load")
    if variable <= 0:
        return
    if load and not 1 / 8 <= load / variable <= 8:
        yield compared("The test `load`", load, "the variable load", variable, unit)
    permanent = typical(test.permanent)
    if test.resistance is None and permanent > 0 and not 1 / 50 <= permanent / variable <= 50:
        yield compared(_PERMANENT, permanent, "the variable load", variable, unit)


def structure_cautions(
    model: Structure, arguments: Arguments, target: Target | None
) -> Iterator[str]:
    """Yield the other warnings that a roof and a proof load have in common."""
    yield from arguments.notes
    if arguments.given["record_uncertainty"] and not arguments.fits:
        yield "`record_uncertainty` has no effect, since no input is a fit."
    resistance, permanent = typical(model.whole_resistance), typical(model.permanent)
    if 0 < resistance < permanent <= _MOST_LOAD * resistance:
        yield (
            f"The permanent load, about {size_text(permanent)}, is larger than the resistance, "
            f"about {size_text(resistance)}. `resistance` is the whole load that the structure "
            "can carry, with the permanent load included."
        )
    yield from condition_warnings(model, target)
    share = model.deterioration
    if 0 < (size := typical(share)) <= _LIKELY_RATE and model.years >= 10:
        yield (
            f"`deterioration` is the share lost by the end of all {years_text(model.years)}, and "
            f"is only {100 * size:.2g} % here. If that is the loss in one year, give "
            f"{size * model.years:.3g}."
        )
    if share.basics and (gain := 1 - chance_above(share, -1e-12)) > 1e-3:
        yield (
            f"`deterioration` is below 0 with probability {gain:.2g}, and the structure then gains "
            "strength. A lognormal or a uniform distribution avoids that."
        )


def load_test_cautions(test: LoadTest, arguments: Arguments) -> Iterator[str]:
    """Yield the warnings of the load, of past service, and of a test without a resistance."""
    if arguments.load_unit == SPEED_UNIT:
        yield (
            "The record holds wind speeds, but it is used as a load. A wind load grows with the "
            "square of the speed, so convert the record to loads first."
        )
    if test.survived_years >= _LIKELY_DATE:
        yield f"`survived_years` is {test.survived_years:g}. It is a number of years, not a date."
    if isinstance(test, KnownReserve):
        if test.past_survival < _UNLIKELY_PAST:
            yield (
                f"With these inputs, the chance of surviving the past "
                f"{years_text(test.survived_years)} was only {chance_text(test.past_survival)}. "
                "The answer depends on that survival, so check that such loads really acted."
            )
        return
    unused = {
        "permanent": not test.deteriorates and not is_number(test.permanent, 0),
        "resistance_model": not is_number(test.resistance_model, 1),
        "survived_years": test.survived_years > 0,
    }
    yield from (f"`{name}` has no effect without `resistance`." for name in unused if unused[name])
    if test.deteriorates and is_number(test.permanent, 0):
        yield (
            "No `permanent` load is given. The part of the resistance that carries it "
            "deteriorates too, so without it the test load may be too low."
        )
