"""One rank: `python -m smoothcast.execution.rank FOLDER NUMBER`. FOLDER holds its call and result."""

import os
import pickle
import sys
import threading
import traceback
from pathlib import Path
from typing import NamedTuple

from smoothcast.execution.launch import MEETING, Address
from smoothcast.runtime import journal, program, progress
from smoothcast.runtime.errors import InputError, RunError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.threads import allowing
from smoothcast.training.devices import Device, fixed


class RankGroup(NamedTuple):
    """The ranks that one process starts."""

    first: int
    world: int
    devices: list[Device]
    threads: int  # of each
    address: Address | None  # None if they are the whole world, and meet through a file
    hosting: bool  # rank 0 runs the store
    prefix: str  # of this call's keys in it
    journal: Path | None


def _serve(folder: Path, number: int) -> None:
    from torch import distributed

    group: RankGroup = pickle.loads((folder / "group").read_bytes())
    rank, device, code = group.first + number, group.devices[number], 0
    try:
        call = pickle.loads((folder / "call").read_bytes())
        store: distributed.Store
        if group.address:
            store = distributed.PrefixStore(group.prefix, group.address.store(group.hosting and not rank))
        else:
            store = distributed.FileStore(str(folder / "store"), group.world)
        backend = "cpu:gloo,cuda:nccl" if device.accelerator == "cuda" else "gloo"
        distributed.init_process_group(
            backend, timeout=MEETING, world_size=group.world, rank=rank, store=store
        )
        with allowing(group.threads), fixed(device), progress.shown():
            with journal.kept(None if rank else group.journal):
                result = call()
            distributed.barrier()
    except Exception as error:
        plain = isinstance(error, InputError | RunError | OSError)
        result, code = error if plain else RunError(f"{type(error).__name__}: {error}"), 1
        result.add_note(f"In rank {rank}:\n{traceback.format_exc()}")
    with atomic_file(folder / f"rank{number}") as draft:
        draft.write_bytes(pickle.dumps(result))
    sys.stderr.flush()
    os._exit(code)  # a failed rank's process group would wait for the others


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    program.start()
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
