"""One call on several devices. `python -m smoothcast.execution.ranks FOLDER` is the entry point that
Lightning executes again for each rank. FOLDER is private to the call, and takes each rank's result."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from smoothcast.runtime import program, progress
from smoothcast.runtime.errors import RunError, UnsuitableError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.threads import allowing
from smoothcast.training.devices import gpus
from smoothcast.training.settings import TrainerSettings

T = TypeVar("T")
OWNER = "SMOOTHCAST_RANKS_OWNER"  # the process that waits for the call


def on_ranks(call: Callable[[], T], trainer: TrainerSettings, threads: int, shown: bool = False) -> list[T]:
    """The results of this node's ranks, in order. `call` must start Lightning, which starts the others.

    With `shown`, their notes and errors go to standard error as they come.
    """
    environment = os.environ | {OWNER: str(os.getpid())}
    if not progress.is_verbose():
        environment.setdefault("TORCH_CPP_LOG_LEVEL", "ERROR")
    if trainer.nodes == 1:  # gloo would listen on the machine's public address
        environment.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as folder, gpus(trainer) as taken:
        if taken is not None:
            visible = environment.get("CUDA_VISIBLE_DEVICES", "").split(",")
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(
                visible[i] if visible[0] else str(i) for i in taken
            )
        Path(folder, "call").write_bytes(pickle.dumps((call, max(1, threads // trainer.devices))))
        command = [sys.executable, "-m", __name__, folder]
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=None if shown else subprocess.PIPE,
            text=True,
            check=False,
        )
        files = [Path(folder, f"rank{rank}") for rank in range(trainer.devices)]
        if not files[0].exists():
            last = (done.stderr or "").strip().splitlines()[-1:]
            raise RunError(f"The ranks ended with code {done.returncode}. {' '.join(last)}")
        results = [pickle.loads(file.read_bytes()) for file in files if file.exists()]
    if isinstance(results[0], Exception):
        raise results[0]
    return results


def _serve(folder: Path) -> None:
    call, threads = pickle.loads((folder / "call").read_bytes())
    try:
        with allowing(threads), progress.shown():
            result = call()
    except (UnsuitableError, RunError) as error:
        result = error
    with atomic_file(folder / f"rank{os.environ.get('LOCAL_RANK', 0)}") as draft:
        draft.write_bytes(pickle.dumps(result))


def _end_with(owner: int) -> None:
    import psutil

    while psutil.pid_exists(owner):
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[int(os.environ[OWNER])], daemon=True).start()
    program.start()
    _serve(Path(sys.argv[1]))
