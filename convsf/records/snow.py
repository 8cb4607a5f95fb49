"""From a depth of snow, or its water equivalent, to a load."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from convsf import checks
from convsf.errors import InputError
from convsf.files.cells import folded, is_unit
from convsf.records import services
from convsf.records.units import GRAVITY, LOADS, METRES, SPEEDS, Unit, parse_unit

LOAD_UNIT = "kN/m²"
WATER = 1000.0  # kg/m³
# In kN/m²: the largest load of a record lies between a few millimetres and four metres of water.
LIGHTEST, HEAVIEST = 0.05, 40.0
_WATER_NAME = re.compile(
    r"water|wasser|equiv|[äé]quiv|ekvival|vesiarvo|vatten|vann|vodn|wodny|водо?[зн]|水当量|"
    r"(?<![a-z])(swe|hsw|wesd|wteq|we|eau|agua|acqua)(?![a-z])"
)
_DEPTH_NAME = re.compile(
    r"depth|height|höhe|hoehe|syvyys|djup|dybde|hauteur|snwd|^(hs|sh)$|"
    r"profond|épaisseur|espesor|altezza|diepte|hoogte|grubo|výška|высота|积雪深|積雪深"
)
_SNOW_NAME = re.compile(
    r"snow|schnee|lumen|lumi(?!n)|neige|nieve|snö|snø|sneeuw|śnie[gż]|sn[ěí]h|сне[гж]|雪|"
    r"(?<![a-z])(neve|swe|wesd|wteq|snwd|shk)(?![a-z])"
)
_density = checks.Domain(
    "from 30 to 1000, in kg/m³ (2 kN/m³ is 204 kg/m³)", lambda x: (x >= 30) & (x <= WATER)
)


def is_snow(heading: str) -> bool:
    return bool(_SNOW_NAME.search(folded(heading)))


def _factor(unit: Unit, density: float | None) -> float:
    if unit.name in SPEEDS:
        raise InputError.of("unit", f"is {unit}, which is a wind speed and cannot give a snow load")
    if unit.name in LOADS:
        if density is not None:
            raise InputError.of(
                "density", f"is for a depth of snow, but the unit {unit} is a load's"
            )
        return unit.multiple * LOADS[unit.name]
    if density is None and unit.name not in ("mm", "in"):
        raise InputError(
            f"a depth of snow in {unit} needs its density: give `density` in kg/m³ (or 1000 if "
            "the values are water equivalent)"
        )
    weight = _density("density", WATER if density is None else density) * GRAVITY / 1000
    return unit.multiple * METRES[unit.name] * weight


def snow_load(
    values: ArrayLike, unit: str, *, density: float | None = None
) -> float | NDArray[np.float64]:
    """Convert water equivalent, or a depth of snow, to a load in kN/m², with g = 9.80665 m/s².

    Parameters
    ----------
    values
        A number or an array; NaN stays NaN.
    unit
        "mm" or "in" of water; with a `density`, a depth in "mm", "cm", "m", "in" or "ft"; or a
        load in "kg/m2", "t/m2", "psf", "Pa", "kPa", "daN/m2" or "kN/m2". Tenths are "0.1 mm".
    density
        Of the snow, in kg/m³.
    """
    numbers = checks.as_floats("values", values)
    checks.non_negative.each("values", np.where(np.isnan(numbers), 0.0, numbers))
    return numbers * _factor(parse_unit(unit), density)


def _unconverted(heading: str, largest: float, notes: list[str]) -> tuple[float, str]:
    """Take a column that states no unit of snow as loads, unless it cannot be that."""
    remedy = "give its `unit`, and for a depth its `density`"
    brackets = re.findall(r"[(\[](.+?)[)\]]", folded(heading))
    if "/m" in folded(heading) or any(map(is_unit, brackets)):
        raise InputError(f"{heading!r} is not in a known unit of snow; {remedy}", path="unit")
    if largest > HEAVIEST:
        raise InputError(
            f"{heading!r} reaches {largest:g}, too much for a snow load in {LOAD_UNIT}; {remedy}",
            path="unit",
        )
    notes.append(
        f"The column {heading!r} states no unit, and was taken as {LOAD_UNIT}. Otherwise, {remedy}."
    )
    return 1.0, f"no: the values are taken as {LOAD_UNIT}"


def conversion(
    heading: str,
    known: services.ServiceColumn | None,
    used: Unit | None,
    unit_given: bool,
    density: float | None,
    largest: float,
    notes: list[str],
) -> tuple[float, str]:
    """Return the factor that takes a column in the unit `used` to kN/m², and a sentence on it.

    The density is checked against the heading and the service's description, for a depth that is
    taken as water, or the reverse, changes the load fourfold.
    """
    quantity = known.element.quantity if known else None
    water = quantity == services.WATER or bool(_WATER_NAME.search(folded(heading)))
    depth = not water and (quantity == services.DEPTH or bool(_DEPTH_NAME.search(folded(heading))))
    if known and not known.units:
        raise InputError(f"{known} is {quantity}, and no amount of snow", path="column")
    if used is None:
        if density is None and not (water or depth or known):
            return _unconverted(heading, largest, notes)
        needs = "`unit` (such as cm) and `density`" if depth and density is None else "`unit`"
        if known:
            needs = f"{needs.replace(' (such as cm)', '')}: {known} is in {known.unit_names}"
        raise InputError(f"{heading!r} does not state its unit; give {needs}", path="unit")
    if used.name in METRES and density is None:
        if water:
            density = WATER
        elif depth or not unit_given:
            raise InputError(
                f"{heading!r} {'is' if depth else 'may be'} a depth of snow: give its `density` "
                "in kg/m³ (or 1000 if the values are water equivalent)"
            )
    if water and density not in (None, WATER):
        raise InputError(f"{heading!r} is water equivalent, which takes no `density`")
    factor = _factor(used, density)
    what = f"{used.multiple:g} {used._replace(multiple=1)}"
    if used.name in METRES:
        what += " of water" if density in (None, WATER) else f" of snow at {density:g} kg/m³"
    return factor, "" if factor == 1 else f"{what} is {factor:.6g} {LOAD_UNIT}"
