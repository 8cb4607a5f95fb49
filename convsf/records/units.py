"""Units, as they are typed or as a column's heading states them."""

import math
import re
from typing import NamedTuple

from convsf import checks
from convsf.files.cells import folded, is_unit, tidy
from convsf.records.services import ServiceColumn

GRAVITY = 9.80665
# In m, kN, kN/m² and m/s. The inch, the pound, the knot and the mile are exact by definition.
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_KILOGRAM = GRAVITY / 1000
_POUND = 0.45359237 * _KILOGRAM
_FORCES = {
    "N": 0.001, "daN": 0.01, "kN": 1.0, "MN": 1000.0, "kg": _KILOGRAM, "kgf": _KILOGRAM,
    "kp": _KILOGRAM, "t": GRAVITY, "lb": _POUND, "kip": 1000 * _POUND,
}  # fmt: skip
_STRESSES = {
    **{f"{f}/{m}2": _FORCES[f] / METRES[m] ** 2 for f in _FORCES for m in METRES},
    "Pa": 0.001, "kPa": 1.0, "MPa": 1e3, "GPa": 1e6, "psf": _POUND / METRES["ft"] ** 2,
    "psi": _POUND / METRES["in"] ** 2, "ksi": 1000 * _POUND / METRES["in"] ** 2,
}  # fmt: skip
LOADS = {x: _STRESSES[x] for x in ("kN/m2", "kPa", "Pa", "N/m2", "daN/m2", "kg/m2", "t/m2", "psf")}
SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048}
_QUANTITIES = {
    "length": METRES, "force": _FORCES, "stress": _STRESSES, "speed": {**SPEEDS, "km/s": 1e3},
    "moment": {f"{f}{m}": _FORCES[f] * METRES[m] for f in ("N", "kN", "MN", "kip") for m in METRES},
    "area": {f"{m}2": METRES[m] ** 2 for m in METRES},
    "mass": {"g": 1.0}, "density": {"kg/m3": 1.0, "g/cm3": 1e3, "kg/dm3": 1e3, "t/m3": 1e3},
    "time": {"d": 1.0, "days": 1.0, "years": 365.25}, "percentage": {"%": 1.0, "‰": 0.1},
    "direction": {"°": 1.0, "deg": 1.0, "degrees": 1.0}, "temperature": {"°C": 1.0, "degC": 1.0},
}  # fmt: skip
_KNOWN = {folded(name): (name, kind) for kind, sizes in _QUANTITIES.items() for name in sizes}
_SPELLINGS = {
    "inch": "in", "inches": "in", "feet": "ft", "lb/ft2": "psf", "kgf/m2": "kg/m2", "kt": "knots",
    "kts": "knots", "knot": "knots", "kmh": "km/h", "km_h": "km/h", "kph": "km/h", "m_s": "m/s",
    "m/sec": "m/s", "мм": "mm", "см": "cm", "м/с": "m/s", "мпа": "mpa", "н/мм2": "n/mm2",
    "кгс/см2": "kgf/cm2", "кг/см2": "kg/cm2", "kips": "kip",
}  # fmt: skip
_PER_AREA = r"(kn|mn|kgf?|kp|dan|n|t)[/_ ]?(mm|cm|m)\^?2"
# Weather services count in tenths of a unit, to keep to whole numbers.
_MULTIPLES = {
    r"0[.,_]1|1/10|tenths?(?: of)?(?: an?)?": 0.1,
    r"0[.,_]01|1/100|hundredths?(?: of)?(?: an?)?": 0.01,
    r"(?<![^(\[])10": 10.0,
    r"(?<![^(\[])100": 100.0,
}
_MULTIPLE = rf"(?:({'|'.join(_MULTIPLES)})[ _]?)?"
_NAMES = "|".join(map(folded, [*_SPELLINGS, *SPEEDS, *METRES, "[kMG]?Pa", "ps[fi]", "ksi"]))
_IN_A_NAME = re.compile(rf"(?:^|[\W_])({_MULTIPLE}(?:{_PER_AREA}|{_NAMES}))(?:\W*$|[)\]])")
# After these, a unit's name is only the end of another unit: kN/m, kN m, (0.5 mm), or f_cm.
_PART_OF_ANOTHER = re.compile(r"(?:(?<![a-z])[km]?n[ ·.*/-]|[(\[][^)\]]*(?:/|\d[ _])|^f_)$")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")


