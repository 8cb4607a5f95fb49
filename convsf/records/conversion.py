"""The factor that takes a column to kN/m² or to m/s, if the user asks for either."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from convsf import checks
from convsf.errors import InputError
from convsf.records import services, snow
from convsf.records.columns import Measured
from convsf.records.options import Reading
from convsf.records.units import SPEEDS, parse_unit, stated_unit, unit_warning

SPEED_UNIT = "m/s"
# In m/s: a record's highest wind is above a gentle breeze, and not above the highest ever measured.
_CALMEST, _WINDIEST = 5.0, 115.0


class Conversion(NamedTuple):
    """A factor, the unit that it leads to ("" for the file's own), and a sentence on it."""

    factor: float
    unit: str
    text: str


def wants_snow_load(how: Reading) -> bool:
    """Tell whether the options ask for a load of snow in kN/m²."""
    speed = how.unit is not None and parse_unit(how.unit).name in SPEEDS
    if speed and (how.as_load or how.density is not None):
        raise InputError.of(
            "unit", f"is {how.unit!r}, which is a wind speed and cannot give a snow load"
        )
    return not speed and (how.as_load or how.unit is not None or how.density is not None)


def _of_column(
    column: Measured, values: NDArray[np.float64], how: Reading, notes: list[str]
) -> Conversion:
    heading, known, largest = column.heading, column.known, float(np.nanmax(values))
    stated = stated_unit(heading, known)
    used = stated if how.unit is None else parse_unit(how.unit)
    whole = bool(np.all(values[~np.isnan(values)] % 1 == 0))
    contradiction = used and unit_warning(heading, known, used, whole)
    if wants_snow_load(how):
        if (stated and stated.name in SPEEDS) or (
            known and known.element.quantity in services.WINDS
        ):
            raise InputError(
                f"{heading!r} is a wind speed, and cannot give a snow load", path="column"
            )
        unit_given = how.unit is not None
        factor, text = snow.conversion(
            heading, known, used, unit_given, how.density, largest, notes
        )
        unit, usual = snow.LOAD_UNIT, snow.LIGHTEST < factor * largest < snow.HEAVIEST
        extreme = "The heaviest snow"
    elif used and how.unit is not None:
        factor, unit, extreme = used.size, SPEED_UNIT, "The highest wind speed"
        text = "" if factor == 1 else f"{used.multiple:g} {used.name} is {factor:.6g} {unit}"
        usual = _CALMEST < factor * largest < _WINDIEST
    else:
        if stated and stated.multiple != 1 and how.multiplier is None:
            target = SPEED_UNIT if stated.name in SPEEDS else snow.LOAD_UNIT
            notes.append(
                f"The column {heading!r} is in units of {stated}, and so are the results: "
                f"{largest:g} means {largest * stated.multiple:g} {stated._replace(multiple=1)}. "
                f"To get {target}, give `unit='{stated}'`."
            )
        return Conversion(1.0, "", "")
    if contradiction and how.multiplier is None:
        notes.append(contradiction)
    elif used and largest > 0 and not usual:
        notes.append(
            f"{extreme} of the record comes to {factor * largest:.3g} {unit}. Is {heading!r} "
            f"in {used}?"
        )
    return Conversion(factor, unit, text)


def convert(
    columns: list[Measured], values: NDArray[np.float64], how: Reading, notes: list[str]
) -> Conversion:
    """Return the conversion of `values`, which come from these `columns`."""
    multiplier = 1.0 if how.multiplier is None else checks.positive("multiplier", how.multiplier)
    stated = {stated_unit(column.heading, column.known): column for column in columns}
    stated.pop(None, None)
    if len(stated) > 1:
        first, second, *_ = (column.heading for column in stated.values())
        raise InputError(
            f"{first!r} and {second!r} have different units, and cannot be combined", path="column"
        )
    factor, unit, text = _of_column(
        [*stated.values(), *columns][0], values * multiplier, how, notes
    )
    if how.multiplier is not None:
        text = "; ".join(filter(None, [f"the values were multiplied by {multiplier:g}", text]))
    return Conversion(factor * multiplier, unit, text)
