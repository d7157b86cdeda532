"""One call on several devices, each in a process that we start and watch.

Under `srun` or `torchrun`, task 0 leads: it alone runs the pipeline, and it sends each call to the other
tasks. Every task then starts its share of the ranks. torch's own launcher would listen on every
interface, and would run the caller's script again in each rank.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

from smoothcast.execution import rank
from smoothcast.execution.launch import Launch, launch_of, master_address
from smoothcast.execution.rank import RankGroup
from smoothcast.runtime import deadlines, journal, progress
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.threads import cores
from smoothcast.training.devices import placed
from smoothcast.training.settings import TrainerSettings

T = TypeVar("T")
CHUNK = 4 << 20  # bytes; the store refuses a value of 8 MB
IDLE = timedelta(days=30)  # a task waits this long for the leader's next call


@dataclass
class _Tasks:
    launch: Launch
    store: Any
    calls: int = 0

    def run(self, call: bytes, trainer: TrainerSettings, threads: int, shown: bool) -> list[Any]:
        """This task's share of the next call. A failure in one task ends the ranks of all."""
        self.calls += 1
        prefix, count = f"{self.prefix}{self.calls}", trainer.world // self.launch.tasks
        group = RankGroup(
            self.launch.task * count, trainer.world, [], threads, self.launch.address, False, prefix, None
        )

        def failure() -> Exception | None:
            return pickle.loads(self.store.get(key)) if self.store.check([key]) else None

        key = f"{prefix}/failure"
        try:
            return _run(call, trainer, group, count, shown, failure)
        except (Exception, deadlines.OutOfTime) as error:
            if earlier := failure():
                raise earlier from None
            self.store.set(key, pickle.dumps(error))
            raise

    @property
    def prefix(self) -> str:
        return f"smoothcast/{os.environ.get('TORCHELASTIC_RESTART_COUNT', 0)}/"

    def send(self, call: bytes) -> None:
        """An empty call ends the other tasks."""
        key, starts = f"{self.prefix}{self.calls + 1}/call", range(0, len(call), CHUNK)
        for part, start in enumerate(starts):
            self.store.set(f"{key}/{part}", call[start : start + CHUNK])
        self.store.set(key, str(len(starts)))

    def forget(self, call: bytes) -> None:
        for part, _ in enumerate(range(0, len(call), CHUNK)):
            self.store.delete_key(f"{self.prefix}{self.calls}/call/{part}")

    def receive(self) -> bytes:
        self.store.wait([key := f"{self.prefix}{self.calls + 1}/call"], IDLE)
        return b"".join(self.store.get(f"{key}/{part}") for part in range(int(self.store.get(key))))

    def meet(self, name: str) -> None:
        """The leader waits until every task has come this far."""
        self.store.set(f"{self.prefix}{name}/{self.launch.task}", "")
        if not self.launch.task:
            self.store.wait([f"{self.prefix}{name}/{task}" for task in range(self.launch.tasks)])


_led: list[_Tasks] = []


@contextmanager
def leading(trainer: TrainerSettings) -> Iterator[bool]:
    """Whether this process is to run the pipeline. One that is not has served the leader to its end."""
    launch = launch_of()
    if not launch or (trainer.world == 1 and launch.launcher == "srun"):  # tasks that each do their own work
        yield True
        return
    if trainer.world % launch.tasks:
        raise InputError(
            f"{launch.launcher} started {launch.tasks} tasks, and trainer.devices times trainer.nodes is"
            f" {trainer.world}. Start a task for each device or for each node, or just one."
        )
    os.environ.setdefault("TORCH_CPP_LOG_LEVEL", "ERROR")
    tasks = _Tasks(launch, launch.address.store(not launch.hosted and not launch.task))
    try:
        tasks.meet("start")
        while launch.task and (call := tasks.receive()):
            with suppress(Exception, deadlines.OutOfTime):  # the leader reports it
                tasks.run(call, trainer, cores(), False)
            tasks.meet(f"{tasks.calls}/done")
    except RuntimeError:
        raise RunError(
            f"Task {launch.task} lost touch with the others of the {launch.tasks}. See their output."
        ) from None
    _led.append(tasks)
    try:
        yield not launch.task
    finally:
        _led.pop()
        with suppress(RuntimeError):
            tasks.store.set_timeout(timedelta(seconds=30))
            if not launch.task:
                tasks.send(b"")
            tasks.meet("end")


def on_ranks(call: Callable[[], T], trainer: TrainerSettings, threads: int, shown: bool = False) -> list[T]:
    """The results of the ranks that this process starts, in order. With `shown`, their notes are printed."""
    packed = pickle.dumps(call)
    if _led:
        (tasks := _led[0]).send(packed)
        try:
            return tasks.run(packed, trainer, threads, shown)
        finally:
            tasks.meet(f"{tasks.calls}/done")
            tasks.forget(packed)
    address = master_address() if trainer.nodes > 1 else None
    first = int(os.environ.get("NODE_RANK", 0)) * trainer.devices if address else 0
    group = RankGroup(first, trainer.world, [], threads, address, True, "smoothcast", None)
    return _run(packed, trainer, group, trainer.devices, shown, lambda: None)


def _run(
    call: bytes,
    trainer: TrainerSettings,
    group: RankGroup,
    count: int,
    shown: bool,
    failure_elsewhere: Callable[[], Exception | None],
) -> list[Any]:
    environment = os.environ | {"PYTHONSAFEPATH": "1"}
    if not progress.is_verbose():
        environment.setdefault("TORCH_CPP_LOG_LEVEL", "ERROR")
    if not group.address or group.address.is_local:  # gloo would listen on the machine's public address
        environment.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="smoothcast-")))
        devices = stack.enter_context(placed(trainer, count=count))
        group = group._replace(
            devices=devices, threads=max(1, group.threads // count), journal=journal.current()
        )
        (folder / "call").write_bytes(call)
        (folder / "group").write_bytes(pickle.dumps(group))
        processes = []
        for number in range(count):
            log = stack.enter_context((folder / f"log{number}").open("wb"))
            command = [sys.executable, "-m", rank.__name__, str(folder), str(number)]
            process = subprocess.Popen(
                command, env=environment, stdin=subprocess.PIPE, stdout=log, stderr=None if shown else log
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        while (codes := [process.poll() for process in processes]) != [0] * count:
            if error := _first_failure(folder, codes, group.first) or failure_elsewhere():
                raise error
            deadlines.check()
            time.sleep(0.05)
        return [pickle.loads((folder / f"rank{number}").read_bytes()) for number in range(count)]


def _first_failure(folder: Path, codes: list[int | None], first: int) -> Exception | None:
    """The other ranks fail in turn, and say only that a peer has gone."""
    failed = {number: folder / f"rank{number}" for number, code in enumerate(codes) if code}
    for number, file in failed.items():
        if not file.exists():
            error = RunError(f"Rank {first + number} ended with code {codes[number]}.")
            error.add_note((folder / f"log{number}").read_text(errors="replace")[-20_000:])
            return error
    if not failed:
        return None
    return pickle.loads(min(failed.values(), key=lambda file: file.stat().st_mtime_ns).read_bytes())
