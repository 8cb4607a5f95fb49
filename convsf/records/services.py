"""What is known of each weather service's files: its columns, units, codes and quality flags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from convsf.document import Source, listed
from convsf.files.cells import bare
from convsf.files.rows import Mask
from convsf.files.table import DataTable

DEPTH, WATER = LYING_SNOW = "the depth of snow", "the water equivalent of snow"
GUST, SUSTAINED, HOURLY_WIND = "the highest gust", "the highest mean wind", "the wind of an hour"
MEAN_WIND, LEAST_WIND = NO_PEAKS = "a mean wind speed", "the lowest mean wind"
WINDS = (GUST, SUSTAINED, HOURLY_WIND, *NO_PEAKS)
DIRECTION, TEMPERATURE = "the direction of the wind", "a temperature"
# These have the unit of a load's column, and give far too low a load.
NEW_SNOW, RAIN, SAMPLE = "one day's new snow", "precipitation", "a sample cut from the snow"


@dataclass(frozen=True)
class Element:
    """Columns of a service that hold one quantity.

    `units` are those in which the service gives it, with that of its own archive first. `zeros`
    are codes for a day with next to no snow, and `gaps` are codes for no value.
    """

    columns: str
    quantity: str
    units: tuple[str, ...]
    zeros: Mapping[int, str] = field(default_factory=dict)
    gaps: tuple[float, ...] = ()


@dataclass(frozen=True)
class Service:
    """A service's elements, and where each fact was read.

    A column name of up to four letters is taken as the service's only if another column matches
    `marks`, or if it is in `distinct`. `flag` is the name of a column's quality flag, and `failed`
    matches a flag that rejects the value.
    In `marks` and `flag`, {} stands for the column's name.
    """

    name: str
    source: str
    marks: str
    elements: tuple[Element, ...]
    distinct: str = ""
    flag: str = ""
    failed: str = ""


_GHCN = Service(
    "NOAA GHCN-Daily",
    "its readme, section III, and the documentation of its CSV orders, as quoted in public code",
    marks=r"\w{{4}}_ATTRIBUTES|SNWD",
    distinct="SNWD WESD WESF WSF1 WSF2 WSF5 WSFG AWND",
    elements=(
        Element("SNWD", DEPTH, ("mm", "in")),
        Element("WESD", WATER, ("0.1 mm", "mm", "in")),
        Element("SNOW", NEW_SNOW, ("mm", "in")),
        Element("WESF", NEW_SNOW, ("0.1 mm", "mm", "in")),
        Element("PRCP", RAIN, ("0.1 mm", "mm", "in")),
        Element("WSFG WSF5", GUST, ("0.1 m/s", "m/s", "mph")),
        Element("WSF1 WSF2", SUSTAINED, ("0.1 m/s", "m/s", "mph")),
        Element("AWND", MEAN_WIND, ("0.1 m/s", "m/s", "mph")),
        Element("AWDR WDF5", DIRECTION, ()),
    ),
    flag="{}_ATTRIBUTES",
    failed=r"[^,]*, *[A-Z]\b.*",  # measurement, quality, source: any quality flag is a failure
)
SERVICES = (
    Service(
        "NOAA GSOD",
        "its readme, as quoted in public code",
        marks="FRSHTT|SNDP|MXSPD",
        distinct="SNDP",
        elements=(
            Element("SNDP", DEPTH, ("in",), gaps=(999.9,)),
            Element("GUST", GUST, ("knots",), gaps=(999.9,)),
            Element("MXSPD", SUSTAINED, ("knots",), gaps=(999.9,)),
            Element("WDSP", MEAN_WIND, ("knots",), gaps=(999.9,)),
            Element("PRCP", RAIN, ("in",), gaps=(99.99,)),
        ),
    ),
    _GHCN,
    Service(
        "DWD",
        "the descriptions of its data, as listed by the wetterdienst project",
        marks="STATIONS_ID|MESS_DATUM",
        elements=(
            Element("SHK_TAG SH_TAG", DEPTH, ("cm",)),
            Element("WASH_6", WATER, ("mm",)),
            Element("NSH_TAG", NEW_SNOW, ("cm",)),
            Element("ASH_6", SAMPLE, ("cm",)),
            Element("WAAS_6", SAMPLE, ("mm",)),
            Element("RS RSK JA_RR JA_MX_RS", RAIN, ("mm",)),
            Element("FX JA_MX_FX", GUST, ("m/s",)),
            Element("FM", MEAN_WIND, ("m/s",)),
            Element("JA_FK", MEAN_WIND, ()),  # in Beaufort
            Element("JA_TT JA_TX JA_TN JA_MX_TX JA_MX_TN", TEMPERATURE, ()),
        ),
    ),
    Service(
        "ECA&D",
        "the headers of its series, as quoted in public code",
        marks="Q_{}",
        elements=(
            Element("SD", DEPTH, ("cm",)),
            Element("RR", RAIN, ("0.1 mm",)),
            Element("FX", GUST, ("0.1 m/s",)),
            Element("FG", MEAN_WIND, ("0.1 m/s",)),
        ),
        flag="Q_{}",
        failed="1|9",  # suspect, missing
    ),
    Service(
        "KNMI",
        "the headers of its station files, as quoted in public code",
        marks="STN|YYYYMMDD|FXX",
        distinct="FXX FHX",
        elements=(
            Element(
                "SX", DEPTH, ("cm",),
                zeros={997: "broken cover under 1 cm", 998: "broken cover", 999: "snow dunes"},
            ),
            Element("FXX FX", GUST, ("0.1 m/s",)),
            Element("FHX", SUSTAINED, ("0.1 m/s",)),
            Element("FH FF", HOURLY_WIND, ("0.1 m/s",)),
            Element("FG FHVEC", MEAN_WIND, ("0.1 m/s",)),
            Element("FHN", LEAST_WIND, ("0.1 m/s",)),
            Element("DDVEC", DIRECTION, ()),
        ),
    ),
    Service(
        "MeteoSwiss",
        "the legend of a station's daily file, and its list of parameters as quoted in public code",
        marks="ABBR",
        elements=(
            Element("HTO000D0", DEPTH, ("cm",)),
            Element("FKL010D1 FKL010D3", GUST, ("m/s",)),
            Element("FU3010D1 FU3010D3", GUST, ("km/h",)),
            Element("FKL010D0", MEAN_WIND, ("m/s",)),
            Element("FU3010D0", MEAN_WIND, ("km/h",)),
            Element("DKL010D0", DIRECTION, ()),
        ),
    ),
    Service(
        "Météo-France",
        "the description of the fields of its daily data, as quoted in public code",
        marks="NUM_POSTE|AAAAMMJJ",
        elements=(
            Element("NEIGETOTX NEIGETOT06", DEPTH, ("cm",)),
            Element("HNEIGEF", NEW_SNOW, ("cm",)),
            Element("FXI", GUST, ("m/s",)),
            Element("FXY", SUSTAINED, ("m/s",)),
            Element("FFM FF2M", MEAN_WIND, ("m/s",)),
            Element("DXI DXY", DIRECTION, ()),
        ),
    ),
)  # fmt: skip

# Of any other service, only a flag that says so in words rejects a value.
_FLAG = re.compile(
    r".*(flag|qualit|kvalitet|kwaliteit|calidad|laatu|status|valid|jakoś|качеств).*|.*qc"
)
_FAILED = re.compile(
    r"(?i)(bad|fail|suspect|reject|invalid|erro|wrong|doubt|fehler|falsch|schlecht|ungültig|"
    r"zweifel|douteu|mauvais|faux|virhe|epäil|hylätty|брак|ошиб|сомнит|недостовер).*"
)
_GHCN_FLAG = ("qflag", "flq")


class ServiceColumn(NamedTuple):
    """A column that a service's documentation describes, and the units that it may have."""

    service: Service
    name: str
    element: Element
    units: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name} of {self.service.name}"

    @property
    def unit_names(self) -> str:
        return listed(("inches" if unit == "in" else unit for unit in self.units), "or")

    @property
    def source(self) -> Source:
        return Source(f"The meaning of {self}: {self.service.source}", second_hand=True)


