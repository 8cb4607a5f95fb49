"""From a depth of snow, or its water equivalent, to a load."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from convsf import checks
from convsf.errors import InputError
from convsf.records.cells import folded

LOAD_UNIT = "kN/m²"
_GRAVITY = 9.80665
_WATER = 1000.0
_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_LOADS = {
    "kN/m2": 1.0, "kPa": 1.0, "Pa": 0.001, "N/m2": 0.001, "kg/m2": _GRAVITY / 1000,
    "psf": 0.45359237 * _GRAVITY / 0.3048**2 / 1000,
}  # fmt: skip
_SPELLINGS = {"inch": "in", "inches": "in", "feet": "ft", "lb/ft2": "psf"}
_IN_A_NAME = re.compile(
    r"(?:^|[\W_])((?:kn|kg|n)[/_ ]?m\^?2|kpa|pa|psf|[cm]?m|in|inch|inches|ft)\W*$"
)
_WATER_NAME = re.compile(r"water|wasser|equiv|äquiv|vesiarvo|(?<![a-z])(swe|wesd|wteq|we)(?![a-z])")
_DEPTH_NAME = re.compile(
    r"depth|height|höhe|hoehe|syvyys|djup|dybde|hauteur|snwd|^(hs|sh|shk_tag)$"
)
_SNOW_NAME = re.compile(
    r"snow|schnee|lumen|lumi(?!n)|neige|nieve|snö|snø|sneeuw|(?<![a-z])(swe|wesd|wteq|snwd|shk)(?![a-z])"
)
_density = checks.Domain(
    "from 30 to 1000, in kg/m³ (2 kN/m³ is 204 kg/m³)", lambda x: (x >= 30) & (x <= _WATER)
)


def unit_name(unit: str) -> str:
    text = re.sub(r"^(kn|kg|n)[_ ]?m2", r"\1/m2", folded(str(unit)).replace("^", ""))
    return checks.choice("unit", _SPELLINGS.get(text, text), [*_METRES, *_LOADS])


def unit_in(heading: str) -> str | None:
    """Return the unit in which a column's heading ends, as in "Depth (cm)" or "load_kN_m2"."""
    match = _IN_A_NAME.search(folded(heading))
    return unit_name(match[1]) if match else None


def is_snow(heading: str) -> bool:
    return bool(_SNOW_NAME.search(folded(heading)))


def _factor(unit: str, density: float | None) -> float:
    if unit in _LOADS:
        if density is not None:
            raise InputError(f"density is for a depth of snow, but the unit {unit} is a load's")
        return _LOADS[unit]
    if density is None and unit not in ("mm", "in"):
        raise InputError(
            f"a depth of snow in {unit} needs its density: give --density in kg/m³ (or 1000 if "
            "the values are water equivalent)"
        )
    return (
        _METRES[unit]
        * _density("density", _WATER if density is None else density)
        * _GRAVITY
        / 1000
    )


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
        load in "kg/m2", "psf", "Pa", "kPa" or "kN/m2".
    density
        Of the snow, in kg/m³.
    """
    numbers = checks.as_floats("values", values)
    checks.non_negative.each("values", np.where(np.isnan(numbers), 0.0, numbers))
    return numbers * _factor(unit_name(unit), density)


def conversion(heading: str, unit: str | None, density: float | None) -> tuple[float, str]:
    """Return the factor that takes a column to kN/m², and a sentence on it.

    What the heading says is checked against the options, for a depth that is taken as water gives
    four times the load.
    """
    water = bool(_WATER_NAME.search(folded(heading)))
    depth = not water and bool(_DEPTH_NAME.search(folded(heading)))
    stated = unit_name(unit) if unit is not None else unit_in(heading)
    if stated is None:
        needs = "--unit (such as cm) and --density" if depth and density is None else "--unit"
        raise InputError(f"{heading!r} does not state its unit; give {needs}")
    if stated in _METRES and density is None:
        if water:
            density = _WATER
        elif depth or unit is None:
            raise InputError(
                f"{heading!r} {'is' if depth else 'may be'} a depth of snow: give its --density "
                "in kg/m³ (or 1000 if the values are water equivalent)"
            )
    if water and density not in (None, _WATER):
        raise InputError(f"{heading!r} is water equivalent, which takes no --density")
    factor = _factor(stated, density)
    if stated in _LOADS:
        what = stated.replace("2", "²")
    elif density in (None, _WATER):
        what = f"{stated} of water"
    else:
        what = f"{stated} of snow at {density:g} kg/m³"
    return factor, "" if factor == 1 else f"1 {what} is {factor:.6g} {LOAD_UNIT}"


def names_a_length(heading: str) -> bool:
    """Tell whether a heading is that of a depth or a water equivalent, and so not of a load."""
    return bool(_WATER_NAME.search(folded(heading)) or _DEPTH_NAME.search(folded(heading)))
