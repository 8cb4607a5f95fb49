"""Running the parts of a long job, in this process or in others."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from convsf.errors import InputError

Workers = int | Callable[..., Iterable[Any]]
Progress = Callable[[int, int], None] | None
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def check_workers(workers: Any) -> Workers:
    """Check a count of processes (−1 for every core) or a map-like callable, as SciPy takes."""
    if callable(workers):
        return workers
    if (
        isinstance(workers, bool)
        or not hasattr(workers, "__index__")
        or workers < -1
        or not workers
    ):
        raise InputError.must_be(
            "workers", workers, "a count of processes, -1 for every core, or a function like map"
        )
    return (os.cpu_count() or 1) if workers == -1 else int(workers)


def results_of(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], count: int, workers: Workers
) -> Iterator[_Result]:
    """Yield `function` of each of the `count` tasks, in order, as soon as it is known."""
    if callable(workers):
        for result in workers(function, list(tasks)):
            # Dask's map gives futures, not their results.
            yield result.result() if hasattr(result, "add_done_callback") else result
    elif min(workers, count) <= 1:
        yield from map(function, tasks)
    else:
        import multiprocessing

        # Ctrl-C is left to this process, which ends the pool at once on its way out.
        ignore = (signal.SIGINT, signal.SIG_IGN)
        with multiprocessing.Pool(min(workers, count), signal.signal, ignore) as pool:
            yield from pool.imap(function, tasks)


def map_chunks(
    function: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    sizes: Sequence[int],
    *,
    workers: Workers = 1,
    progress: Progress = None,
) -> list[_Result]:
    """Return `function` of each task, in order. `progress` gets (done, total) in units of `sizes`.

    For other processes, the function and the tasks must be picklable.
    """
    results, done, total = [], 0, sum(sizes)
    running = results_of(function, tasks, len(sizes), check_workers(workers))
    for result, size in zip(running, sizes, strict=True):
        results.append(result)
        done += size
        if progress is not None:
            progress(done, total)
    return results
