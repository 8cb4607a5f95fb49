"""Snow removal: the threshold that meets a target, and the reliability with a given threshold."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from convsf import checks
from convsf.assessment.arguments import Arguments, Capacity, Variable, period_and_target
from convsf.assessment.plausibility import roof_doubts, structure_cautions
from convsf.assessment.snow_model import Roof
from convsf.assessment.snow_results import SnowPlan, SnowRemoval
from convsf.assessment.structure_case import Case
from convsf.assessment.target_search import (
    ROUGH,
    Outcome,
    as_numbers,
    decisive,
    falls_short,
    meets,
    solve,
)
from convsf.errors import InputError, Message
from convsf.model import Distribution, Gumbel, Target
from convsf.model.target import DEFAULT_TARGET
from convsf.records.snow import LOAD_UNIT, WATER, snow_load
from convsf.solver import Reliability

_CHARACTERISTIC = 0.98  # the fractile of the annual maximum that EN 1991-1-3 takes
_DEPTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(mm|cm|m|in|ft)\s*", re.IGNORECASE)


def characteristic_snow(characteristic: float, snow_cov: float) -> Distribution:
    """Return the Gumbel annual maximum that has this characteristic ground load and CoV."""
    value, cov = checks.positive("characteristic", characteristic), checks.cov("snow_cov", snow_cov)
    return Gumbel.from_fractile(value, _CHARACTERISTIC, cov=cov)


def _load_per_cm(density: float, unit: str) -> float:
    """Return the load of one centimetre of snow, in the unit of the loads."""
    load = float(snow_load(1.0, "cm", density=density))
    try:
        return load / float(snow_load(1.0, unit))
    except InputError:
        raise InputError(
            f"`load_unit` is {unit!r}, but with a `density` it must be a load on an area, such as "
            "kN/m2, kg/m2, Pa or psf"
        ) from None


def _as_load(name: str, value: Any, load_per_cm: float | None) -> float:
    """Read a ground load: a number, or a depth of snow such as "10cm"."""
    if not isinstance(value, str):
        return checks.non_negative(name, value)
    if depth := _DEPTH.fullmatch(value):
        if load_per_cm is None:
            raise InputError.of(
                name, f"is {value!r}, a depth of snow, which needs `density` in kg/m³"
            )
        as_water = partial(snow_load, density=WATER)
        return float(as_water(float(depth[1]), depth[2]) / as_water(1.0, "cm")) * load_per_cm
    try:
        number = float(value)
    except ValueError:
        raise InputError.must_be(
            name,
            value,
            "a load such as 0.25, or a depth of snow such as 10cm (in mm, cm, m, in or ft)",
        ) from None
    return checks.non_negative(name, number)


def _set_up(
    arguments: Arguments, assess: Callable[[Arguments], Any]
) -> tuple[Roof, Case, float | None]:
    """Return the model, the case, and the threshold as a ground load if one is given."""
    given = arguments.given
    years, target = period_and_target(given)
    if given["resistance"] is None:
        raise InputError.of(
            "resistance", "is None, but must be given: the whole load that the roof can carry"
        )
    fields = arguments.structure("snow", 1.0, "roof_factor")
    record = arguments.fits["snow"].record if "snow" in arguments.fits else None
    density = given["density"]
    # A record of water equivalents says nothing of the density of the snow.
    if density is None and record is not None and record.density != WATER:
        density = record.density
    elif record is not None and density is not None and density < (record.density or 0) < WATER:
        lighter = (
            f"The depths of the plan are for {density:g} kg/m³, but the record's snow has "
            f"{record.density:g} kg/m³. Such snow reaches the threshold at a smaller depth."
        )
        arguments.notes.append(Message(lighter, "density"))
    unit = str(given["load_unit"] or arguments.load_unit or ("" if density is None else LOAD_UNIT))
    load_per_cm = None if density is None else _load_per_cm(density, unit)
    roof = Roof(
        **fields,
        years=years,
        missed=checks.share("missed", given["missed"]),
        overshoot=_as_load("overshoot", given["overshoot"], load_per_cm),
        load_per_cm=load_per_cm,
        density=density,
    )
    threshold = None
    if "threshold" in given:
        threshold = _as_load("threshold", given["threshold"], load_per_cm)
    doubts = list(roof_doubts(roof, arguments, unit, threshold))
    cautions = list(structure_cautions(roof, arguments, target))
    return roof, Case(roof, arguments, target, unit, doubts, cautions, assess), threshold


def _required(arguments: Arguments) -> SnowRemoval:
    roof, case, _ = _set_up(arguments, _required)
    target, rtol = case.target, case.tolerances.side
    assert target is not None
    before = decisive(partial(roof.reliability, None), target, rtol)
    # A threshold of 0 mostly has a β far above the target, where more digits are of no use.
    best = roof.reliability(0.0, rtol if roof.plain else max(rtol, 10 * ROUGH))
    if not meets(best, target):
        best = decisive(partial(roof.reliability, 0.0), target, rtol)

    def no_threshold(outcome: Outcome, after: Reliability) -> SnowRemoval:
        return SnowRemoval(None, None, outcome, after, target, before, best, None, _case=case)

    if meets(before, target):
        return no_threshold("not needed", before)
    if falls_short(best, target):
        return no_threshold("not enough", best)
    value, error, after = solve(
        "the threshold",
        roof.reliability,
        target,
        unsafe=roof.ceiling(),
        safe=0.0,
        start=roof.guess(target.beta),
        tolerances=case.tolerances,
        estimate=None if roof.plain else roof.estimate,
    )
    due = roof.chance(value)
    return SnowRemoval(value, error, "solved", after, target, before, best, due, _case=case)


def _planned(arguments: Arguments) -> SnowPlan:
    roof, case, threshold = _set_up(arguments, _planned)
    assert threshold is not None
    return SnowPlan(
        **as_numbers(case.reliability(threshold)),
        _case=case,
        threshold=threshold,
        years=roof.years,
        target=case.target,
        before=roof.reliability(None, case.tolerances.side),
        due_per_year=roof.chance(threshold),
    )


def snow_removal(
    *,
    snow: Variable,
    target: Target | str = DEFAULT_TARGET,
    resistance: Variable,
    capacity: Capacity | None = None,
    resistance_model: Variable = 1.0,
    permanent: Variable = 0.0,
    missed: float = 0.0,
    overshoot: float | str = 0.0,
    roof_factor: Variable = 1.0,
    deterioration: Variable = 0.0,
    trend: Variable = 0.0,
    density: float | None = None,
    record_uncertainty: bool = False,
    load_unit: str | None = None,
    rtol: float | None = None,
) -> SnowRemoval:
    """Return the highest ground snow load s at which to clear a roof, for it to meet the target.

    Removal caps each winter's maximum at s + overshoot, unless it is missed. The roof fails if a
    winter's load exceeds (R − G)/μ. The winters are independent. All loads and the resistance
    are in one unit. A variable is a distribution, a number, a `Fit`, or text such as
    "glulam:characteristic=2.4".

    Parameters
    ----------
    snow : variable
        S, the largest ground snow load **of one winter**.
    target : Target or str
        Its `years` are the number of winters. By default β = 4.7 a year, over 50 years.
    resistance, permanent : variable
        R and G, as loads on the roof. They may share variables.
    missed : float
        The chance that a winter's removal does not take place.
    overshoot : float or str
        The ground load that is added between passing the threshold and clearing; or, with a
        density, a depth such as "10cm".
    roof_factor : variable
        μ, the roof load over the ground load: shape and exposure. A distribution whose far tail
        is below zero is cut off there.
    density : float, optional
        Of the snow, in kg/m³, to give the threshold as a depth. A fit of depths brings its own.
    load_unit : str, optional
        The unit of all loads. With a density it is kN/m², unless given.
    capacity, resistance_model, deterioration, trend, record_uncertainty, rtol
        As in `proof_load`; `rtol` applies to s.
    """
    return _required(Arguments(locals()))


def snow_removal_reliability(
    threshold: float | str,
    *,
    snow: Variable,
    years: float | None = None,
    target: Target | str | None = None,
    resistance: Variable,
    capacity: Capacity | None = None,
    resistance_model: Variable = 1.0,
    permanent: Variable = 0.0,
    missed: float = 0.0,
    overshoot: float | str = 0.0,
    roof_factor: Variable = 1.0,
    deterioration: Variable = 0.0,
    trend: Variable = 0.0,
    density: float | None = None,
    record_uncertainty: bool = False,
    load_unit: str | None = None,
    rtol: float | None = None,
) -> SnowPlan:
    """Return Pf and β of a roof that is cleared at `threshold`: a ground load, or a depth ("40cm").

    The period is `years`, or that of the `target` to compare with, or else 50 years. The other
    arguments are those of `snow_removal`, and `rtol` applies to Pf.
    """
    return _planned(Arguments(locals()))
