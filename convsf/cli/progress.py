"""Signs of life in a long run: a progress bar on a terminal, or a note."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from convsf.cli.output import warn

_QUIET_SECONDS = 0.3
_SLOW_SECONDS = 6.0  # of work, before a command says that it is still running


@contextmanager
def note_if_slow(advice: str) -> Iterator[None]:
    """Give the advice on standard error, once, if the block takes more than a few seconds."""
    start, done = time.process_time(), threading.Event()

    def watch() -> None:
        while not done.wait(_SLOW_SECONDS / 10):
            if time.process_time() - start > _SLOW_SECONDS:
                return warn(f"still working; {advice}", "note")

    if advice:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with (done, total). A short run shows, and imports, nothing."""
    start = time.monotonic()
    bar: Any = None
    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                if time.monotonic() - start < _QUIET_SECONDS or not sys.stderr.isatty():
                    return
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                stack.enter_context(bar).add_task(label)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield report
