"""Telling test results, annual maxima and daily records apart."""

import re

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError
from convsf.files.cells import bare, folded
from convsf.files.rows import Mask, row_list
from convsf.files.table import DataTable
from convsf.records import events
from convsf.records.timeline import Timeline, names_a_date

KINDS = ("daily", "maxima", "peaks", "strengths")
_LONGEST_RECORD = 300  # years: hardly a station is older
_AS_THEY_ARE = "`kind='maxima'` if each value is a year's largest"
_STRESS = re.compile(
    r"(?<![a-z])([mg]pa|[km]?n[/_ ]?mm\^?2|mn[/_ ]?m\^?2|[kp]si|(kgf?|kp|kn)[/_ ]?cm\^?2|мпа|"
    r"н/мм2|кгс?/см2)"
    r"(?![a-z])"
)
_STRENGTH = re.compile(
    r"strength|yield|tensile|compressive|resistance|capacity|rupture|festigkeit|streckgrenze|"
    r"(failure|ultimate|breaking).load|bruchlast|résistance|resist[eê]n[cz]|lujuus|fasthet|styrke|"
    r"sterkte|wytrzyma|pevnost|szilárdság|прочност|强度|強度|bruch(spannung|kraft|moment)|"
    r"traglast|tragfähig|fließgrenze|fliessgrenze|dehngrenze|murto|myötö|kantavuus|kestävyys|"
    r"limite.(d.)?[ée]lasti|capacit[éà]|rotura|rottura|snervamento|brott|bruddlast|"
    r"текучест|разруш|сопротивлен|несущ|"
    r"^(f_?(c[kmiudt]?|y[kd]?|u|t|v)(,?_?(is|cube|cyl|core|\d+))?|f'c|r_?(eh|c|m|p0.?2)|mor|moe|"
    r"ucs|[vpfmn]_?(u|ult|test|exp))(?![a-z\d])"
)
# With years, these may also be the annual maxima of a load effect.
_FORCE = re.compile(
    r"(?<![^\W_])(kn|knm|kips?|кн|f_?max|sigma|σ)(?![\w/])|stress|force|contrainte|spannung|kraft|"
    r"jännitys|voima|напряжен"
)
WIND = re.compile(
    r"(?<![a-z])(wind(?!ow)|wi?n?d?spd?(?![a-z])|vent[o]?(?![a-z])|viento|vind|tuul|wiatr|větr|szél)|"
    r"ветр|ветер|風速|风速"
)
_WEATHER = re.compile(rf"{WIND.pattern}|(?<![a-z])(gust|böe|snow|schnee|rain|wave|flood)")
COUNTER = re.compile(
    r"no?|nr|id|index|number|row|unnamed0|stn|staid|souid|stations?(id)?|"
    r"(test|specimen|sample|core)(no|nr|id)?"
)
_SPECIMEN = re.compile(
    r"(core|specimen|cube|cylinder|coupon|test|probe|bohrkern|prüfkörper|éprouvette|probeta|"
    r"provino|koekappale|próbka|versuch|würfel|carotte|essai|näyte|образец|керн)s?(id|no|nr|number|name)?"
)


def autocorrelation(values: NDArray[np.float64]) -> float:
    """Return the correlation of each value with the next."""
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def looks_daily(values: NDArray[np.float64]) -> bool:
    """Tell whether each value is close to the one before, as in a daily record."""
    steps = np.diff(values)
    if values.size < 30 or np.all(steps >= 0) or np.all(steps <= 0):
        return False
    # A trend correlates years too, so a record that is short enough to be annual needs more.
    least = 0.15 if values.size > _LONGEST_RECORD else 0.5
    return bool(autocorrelation(values) > max(least, 5 / np.sqrt(values.size)))


def is_weather(heading: str) -> bool:
    return bool(_WEATHER.search(folded(heading)))


