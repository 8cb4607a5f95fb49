"""Timing, checking and printing, for every part of the benchmark."""

import functools
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

QUICK = "--quick" in sys.argv  # shows that the benchmark runs; its times mean nothing


def size(full: int, quick: int) -> int:
    """Return the amount of work for this kind of run."""
    return quick if QUICK else full


def timed(repeats: int, *works: Callable[[], Any]) -> list[tuple[float, Any]]:
    """Return each work's median time in seconds, and its last result.

    The works take turns, so that a change in the machine's speed falls on all alike.
    """
    times, results = np.empty((size(repeats, 1), len(works))), [None] * len(works)
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        results[index] = works[index]()
        times[repeat, index] = time.perf_counter() - start
    return list(zip(np.median(times, axis=0).tolist(), results, strict=True))


def for_each(route: Callable[..., Any], cases: Iterable[tuple]) -> Callable[[], list]:
    """Return the work of solving the cases one by one."""
    return functools.partial(lambda held: [route(*case) for case in held], list(cases))


def peak_memory(work: Callable[[], Any]) -> str:
    """Run the work once more, and write the most memory that it held at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f} MB"


def checked(what: str, errors: Any, allowed: Any) -> str:
    """Write the worst of the true errors. A wrong result stops the benchmark."""
    worst = np.max(np.abs(errors))
    if not np.all(np.abs(errors) <= allowed):
        sys.exit(f"{what} is off by {worst:.1e}, but may be off by {np.max(allowed):.1e} at most")
    return f"{worst:.0e}"


def ratio(value: float) -> str:
    """Write the ratio of two times."""
    return f"{value:.0f}×" if value >= 10 else f"{value:#.2g}×"


def duration(seconds: float) -> str:
    """Write a time to three digits."""
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table; the cells of `header` are parted by " | "."""
    print(f"\n### {title}\n\n| {header} |\n|---|{'--:|' * header.count('|')}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
