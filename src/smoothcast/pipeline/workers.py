"""Fits side by side: this process and some workers each take the next order, and share out the cores.

A worker is `python -m smoothcast.pipeline.workers`. It says when its slow imports are done, then reads a
JSON line per order and answers with progress events. It ends when its standard input does.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from smoothcast import program, progress
from smoothcast.errors import RunError
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.fits import record_crash
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.train import is_trained, train
from smoothcast.threads import cores


class Order(NamedTuple):
    """A call of `task(run, config, name, repeat, **options, threads=...)`. Options are JSON values."""

    task: Callable[..., Any]
    name: str
    repeat: int
    options: dict[str, Any]


def train_all(run: Run, config: Config, fits: Sequence[tuple[str, int]]) -> None:
    """Of (model, repeat) pairs, the dearest last."""
    slow = sum(not config.recipe(fit[0]).baseline and not is_trained(run, config, *fit) for fit in fits)
    for order, reason in side_by_side(run, config, [Order(train, *fit, {}) for fit in fits], slow):
        record_crash(run, config, order.name, reason, order.repeat)


def side_by_side(run: Run, config: Config, orders: Sequence[Order], slow: int) -> list[tuple[Order, str]]:
    """`slow` of the orders are worth a process. Gives those whose process died, each with the reason."""
    count = max(1, min(config.workers or cores(), slow)) if config.trainer.world == 1 else 1
    waiting, threads = deque(orders if count == 1 else orders[::-1]), max(1, cores() // count)
    workers = [_Worker(run, config, waiting, threads) for _ in range(count - 1)]
    try:
        while order := _take(waiting):
            progress.advance("models", len(orders) - len(waiting) - 1, len(orders))
            order.task(run, config, order.name, order.repeat, **order.options, threads=threads)
        return [crash for worker in workers for crash in worker.finish()]
    finally:
        waiting.clear()
        progress.advance("models", 1, 1)
        for worker in workers:
            worker.stop()


def _take(waiting: deque[Order]) -> Order | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


class _Worker:
    """A thread that feeds one process, and replaces it if it dies."""

    def __init__(self, run: Run, config: Config, waiting: deque[Order], threads: int) -> None:
        self.run, self.config, self.waiting, self.threads = run, config, waiting, threads
        self.fault: Exception | None = None
        self.crashes: list[tuple[Order, str]] = []
        self.busy = threading.Lock()
        self.process = _start()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        assert self.process.stdout
        if not self.process.stdout.readline():  # short orders may all be done before it is ready
            return
        with self.busy:
            try:
                while order := _take(self.waiting):
                    self._carry_out(order)
            except Exception as error:
                self.fault = error

    def _carry_out(self, order: Order) -> None:
        self.process = process = self.process if self.process.poll() is None else _start()
        assert process.stdin and process.stdout
        call = [order.task.__module__, order.task.__name__, order.name, order.repeat]
        given = [str(self.run.root), self.config.model_dump(mode="json"), *call]
        with suppress(BrokenPipeError):
            print(
                json.dumps([*given, order.options | {"threads": self.threads}]),
                file=process.stdin,
                flush=True,
            )
        for kind, content in map(json.loads, process.stdout):
            if kind == "done":
                return
            if kind == "fault":
                way_out = "Finished work is kept: mend that and run again."
                raise RunError(f"Could not train {order.name}: {content}. {way_out}")
            if kind == "event":
                progress.emit(progress.Event(*content))
        self.crashes.append((order, f"Its process ended with code {process.wait()}."))

    def finish(self) -> list[tuple[Order, str]]:
        with self.busy:
            if self.fault:
                raise self.fault
            return self.crashes

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def _start() -> subprocess.Popen[str]:
    pipes = subprocess.PIPE
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=pipes, stdout=pipes, text=True, start_new_session=True)


def _work() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's prints must not pass for answers
    orders: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        for line in sys.stdin:
            orders.put(line)
        os._exit(0)  # the run has ended, or was killed

    def answer(kind: str, content: object = None) -> None:
        print(json.dumps([kind, content]), file=answers)

    threading.Thread(target=listen, daemon=True).start()
    program.start()
    import_module("smoothcast.training.fit")
    answer("ready")
    with progress.listening(lambda event: answer("event", event)):
        while True:
            root, config, module, task, name, repeat, options = json.loads(orders.get())
            try:
                getattr(import_module(module), task)(
                    Run(Path(root)), Config.checked(config), name, repeat, **options
                )
                answer("done")
            except (OSError, RunError) as error:
                answer("fault", str(error))


if __name__ == "__main__":
    _work()
