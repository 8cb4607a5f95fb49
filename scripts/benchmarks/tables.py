"""A table of roofs beside a loop over `cs.snow_removal`."""

import io
import warnings
from functools import partial

import numpy as np

import convsf as cs
from benchmarks.tools import checked, duration, peak_memory, ratio, size, table, timed
from convsf.calculations import measurements

SHARED = {
    "density": 250,
    "roof_factor": 0.8,
    "overshoot": "10cm",
    "target": "nen8700_renovation_cc2",
}
DEPTHS = cs.Gumbel(40, cov=0.35).sample(40, seed=1).round()  # made up, in cm
RECORD = "\n".join(["winter,depth (cm)", *(f"{1980 + i},{x:g}" for i, x in enumerate(DEPTHS))])


def _roofs(count: int) -> dict[str, list[str]]:
    means = np.random.default_rng(count).uniform((2.2, 0.5), (3.6, 0.9), (count, 2)).round(3)
    return {
        "resistance": [f"lognormal:mean={x},cov=0.15" for x in means[:, 0]],
        "permanent": [f"normal:mean={x},cov=0.1" for x in means[:, 1]],
    }


def _loop(roofs: dict[str, list[str]]) -> np.ndarray:
    """The loop fits the record once, and writes no text of its results."""
    with warnings.catch_warnings(action="ignore"):
        snow = cs.fit_snow(io.BytesIO(RECORD.encode()), "depth", density=SHARED["density"])
    pairs = zip(roofs["resistance"], roofs["permanent"], strict=True)
    plans = (cs.snow_removal(snow=snow, resistance=r, permanent=g, **SHARED) for r, g in pairs)
    return np.array([plan.value for plan in plans], dtype=float)


def _table(roofs: dict[str, list[str]], workers: int = 1) -> np.ndarray:
    measurements._fit.cache_clear()
    record = {"data": io.BytesIO(RECORD.encode()), "column": "depth"}
    return cs.solve_table("snow", roofs, **record, **SHARED, workers=workers)["value"]


def roofs() -> None:
    """Time both for 200 roofs, and the table for 2,000."""
    few, many = _roofs(size(200, 4)), _roofs(size(2000, 8))
    works = partial(_loop, few), partial(_table, few), partial(_table, few, -1)
    (loop, right), *tables = timed(3, *works)
    tables += timed(1, partial(_table, many))
    for _, values in tables[:2]:
        checked("a roof in a table", np.nan_to_num(values) - np.nan_to_num(right), 0.0)
    names = ("200 roofs", "200 roofs, on every core", "2,000 roofs")
    memory = (peak_memory(works[1]), "", peak_memory(partial(_table, many)))
    rows = [
        (name, duration(time), ratio(time / loop), peak)
        for name, (time, _), peak in zip(names, tables, memory, strict=True)
    ]
    table("A table of roofs", "Table | Time | Over the time of a loop over 200 | Memory", rows)
