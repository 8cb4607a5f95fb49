"""Units of snow and of wind, as they are typed or as a column's heading states them."""

import math
import re
from typing import NamedTuple

from convsf import checks
from convsf.files.cells import folded
from convsf.records.services import ServiceColumn

GRAVITY = 9.80665
# In m, in kN/m² and in m/s. The inch, the pound, the knot and the mile are exact by definition.
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
LOADS = {
    "kN/m2": 1.0, "kPa": 1.0, "Pa": 0.001, "N/m2": 0.001, "daN/m2": 0.01, "kg/m2": GRAVITY / 1000,
    "t/m2": GRAVITY, "psf": 0.45359237 * GRAVITY / 0.3048**2 / 1000,
}  # fmt: skip
SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048}
_SPELLINGS = {
    "inch": "in", "inches": "in", "feet": "ft", "lb/ft2": "psf", "kgf/m2": "kg/m2", "kt": "knots",
    "kts": "knots", "knot": "knots", "kmh": "km/h", "km_h": "km/h", "kph": "km/h", "m_s": "m/s",
    "m/sec": "m/s", "мм": "mm", "см": "cm", "м/с": "m/s",
}  # fmt: skip
_PER_AREA = r"(kn|kgf?|dan|n|t)[/_ ]?m\^?2"
# Weather services count in tenths of a unit, to keep to whole numbers.
_MULTIPLES = {
    r"0[.,_]1|1/10|tenths?(?: of)?(?: an?)?": 0.1,
    r"0[.,_]01|1/100|hundredths?(?: of)?(?: an?)?": 0.01,
    r"(?<![^(\[])10": 10.0,
    r"(?<![^(\[])100": 100.0,
}
_MULTIPLE = rf"(?:({'|'.join(_MULTIPLES)})[ _]?)?"
_NAMES = "|".join(map(folded, [*_SPELLINGS, *SPEEDS, *METRES, "kPa", "Pa", "psf"]))
_IN_A_NAME = re.compile(rf"(?:^|[\W_])({_MULTIPLE}(?:{_PER_AREA}|{_NAMES}))(?:\W*$|[)\]])")


class Unit(NamedTuple):
    """A unit, or a multiple of one as in "0.1 mm"."""

    name: str
    multiple: float

    def __str__(self) -> str:
        return f"{self.multiple:g} {self.name.replace('2', '²')}".removeprefix("1 ")

    @property
    def size(self) -> float:
        """In m/s, or in kN/m² with a length taken as water, so that mm and kg/m² are the same."""
        sizes = {name: metres * GRAVITY for name, metres in METRES.items()} | LOADS | SPEEDS
        return self.multiple * sizes[self.name]


def parse_unit(text: str) -> Unit:
    parts = re.match(rf"(?s){_MULTIPLE}(.*)", folded(str(text)))
    assert parts
    multiple = next((x for p, x in _MULTIPLES.items() if re.fullmatch(p, parts[1] or "")), 1.0)
    name = re.sub(f"^{_PER_AREA}", r"\1/m2", parts[2])
    names = [*METRES, *LOADS, *SPEEDS]
    return Unit(checks.choice("unit", _SPELLINGS.get(name, name), names), multiple)


def stated_unit(heading: str, known: ServiceColumn | None) -> Unit | None:
    """Return the unit of "Depth (cm)" or "load_kN_m2", or the only one that a service uses."""
    found = list(_IN_A_NAME.finditer(folded(heading)))
    # In "Depth (cm) at 1500 m", the unit is the one that has brackets to itself.
    found = [match for match in found if match[0][0] in "(["] or found
    if found:
        return parse_unit(found[-1][1])
    return parse_unit(known.units[0]) if known and len(known.units) == 1 else None


def unit_warning(heading: str, known: ServiceColumn | None, used: Unit, whole: bool) -> str | None:
    """Return a warning if the heading or the service speaks against the unit that is `used`.

    `whole` says whether all of the values are whole numbers.
    """
    stated, read = stated_unit(heading, None), f"The column {heading!r} was read in {used}"
    if stated:
        same = math.isclose(stated.size, used.size)
        return None if same else f"{read}, though its heading says {stated}."
    if known is None:
        return None
    units = [parse_unit(each) for each in known.units]
    if not any(math.isclose(each.size, used.size) for each in units):
        return f"{read}, though {known} is in {known.unit_names}."
    if whole and units[0].multiple != 1 and not math.isclose(units[0].size, used.size):
        return (
            f"{read}, but its values are whole numbers, and {known} is then usually in "
            f"{units[0]}. If so, give `unit='{units[0]}'`."
        )
    return None
