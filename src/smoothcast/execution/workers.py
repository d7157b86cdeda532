"""Calls side by side: this process and some workers each take the next one, and share out the cores.

Each worker is a loky executor of its own, since a process that dies fails every call in its executor.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from smoothcast.runtime import deadlines, gpu_queue, program, progress
from smoothcast.runtime.threads import cores

T = TypeVar("T")
SLOW_IMPORT = "smoothcast.training.fit"  # a worker takes no call until it has this
ENVIRONMENT = {
    "PYTHONSAFEPATH": "1",  # a user's csv.py must not be imported in place of Python's
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e13",  # loky would take a large panel for a leak, and restart the worker
}


class Crash(NamedTuple):
    """Stands for the result of a call whose process died."""

    reason: str


class _Worker:
    def __init__(self, number: int) -> None:
        self.number, self.defers = number, False  # it has found that no GPU is its own
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self.events, theirs = Pipe()
        self.executor = ProcessPoolExecutor(
            1, initializer=_begin, initargs=(theirs, self.number), env=ENVIRONMENT
        )
        self.process = self.executor.submit(os.getpid)

    def is_ready(self) -> bool:
        """Waits for its imports."""
        with suppress(Exception):  # it was stopped, or died: this process then does the work
            return bool(self.process.result())
        return False

    def call(self, function: Callable[..., T], threads: int) -> T | Crash:
        from loky.process_executor import TerminatedWorkerError

        try:
            future = self.executor.submit(_call, function, threads, deadlines.current())
            while not future.done() or self.events.poll():
                if self.events.poll(0.01):
                    progress.emit(self.events.recv())
            return future.result()
        except TerminatedWorkerError:
            self._start()
            return Crash("Its process was killed or crashed, perhaps for lack of memory.")

    def stop(self) -> None:
        self.executor.shutdown(kill_workers=True)


def _call(function: Callable[..., T], threads: int, deadline: float) -> T:
    with deadlines.ending_at(deadline):
        return function(threads=threads)


def _begin(events: Connection, number: int) -> None:
    """In a worker. It ends with the process that started it, however that ends."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            events.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's prints are not results
    threading.Thread(target=watch, daemon=True).start()
    program.start()
    gpu_queue.PROCESS.number = number
    progress.listen(events.send)
    import_module(SLOW_IMPORT)


_kept = ContextVar[list[_Worker]]("workers")


@contextmanager
def keeping_workers() -> Iterator[list[_Worker]]:
    """Workers that start inside the outermost such block serve until it ends, so they import only once."""
    if (workers := _kept.get(None)) is not None:
        yield workers
        return
    token = _kept.set(workers := [])
    try:
        yield workers
    finally:
        _kept.reset(token)
        for worker in workers:
            worker.stop()


def side_by_side(calls: Sequence[Callable[..., T]], processes: int) -> list[T | Crash]:
    """Each call's result, in order. A call takes `threads=`, and the dearest should come last.

    A call that wants a GPU, in a worker that has none, is left for a process that has one.
    """
    order, threads = range(len(calls)), max(1, cores() // processes)
    waiting, results, faults = deque(order if processes == 1 else order[::-1]), dict[int, Any](), []
    deferred = deque[int]()

    def taken(worker: _Worker | None = None) -> Iterator[int]:
        while queue := (not (worker and worker.defers) and deferred) or waiting:
            with suppress(IndexError):  # another process was quicker
                yield queue.popleft()

    def feed(worker: _Worker, busy: threading.Lock) -> None:
        if worker.is_ready():  # short calls may all be done by then
            with busy:
                try:
                    for index in taken(worker):
                        try:
                            results[index] = worker.call(calls[index], threads)
                        except gpu_queue.Deferred:
                            worker.defers = True
                            deferred.append(index)
                except (Exception, deadlines.OutOfTime) as error:
                    faults.append(error)

    with keeping_workers() as workers:
        workers += [_Worker(number) for number in range(len(workers) + 1, processes)]
        locks = [threading.Lock() for _ in range(processes - 1)]
        for pair in zip(workers, locks, strict=False):
            threading.Thread(target=copy_context().run, args=[feed, *pair], daemon=True).start()
        try:
            while waiting or any(busy.locked() for busy in locks) or deferred:
                for index in taken():
                    progress.advance("models", len(results), len(calls))
                    results[index] = calls[index](threads=threads)
                time.sleep(0.002)
        finally:
            waiting.clear()
            deferred.clear()
            progress.advance("models", 1, 1)
    if faults:
        raise faults[0]
    return [results[index] for index in order]
