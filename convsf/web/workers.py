"""Processes that calculate, so that long work blocks nothing and can be stopped at any point."""

import contextlib
import hashlib
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Generator
from typing import Any

from convsf.web import limits
from convsf.web.forms import FORMS
from convsf.web.saved import Inputs, complete
from convsf.web.tasks import Event, perform

_AT_START = 3  # one for the answer, one for the plots, and one for long work
_PULSE_SECONDS = 0.1  # the server notices that a browser has left only when it writes to it
_GRACE_SECONDS = 2  # about what a new process needs to load, which a reload should not cost


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends its workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if not pipe.poll():  # the first answer and plot load much, so do that before one is awaited
        form = next(iter(FORMS.values()))
        example = complete(form.controls, next(iter(form.examples.values())))
        perform("plots", Inputs(form.name, example), "", lambda _: None)
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, inputs, key = pipe.recv()
            try:
                last = perform(task, inputs, key, pipe.send)
            except Exception as error:
                traceback.print_exc()
                last = _fault(f"This is a fault in convsf itself, not in your input: {error!r}")
            pipe.send(last | {"done": True})


def _fault(message: str) -> Event:
    return {"faults": {"": message}, "done": True}


class _Worker:
    def __init__(self) -> None:
        # Forking is not safe in a server with threads, and Windows cannot do it.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.key = ""  # of the values whose result it holds

    def finishes_soon(self) -> bool:
        """Wait a moment for the last event of a task that nobody listens to."""
        deadline = time.monotonic() + _GRACE_SECONDS
        with contextlib.suppress(EOFError, OSError):
            while (left := deadline - time.monotonic()) > 0 and self.pipe.poll(left):
                if "done" in self.pipe.recv():
                    return True
        return False

    def end(self) -> None:
        self.process.kill()
        self.process.join()


class Workers:
    """Runs each task in a process of its own, for at most `seconds`."""

    def __init__(self, seconds: float = limits.SECONDS, at_start: int = _AT_START) -> None:
        self._seconds, self._closed = seconds, False
        self._lock = threading.Lock()
        self._idle = [_Worker() for _ in range(at_start)]
        self._busy: set[_Worker] = set()

    def _take(self, key: str) -> _Worker | None:
        with self._lock:
            self._idle = [each for each in self._idle if each.process.is_alive()]
            if self._closed or len(self._busy) >= limits.CALCULATIONS:
                return None
            self._idle = self._idle or [_Worker()]
            worker = next((each for each in self._idle if each.key == key), self._idle[0])
            self._idle.remove(worker)
            self._busy.add(worker)
            worker.key = key
            return worker

    def _give_back(self, worker: _Worker, finished: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if finished:
                self._idle.insert(0, worker)
            elif not self._closed:
                worker.end()
                self._idle.append(_Worker())  # last, since it needs a moment to load

    def run(self, task: str, inputs: Inputs) -> Generator[Event, None, None]:
        """Yield a task's events; the last has "done". Closing the generator ends the work."""
        key = hashlib.sha256(repr((inputs.form, inputs.values)).encode()).hexdigest()
        while (worker := self._take(key)) is None:
            if self._closed:
                return
            yield {"queued": True}
            time.sleep(_PULSE_SECONDS)
        deadline, finished = time.monotonic() + self._seconds, False
        last = _fault(
            f"The calculation was stopped at the page's limit of {self._seconds:g} seconds. The "
            "commands of convsf have no such limit."
        )
        try:
            worker.pipe.send((task, inputs, key))
            while time.monotonic() < deadline:
                event = worker.pipe.recv() if worker.pipe.poll(_PULSE_SECONDS) else {}
                if finished := "done" in event:
                    last = event
                    break
                yield event
        except GeneratorExit:
            finished = worker.finishes_soon()
            raise
        except (EOFError, OSError):
            last = _fault("The calculation ended without an answer. It may need more memory.")
        finally:
            self._give_back(worker, finished)
        yield last

    def close(self) -> None:
        """End every process."""
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.end()