def names_a_strength(heading: str) -> bool:
    return bool(_STRESS.search(folded(heading)) or _STRENGTH.search(folded(heading)))


def refuse_strengths(table: DataTable, heading: str, dated: bool) -> None:
    """Refuse to take a column of test results as maxima, whose upper fractile would be unsafe."""
    specimens = [name for name in table.names if _SPECIMEN.fullmatch(bare(name))]
    if _STRESS.search(folded(heading)):
        sign = "its unit is a stress"
    elif _STRENGTH.search(folded(heading)) and not is_weather(heading):
        sign = "its name is that of a strength"
    elif _FORCE.search(folded(heading)) and not ("/" in heading or dated or is_weather(heading)):
        sign = "it is a force or a stress, and the file has no years"
    elif specimens and not dated:
        sign = f"the file has a column {specimens[0]!r}, and no years"
    else:
        return
    raise InputError(
        f"{table.source}: {heading!r} seems to hold strengths ({sign}), but the family is one for "
        f"annual maxima. Give `family='lognormal'` (or normal or weibull) to fit strengths, or "
        f"{_AS_THEY_ARE}"
    )


def kind_of(
    table: DataTable,
    timeline: Timeline | None,
    values: NDArray[np.float64],
    chosen: Mask,
    stated: bool,
    notes: list[str],
) -> str:
    """Return "daily", "peaks" or "maxima", or refuse a file that may be several of these.

    If the user has `stated` that the rows are maxima, only the dates can overrule that.
    """
    used = ~np.isnan(values)
    values = values[used]
    dated = chosen & (timeline.years > 0) if timeline else None
    if timeline is None or dated is None or not dated.any():
        remedy = (
            f"Name the columns of the dates with `date`, or give {_AS_THEY_ARE}, or "
            "`family='lognormal'` for test results"
        )
        if looks_daily(values):
            found = f"{values.size} values change gradually, like a daily record"
            if not stated:
                raise InputError(
                    f"{table.source}: its {found}, but no dates were found. {remedy}", path="date"
                )
            notes.append(f"The {found}, but they were fitted as annual maxima.")
        undated = any(names_a_date(name) for name in table.names) and values.size > 50
        if not stated and (undated or values.size > _LONGEST_RECORD):
            notes.append(
                f"The {values.size} values have no dates, and were taken as years. {remedy}."
            )
        return "maxima"
    years, counts = np.unique(timeline.years[dated], return_counts=True)
    span = years[-1] - years[0] + 1
    if timeline.days is not None:
        # Two winters can peak in one calendar year, but not year after year.
        several = counts.max() > 3 or counts.sum() > 1.25 * span + 1
        days = timeline.days[dated & used]
        listed = not several or events.are_events(days, values[dated[used]])
        listed = listed and not events.one_a_year(days)
        if not stated and (listed or several):
            return "peaks" if listed else "daily"
    else:
        several = counts.sum() > 1.25 * years.size
        if several and not stated:
            raise InputError(
                f"{table.source} has {counts.max()} rows for {years[counts.argmax()]}, but no "
                "months or days were found; name the dates' columns with `date`, choose rows with "
                f"`where`, or give `kind='peaks'` for a list of events, or {_AS_THEY_ARE}"
            )
    if several and (timeline.days is not None or looks_daily(values)):
        raise InputError(
            f"{table.source}: {counts.sum()} rows cannot be annual maxima, because their dates lie "
            f"within {span} calendar years ({years[0]} to {years[-1]}). Leave out `kind` to take "
            "the largest value of each year"
        )
    if timeline.days is None and counts.max() > 1:
        notes.append(
            f"The year {years[counts.argmax()]} has {counts.max()} rows. Each was taken as a year."
        )
    if (used & ~dated).any():
        notes.append(
            f"No year was read in {row_list(table.rows[used & ~dated])}, but the value was fitted. "
            "If it is a total or a mean, leave it out with `skip_rows`."
        )
    return "maxima"