def _names(table: DataTable) -> list[str]:
    """Return the columns' names as the services write them, such as SNWD_ATTRIBUTES."""
    plain = (re.sub(r"[\[(].*", "", name) for name in table.names)
    return [re.sub(r"[\W_]+", "_", name).strip("_").upper() for name in plain]


def recognise(table: DataTable, index: int, rows: Mask) -> ServiceColumn | None:
    """Return what the column at `index` (from 0) holds in these `rows`, if a service says so."""
    names = _names(table)
    name, others = names[index], names[:index] + names[index + 1 :]
    for service in SERVICES:
        marks = re.compile(service.marks.format(re.escape(name)))
        certain = name in service.distinct.split() or len(name) > 4
        for element in service.elements:
            if name in element.columns.split() and (certain or any(map(marks.fullmatch, others))):
                units = element.units[:1] if table.is_dly else element.units
                return ServiceColumn(service, name, element, units)
    # NOAA's files by year and by station have a row for each element, named before the value.
    before = table.sample(index - 1) if index else []
    if before and all(re.fullmatch(r"[A-Z][A-Z\d]{3}", cell) for cell in before):
        chosen = set(np.array(table.text(index))[rows].tolist())
        for element in _GHCN.elements:
            if len(chosen) == 1 and chosen <= set(element.columns.split()):
                # Its web service gives other units, but never a table without a header.
                units = element.units if any(names) else element.units[:1]
                return ServiceColumn(_GHCN, chosen.pop(), element, units)
    return None


