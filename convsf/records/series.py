"""Finding several stations or series in one file, whose values must not be fitted together."""

import re
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError
from convsf.files.cells import STORED, bare, folded, is_absent, is_number, is_value, shown, some_of
from convsf.files.rows import Mask, row_list
from convsf.files.table import DataTable

_STATION = re.compile(
    r".*(station|stazion|estaci[oó]n|esta[cç][aã]o|stacj|stanic|stasjon|asema|location|станци|"
    r"messstelle|standort|пункт|lokalit|localit|miejscow|állomás).*|indicativo|"
    r"(site|stn|sta|wmo|usaf|wban|gauge|climate)(id|no|nr|name|code)?|id|name|city|place|town|ort|"
    r"poste|numposte|plaats|locatie|lieu|paikka|fmisid|站名|站号|地点"
)
_NAME = re.compile(r".*(name|nom|nimi|nazwa|naam|namn|navn).*")
# Columns that name a station's height or distance, the hour, or the state of a reading.
_NOT_A_SERIES = re.compile(
    r".*(pressure|elev|height|hoehe|höhe|flag|attrib|qual|kvalitet|status|time|zeit|zone|source|"
    r"remark|comment|note|year|jahr).*|hh|hr|hour|stunde|uur|heure|souid|qn\d*"
)
_GROUP = re.compile(
    r"grade|class|series|group|mix|material|(strength|concrete|steel)(class|grade)|"
    r"s[eé]rie|gruppe|groupe|(festigkeits)?klasse|classe|sarja|(lujuus)?luokka|серия|класс|марка"
)
_MOST_SERIES = 500
_FEW_LABELS = 20  # a column of numbers with more values than this in its first rows is measured


def _choice(table: DataTable, index: int, labels: NDArray[np.str_]) -> str:
    name = table.names[index] or index + 1
    choice = shown(f"{name}={labels[0]}")
    return f"({some_of(labels.tolist(), 6)}); choose one, as in `where={choice}`"


def _labels(table: DataTable, index: int, rows: Mask) -> tuple[NDArray[np.str_], NDArray[np.intp]]:
    """Return a column's distinct cells in their order, and which of them each row has."""
    known: dict[str, int] = {}
    which = np.array([known.setdefault(cell, len(known)) for cell in table.text(index + 1)])[rows]
    present, which = np.unique(which, return_inverse=True)
    return np.array(list(known))[present], which


def _distinct(labels: NDArray[np.str_]) -> NDArray[np.str_]:
    """Return the labels that differ in more than their case, without the signs for no value."""
    found = {folded(label): label for label in labels.tolist() if not is_absent(label)}
    return np.array(list(found.values()), dtype=str)


def refuse_stations(table: DataTable, rows: Mask, settled: Collection[int]) -> None:
    """Refuse `rows` of several stations, whether or not their years overlap.

    `settled` are the columns that hold the values or the dates, or that the user has chosen from.
    """
    found = {
        index: _labels(table, index, rows)[0]
        for index, name in enumerate(map(bare, table.names))
        if _STATION.fullmatch(name) and not _NOT_A_SERIES.fullmatch(name)
    }
    found = {index: _distinct(labels) for index, labels in found.items()}
    chosen = any(index in settled for index in found)
    one = chosen or any(labels.size == 1 for labels in found.values())
    for index, labels in found.items():
        renamed = one and _NAME.fullmatch(bare(table.names[index]))  # a station keeps its number
        if index not in settled and not renamed and 1 < labels.size <= rows.sum() / 2:
            raise InputError(
                f"{table.source} holds {labels.size} stations {_choice(table, index, labels)}. If "
                "they are one station that was moved, give all of their names, with commas",
                path="where",
            )


def _are_hours(labels: NDArray[np.str_]) -> bool:
    """Tell whether numbers may be times of day, such as 7 and 19, or 0600 and 1800."""
    if not all(re.fullmatch(r"\d{1,4}", label) for label in labels):
        return False
    numbers = labels.astype(int)
    whole_hours = numbers.max() <= 24 and np.ptp(numbers) >= 6
    return bool(whole_hours or (numbers.max() <= 2400 and np.all(numbers % 100 % 30 == 0)))


def refuse_series(
    table: DataTable,
    times: NDArray[np.generic],
    rows: Mask,
    settled: Collection[int],
    notes: list[str],
) -> None:
    """Refuse a column whose labels, such as SNWD and TMAX, each have rows for the same `times`."""
    distinct, when = np.unique(times[rows], return_inverse=True)
    repeats = when.size > 1.1 * distinct.size
    for index, name in enumerate(table.names):
        sample = table.sample(index)
        if index in settled or not sample or _NOT_A_SERIES.fullmatch(bare(name)):
            continue
        words = not any(map(is_value, sample))
        codes = all(re.fullmatch(rf"{STORED}?\d{{3,}}", cell) for cell in sample)
        few = len(set(sample)) <= _FEW_LABELS and all(map(is_number, sample))
        leading = index < min(settled)  # a station's number stands before the dates
        if not (words or (repeats and codes) or (few and (repeats or leading))):
            continue
        labels, which = _labels(table, index, rows)
        if not 1 < labels.size <= min(distinct.size, _MOST_SERIES):
            continue
        pairs = np.unique(when * labels.size + which).size
        in_blocks = np.count_nonzero(np.diff(which)) == labels.size - 1
        once_a_date = pairs > 0.99 * when.size
        on_every_date = pairs > 0.95 * distinct.size * labels.size
        if words:
            interleaved = once_a_date or on_every_date
        else:  # numbers may also be measurements, or the hours of a day
            interleaved = on_every_date and (once_a_date or codes) and not _are_hours(labels)
        if pairs > 1.1 * distinct.size and (in_blocks or interleaved):
            raise InputError(
                f"{table.source} holds {labels.size} series for the same dates "
                f"{_choice(table, index, labels)}. To take the largest value of all series, give "
                "all of their names, with commas",
                path="where",
            )
        long = in_blocks and np.bincount(which).min() >= max(3, 0.05 * when.size)
        if (words or leading) and long and not _NAME.fullmatch(bare(name)) and "" not in labels:
            notes.append(
                f"The column {table.label(index)!r} changes within the record, but all rows were "
                f"fitted together. It may name different places {_choice(table, index, labels)}."
            )


def specimen_warnings(
    table: DataTable, rows: Mask, settled: Collection[int], groups: bool = True
) -> Iterator[str]:
    """Warn of test results from several grades or series, and of last rows that may be no tests."""
    for index, name in enumerate(table.names):
        if groups and index not in settled and _GROUP.fullmatch(bare(name)):
            labels = _distinct(_labels(table, index, rows)[0])
            if labels.size > 1:
                yield (
                    f"All tests were evaluated together, but the column {name!r} has "
                    f"{labels.size} values {_choice(table, index, labels)}."
                )
    if 0 not in settled:
        # Specimens are numbered. A mean or a fractile below them is not, in any language.
        numbered = np.array([bool(re.search(r"\d", cell)) for cell in table.text(1)])[rows]
        if 3 <= (count := np.count_nonzero(numbered)) < numbered.size and numbered[:count].all():
            yield (
                f"The first column has no specimen's number in {row_list(table.rows[rows][count:])}"
                ", but each value there was taken as a test. If it is a mean or another summary, "
                "delete the row."
            )
