"""GPUs are leased through lock files, so that parallel fits on one machine never share one."""

import getpass
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from smoothcast.runtime.errors import InputError
from smoothcast.training.settings import TrainerSettings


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
        time.sleep(0.5)


@contextmanager
def gpus(settings: TrainerSettings) -> Iterator[list[int] | None]:
    """The CUDA devices to train on, or None where training does not use CUDA."""
    import torch

    present = torch.cuda.device_count() if settings.accelerator in ("auto", "gpu", "cuda") else 0
    if (
        not present
        and settings.accelerator != "cuda"
        and (settings.accelerator != "gpu" or torch.mps.is_available())
    ):
        yield None
        return
    if present < settings.devices:
        raise InputError(
            f"trainer.devices is {settings.devices}, and there are {present} GPUs."
            " Set trainer.accelerator=cpu, or fewer devices."
        )
    names = [str(torch.cuda.get_device_properties(index).uuid) for index in range(present)]
    with leased(
        names, settings.devices, Path(tempfile.gettempdir(), f"smoothcast-gpus-{getpass.getuser()}")
    ) as taken:
        yield taken