def names_any(name: str, quantity: str) -> bool:
    """Tell whether some service has a column of this name for the `quantity`."""
    elements = (each for service in SERVICES for each in service.elements)
    return any(x.quantity == quantity and name.upper() in x.columns.split() for x in elements)


def _flag_column(
    table: DataTable, index: int, known: ServiceColumn | None
) -> tuple[int, str] | None:
    """Return the place of a column's quality flag, and the pattern of a failure."""
    names = _names(table)
    for service in SERVICES:
        if service.flag and (flag := service.flag.format(names[index])) in names:
            return names.index(flag), service.failed
    ghcn, own = known is not None and known.service is _GHCN, bare(names[index])
    if ghcn and not any(names) and index + 2 < len(names):
        return index + 2, "[A-Z]"
    flags = [
        i
        for i, name in enumerate(map(bare, names))
        if _FLAG.fullmatch(name) or name in ("flq", f"q{own or '?'}")
    ]
    # A flag bears its column's name, or follows it with nothing but other flags between.
    named = [i for i in flags if own and own in bare(names[i]) and i != index]
    following = [i for i in flags if set(range(index + 1, i + 1)) <= set(flags) and i > index]
    found = named or following
    for i in found:
        if bare(names[i]).endswith(_GHCN_FLAG) or (ghcn and "quality" in bare(names[i])):
            return i, "[A-Z]" if ghcn else _FAILED.pattern
    return (found[0], _FAILED.pattern) if found else None


class Flags(NamedTuple):
    """A column of quality flags: its name, its cells, and the rows whose value it rejects."""

    name: str
    cells: list[str]
    failed: Mask
    is_documented: bool


def quality_flags(table: DataTable, index: int, known: ServiceColumn | None) -> Flags | None:
    """Return the quality flags of the column at `index` (from 0), if the file has any."""
    if (found := _flag_column(table, index, known)) is None:
        return None
    cells = table.text(found[0] + 1)
    failures = {cell for cell in set(cells) if re.fullmatch(found[1], cell)}
    failed = np.array([cell in failures for cell in cells])
    return Flags(table.label(found[0]), cells, failed, found[1] != _FAILED.pattern)
