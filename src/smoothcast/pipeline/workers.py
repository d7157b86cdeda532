"""Models side by side: this process and some workers each take the next model, and share out the cores.

A worker is `python -m smoothcast.pipeline.workers`. It reads a JSON line per model and answers with
progress events, so its slow imports serve many models. It ends when its standard input does.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from smoothcast import progress
from smoothcast.errors import RunError
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.train import is_trained, record_crash, train
from smoothcast.threads import cores


def train_all(run: Run, config: Config) -> None:
    slow = [
        name
        for name in config.selected
        if not config.recipe(name).baseline and not is_trained(run, config, name)
    ]
    count = max(1, min(config.workers or cores(), len(slow))) if config.trainer.world == 1 else 1
    # The dearest models are listed last, and should start first.
    waiting = deque(config.selected if count == 1 else config.selected[::-1])
    threads = max(1, cores() // count)
    workers = [_Worker(run, config, waiting, threads) for _ in range(count - 1)]
    try:
        while name := _take(waiting):
            train(run, config, name, threads)
        for worker in workers:
            worker.finish()
    finally:
        waiting.clear()
        for worker in workers:
            worker.stop()


def _take(waiting: deque[str]) -> str | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


class _Worker:
    """A thread that feeds one process, and replaces it if it dies."""

    def __init__(self, run: Run, config: Config, waiting: deque[str], threads: int) -> None:
        self.run, self.config, self.waiting, self.threads = run, config, waiting, threads
        self.process: subprocess.Popen[str] | None = None
        self.fault: Exception | None = None
        self.stopped = False
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def _serve(self) -> None:
        try:
            while name := _take(self.waiting):
                self._train(name)
        except Exception as error:
            self.fault = error

    def _train(self, name: str) -> None:
        pipes = subprocess.PIPE
        self.process = process = self.process or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=pipes,
            stdout=pipes,
            text=True,
            start_new_session=True,
        )
        assert process.stdin and process.stdout
        order = [str(self.run.root), self.config.model_dump(mode="json"), name, self.threads]
        with suppress(BrokenPipeError):
            print(json.dumps(order), file=process.stdin, flush=True)
        for line in process.stdout:
            kind, content = json.loads(line)
            if kind == "done":
                return
            if kind == "fault":
                raise RunError(
                    f"Could not train {name}: {content}. Finished work is kept: mend that and run again."
                )
            progress.emit(progress.Event(*content))
        self.process = None
        if not self.stopped:
            record_crash(self.run, self.config, name, f"Its process ended with code {process.wait()}.")

    def finish(self) -> None:
        self.thread.join()
        if self.fault:
            raise self.fault

    def stop(self) -> None:
        self.stopped = True
        if process := self.process:
            process.kill()
            process.wait()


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
    with progress.listening(lambda event: answer("event", event)):
        while True:
            root, config, name, threads = json.loads(orders.get())
            try:
                train(Run(Path(root)), Config.checked(config), name, threads)
                answer("done")
            except OSError as error:
                answer("fault", str(error))


if __name__ == "__main__":
    _work()