class Unit(NamedTuple):
    """A unit, or a multiple of one as in "0.1 mm"."""

    name: str
    multiple: float

    def __str__(self) -> str:
        name = self.name.replace("2", "²").replace("3", "³")
        return f"{self.multiple:g} {name}".removeprefix("1 ")

    @property
    def quantity(self) -> str:
        """What it measures: "length", "force", "stress" (loads on an area too), "speed", ..."""
        return _KNOWN[folded(self.name)][1]

    @property
    def size(self) -> float:
        """In kN, m and s. A length is taken as water, so that mm and kg/m² are the same."""
        water = GRAVITY if self.quantity == "length" else 1.0
        return self.multiple * _QUANTITIES[self.quantity][self.name] * water


def _plain(text: str) -> str:
    """Return a text in lower case, with "m s⁻¹" and "kg m-2" as "m/s" and "kg/m2"."""
    power = r"(?<=[a-z])[ ·.*]?(mm|cm|m|s|h)\^?-(?:1|([23]))(?!\d)"
    return re.sub(power, r"/\1\2", tidy(folded(text)))


def _parts(text: str) -> tuple[str, float]:
    """Return a unit's name in one spelling, and the multiple that stands before it."""
    parts = re.match(rf"(?s){_MULTIPLE}(.*)", _plain(str(text)))
    assert parts
    multiple = next((x for p, x in _MULTIPLES.items() if re.fullmatch(p, parts[1] or "")), 1.0)
    name = re.sub(f"^{_PER_AREA}", r"\1/\2^2", parts[2])
    name = re.sub(r"[\s·.*^]|(?<=[a-z])-(?=[a-z])", "", name)
    return _SPELLINGS.get(name, name), multiple


def unit_of(text: str) -> Unit | None:
    """Return the unit that a text names, if it is a known one."""
    name, multiple = _parts(text)
    return Unit(_KNOWN[name][0], multiple) if name in _KNOWN else None


def same_unit(first: str, second: str) -> bool:
    """Tell whether two texts name one unit, as "MPa" and "N/mm²" do."""
    one, other = unit_of(first), unit_of(second)
    if one and other:
        return one.quantity == other.quantity and math.isclose(one.size, other.size)
    return _parts(first) == _parts(second)


def parse_unit(text: str) -> Unit:
    """Return a unit of snow or of wind, from which a record can be converted."""
    name, multiple = _parts(text)
    return Unit(checks.choice("unit", name, [*METRES, *LOADS, *SPEEDS]), multiple)


def heading_unit(heading: str) -> Unit | None:
    """Return the unit of "Depth (cm)", "load_kN_m2" or "fc, MPa"."""
    # In "Depth (cm) at 1500 m", the unit is the one that has brackets to itself.
    text = re.sub(r"[(\[]100? ?m[)\]]", "", _plain(heading))  # the height of an anemometer
    found = [unit_of(each) for each in _BRACKETS.findall(text)]
    if not any(found):
        ends = _IN_A_NAME.finditer(text)
        found = [unit_of(x[1]) for x in ends if not _PART_OF_ANOTHER.search(text[: x.start(1)])]
    return next(filter(None, reversed(found)), None)


def stated_unit(heading: str, known: ServiceColumn | None) -> Unit | None:
    """Return a heading's unit of snow or of wind, or the only one that a service uses."""
    if unit := heading_unit(heading):
        return unit if unit.name in {*METRES, *LOADS, *SPEEDS} else None
    return parse_unit(known.units[0]) if known and len(known.units) == 1 else None


def unit_text(heading: str, known: ServiceColumn | None = None) -> str:
    """Return a column's unit for people: as its heading writes it, even if it is not known."""
    unit = heading_unit(heading) or stated_unit(heading, known)
    for text in reversed(_BRACKETS.findall(heading)):
        if unit_of(text) == unit and (unit or (is_unit(text) and text.strip("- "))):
            return text.strip()
    return str(unit or "")


def unit_warning(heading: str, known: ServiceColumn | None, used: Unit, whole: bool) -> str | None:
    """Return a warning if the heading or the service speaks against the unit that is `used`.

    `whole` says whether all of the values are whole numbers.
    """
    stated, read = heading_unit(heading), f"The column {heading!r} was read in {used}"
    if stated:
        knots = used.name == "knots" and stated.name == "kN"  # some services write them "kn"
        same = knots or math.isclose(stated.size, used.size)
        return None if same else f"{read}, though its heading says {stated}."
    if known is None or not known.units:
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
