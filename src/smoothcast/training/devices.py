"""Where a fit runs. GPUs are leased through lock files, so that fits on one machine never share one."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from math import inf
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from smoothcast.runtime import gpu_queue, progress
from smoothcast.runtime.errors import InputError
from smoothcast.training import probe
from smoothcast.training.probe import Card
from smoothcast.training.settings import TrainerSettings

# Weights times windows in a batch. Below it, a GPU's step costs more in launches than the CPU kernels take.
# An estimate from their speed and 10 microseconds a launch: no GPU has been timed.
WORTH_A_GPU = 5_000_000
PROBE_SECONDS = 300


class Device(NamedTuple):
    accelerator: str = "cpu"  # or cuda or mps
    number: int = 0


_fixed = ContextVar[Device]("device")


@contextmanager
def fixed(device: Device) -> Iterator[None]:
    """Every fit in the block runs there, as in a rank whose device has been leased for it."""
    token = _fixed.set(device)
    try:
        yield
    finally:
        _fixed.reset(token)


@contextmanager
def placed(settings: TrainerSettings, work: float = inf, count: int = 1) -> Iterator[list[Device]]:
    """`count` devices for a fit whose step costs `work`. `auto` never takes MPS, which has no float64."""
    if device := _fixed.get(None):
        yield [device]
        return
    accelerator = _accelerator(settings, work, count)
    if accelerator != "cuda":
        yield [Device(accelerator)] * count
        return
    usable = [card for card in cards() if not card.fault]
    if gpu_queue.PROCESS.number >= len(usable):
        raise gpu_queue.Deferred
    folder = Path(tempfile.gettempdir(), f"smoothcast-gpus-{os.getuid()}")
    with leased([card.uuid for card in usable], count, folder) as taken:
        try:
            yield [Device("cuda", usable[at].number) for at in taken]
        finally:
            import torch

            torch.cuda.empty_cache()


def _accelerator(settings: TrainerSettings, work: float, count: int) -> str:
    import torch

    asked = settings.accelerator
    if asked == "cpu" or (asked == "auto" and work < WORTH_A_GPU):
        return "cpu"
    if asked == "mps" or (asked == "gpu" and not cards() and torch.backends.mps.is_available()):
        if settings.world > 1 or not torch.backends.mps.is_available():
            why = "MPS cannot train on several devices" if settings.world > 1 else "This machine has no MPS"
            raise InputError(f"{why}. Set trainer.accelerator=cpu.")
        return "mps"
    usable = sum(not card.fault for card in cards())
    if asked == "auto" and not usable:
        return "cpu"
    if usable < count:
        faults = "".join(f" {card.name} failed: {card.fault}." for card in cards() if card.fault)
        raise InputError(
            f"trainer.devices is {count}, and there are {usable} usable GPUs.{faults}"
            " Set trainer.accelerator=cpu, or fewer devices."
        )
    return "cuda"


@cache
def cards() -> list[Card]:
    """The CUDA cards that torch counts, each tried once. One that fails is noted."""
    import torch

    if not (count := torch.cuda.device_count()):
        return []
    try:
        command = [sys.executable, "-P", "-m", probe.__name__]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PROBE_SECONDS, check=True)
        found = [Card(*each) for each in json.loads(done.stdout.splitlines()[-1])]
    except subprocess.SubprocessError:
        found = []
    found = found or [
        Card(number, f"GPU {number}", "", "a test of it did not run") for number in range(count)
    ]
    for card in found:
        if card.fault:
            progress.note(f"{card.name} is not used: {card.fault}. `smoothcast doctor` shows the devices.")
    return found


@contextmanager
def leased(names: list[str], count: int, folder: Path) -> Iterator[list[int]]:
    """The positions of `count` of the named devices, waiting until that many are free at once."""
    folder.mkdir(parents=True, exist_ok=True)
    while True:
        with ExitStack() as held:
            taken: list[int] = []
            for index, name in enumerate(names):
                if len(taken) < count:
                    with suppress(Timeout):
                        held.enter_context(FileLock(folder / f"{name}.lock", timeout=0))
                        taken.append(index)
            if len(taken) == count:
                yield taken
                return
        gpu_queue.wait(0.5)
