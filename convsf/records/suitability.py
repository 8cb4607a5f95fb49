"""Whether a column holds what it is used as: a length is no strength, and a mean is no maximum."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from convsf.errors import InputError, Message
from convsf.files.cells import bare, folded, is_number
from convsf.files.table import DataTable
from convsf.numerics.arrays import Array
from convsf.records import kinds, services
from convsf.records.snow import is_snow
from convsf.records.units import heading_unit

# What a laboratory's sheet has beside the strengths, for headings that state no unit.
_NO_STRENGTH = {
    "a length": r"diam[eèé]t|diámet|durchmess|halkaisi|średnic|průměr jádra|диаметр|直径|ø|⌀|"
    r"length|height|width|thick|depth|länge|höhe|breite|dicke|tiefe|longu?[ei]|hauteur|largeur|"
    r"épaiss|altura|espesor|lunghez|altezz|lengte|hoogte|pituus|korkeus|längd|höjd|długoś|wysokoś|"
    r"длина|высота|^(dia|[dhl])\.?$",
    "a mass or a density": r"mass|masa|weight|gewicht|poids|peso|paino|vikt|масса|densi|dichte|"
    r"tiheys|gęstoś|плотност",
    "an age": r"(?<![^\W\d_])(age|âge|(prüf)?alter|edad|età|ikä|ålder|wiek|возраст)(?![^\W\d_])",
    "a ratio of dimensions": r"^[hl] ?/ ?d$|slender|schlankheit",
}
_STRENGTH_UNITS = ("stress", "force", "moment")
_MEAN = re.compile(
    r"mean|averag|(?<![a-z])(avg|ave|moy|m[eé]di[ao])(?![a-z])|mittel|mittler|moyen|promedio|"
    r"velmedia|gemiddel|keski|medel|middel|gjennomsnitt|gennemsnit|średni|průměr|átlag|средн|平均"
)
_GUST = re.compile(
    r"gust|bö[eo]?n?(?![a-z])|böen|boeen|spitze|rafale|racha|ráfaga|rajada|raffic|stoo?t|puusk|"
    r"byvind|kast|stød|poryw|náraz|széllök|порыв|瞬間|阵风|^(wpgt|hg|fxx)(?![a-z])"
)
_LARGEST = re.compile(r"m[aá]x|maks|peak|high|largest|fastest|höchst|hoogst|suurin|ylin|макс|最大")
_LEAST = re.compile(r"minim|lowest|(?<![a-z\d])(?<!\d[ _-])min(?![a-z])|niedrigst|laagst|миним")
# The basic wind velocity of EN 1991-1-4 is the largest mean over ten minutes.
_SHORT_MEAN = re.compile(r"\d[ _-]?mi?n|hour|stunde|stündl|horair|horari|uurgem|tunti")
_DIRECTION = re.compile(
    r"direc[tc]|direz|direç|richtung|richting|suunta|ri[kc]tning|retning|kierun|направлен|"
    r"(?<![a-z])w?dir(?![a-z])"
)
# In m/s. The annual maxima of a gust are seldom below it, and those of a daily mean often are.
_LIGHT_WIND = 15.0


class WrongColumn(Message):
    """A doubt that is all but certain, since the file has another column that suits the job."""


def _better_column(table: DataTable, used: int, suits: Callable[[int], object]) -> str:
    """Return a sentence that offers the first other column of numbers that `suits`."""
    for index in range(len(table.names)):
        if index != used and suits(index) and any(map(is_number, table.sample(index))):
            return f" Did you mean the column {table.label(index)!r}?"
    return ""


def _counts_rows(name: str, values: Array) -> bool:
    steps_of_one = values.size > 3 and np.all(np.diff(values) == 1)
    first = values[0] <= 1 or 1700 < values[0] < 2200 or kinds.COUNTER.fullmatch(bare(name))
    return bool(steps_of_one and first)


def _instead_of_a_strength(heading: str) -> str | None:
    """Return what a column holds, if its unit or its name shows that it is no strength."""
    if unit := heading_unit(heading):
        weighed = unit.name in ("kg", "t", "lb")  # a failure load, or the specimen's own mass
        if unit.quantity not in _STRENGTH_UNITS:
            return f"{'an' if unit.quantity == 'area' else 'a'} {unit.quantity}"
        if not weighed:
            return None
    name = re.sub(r"\s*[(\[].*", "", folded(heading))
    found = (what for what, names in _NO_STRENGTH.items() if re.search(names, name))
    return None if kinds.names_a_strength(heading) else next(found, None)


def strength_doubts(table: DataTable, index: int, values: Array) -> Iterator[str]:
    """Question a column of test results that is no strength, and name one that is."""
    heading = table.heading(index)
    counter = "the rows' numbers" if _counts_rows(table.names[index], values) else None
    if what := _instead_of_a_strength(heading) or counter:

        def suits(other: int) -> bool:
            name = table.heading(other)
            return kinds.names_a_strength(name) and not _instead_of_a_strength(name)

        text = f"The column {heading!r} holds {what}, but its values are taken as strengths."
        better = _better_column(table, index, suits)
        yield (WrongColumn if better else Message)(text + better, "column")


def is_wind(heading: str, known: services.ServiceColumn | None) -> bool:
    """Tell whether a column is about the wind."""
    unit, name = heading_unit(heading), folded(heading)
    if known:
        return known.element.quantity in services.WINDS
    speed = unit is not None and unit.quantity == "speed"
    return bool(speed or kinds.WIND.search(name) or _GUST.search(name))


def _instead_of_a_maximum(heading: str, known: services.ServiceColumn | None) -> str | None:
    """Return what a column of one value a day, or a year, holds in place of the largest."""
    name = re.sub(r"\b(above|over|über|sur|sobre)\b.*", "", folded(heading))  # mean sea level
    if known:
        return known.element.quantity if known.element.quantity in services.NO_PEAKS else None
    if _LARGEST.search(name) or _GUST.search(name) or _SHORT_MEAN.search(name):
        return None
    return "a minimum" if _LEAST.search(name) else "a mean" if _MEAN.search(name) else None


def maxima_doubts(
    table: DataTable,
    index: int,
    known: services.ServiceColumn | None,
    maxima: Array,
    speeds: Array | None,
    brief: bool,
) -> Iterator[str]:
    """Question a column whose `maxima` are not the peaks of a load, and name one that has them.

    `speeds` are the maxima in m/s, if their unit is a speed's. `brief` says that each row is for
    so short a time that its mean is as good as its peak.
    """
    heading = table.heading(index)
    wind = is_wind(heading, known) or speeds is not None
    # A service's name for a mean, in a file that was cut down to a few columns.
    coded = not known and services.names_any(table.names[index], services.MEAN_WIND)
    wind = wind or coded
    name, unit, every = folded(heading), heading_unit(heading), np.ones(len(table), dtype=bool)

    def has_peaks(other: int) -> object:
        text, service = folded(table.heading(other)), services.recognise(table, other, every)
        if service:
            return wind and service.element.quantity == services.GUST
        words: object = _GUST.search(text) or services.names_any(text, services.GUST)
        words = words or (_LARGEST.search(text) and is_wind(text, None))
        same = (words or _LARGEST.search(text)) and heading_unit(text) == unit
        return (words if wind else same) and not _DIRECTION.search(text)

    better = _better_column(table, index, has_peaks)
    subject = f"{known}" if known else f"The column {heading!r}"
    what = None if brief else _instead_of_a_maximum(heading, known)
    unnamed = wind and not (known or _LARGEST.search(name) or _GUST.search(name))
    light = speeds is not None and np.median(speeds) < _LIGHT_WIND
    if _counts_rows(table.names[index], maxima):
        text = "only counts the rows or the years, but its values are taken as annual maxima."
    elif _DIRECTION.search(name) or (known and known.element.quantity == services.DIRECTION):
        text = "is a direction, but its values are taken as annual maxima."
    elif known and speeds is not None and not is_wind(heading, known):
        text = f"is {known.element.quantity}, but its values are taken as wind speeds."
    elif what:
        text = f"is {what}, and not a maximum. The peaks are higher, so the result is too low."
    elif unnamed and not (brief or _SHORT_MEAN.search(name)) and (better or light or coded):
        text = "may be a mean wind speed. If so, the peaks are higher, and the result is too low."
    else:
        return
    yield Message(f"{subject} {text}{better}", "column")


def _lying_snow(table: DataTable, used: int) -> str:
    """Return a sentence that offers another column, which holds the snow on the ground."""

    def lies(other: int) -> object:
        service = services.recognise(table, other, np.ones(len(table), dtype=bool))
        if service:
            return service.element.quantity in services.LYING_SNOW
        return is_snow(table.heading(other))

    return _better_column(table, used, lies)


def snow_doubt(table: DataTable, index: int, known: services.ServiceColumn) -> str:
    """Question a service's column of snowfall or rain, and name that of the snow on the ground."""
    return Message(
        f"{known} is {known.element.quantity}, and not all the snow on the ground. As a snow load "
        f"it is far too low.{_lying_snow(table, index)}",
        "column",
    )


def refuse_no_snow(table: DataTable, index: int, values: Array) -> None:
    """Refuse a column of years, temperatures or the like as snow, if another one holds snow."""
    heading, unit = table.heading(index), heading_unit(table.heading(index))
    other_unit = unit is not None and unit.quantity not in ("length", "stress")
    years = np.all((values > 1700) & (values < 2200) & (values % 1 == 0))
    if (other_unit or years) and not is_snow(heading) and (better := _lying_snow(table, index)):
        raise InputError(f"{heading!r} is no amount of snow.{better}", path="column")
