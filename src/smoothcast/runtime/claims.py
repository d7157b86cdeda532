"""One writer at a time in an output folder, and never over someone else's files."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import restore_folder

LOCK = ".smoothcast"  # also marks the folder as ours


def refuse_to_replace(inputs: Iterable[Path], outputs: Mapping[str, Iterable[Path]]) -> None:
    """`outputs` are files and folders, by what writes them. None may be, or hold, one of the `inputs`."""
    taken = {path.resolve(): writer for writer, paths in outputs.items() for path in paths}
    for path in inputs:
        for place in (real := path.resolve(), *real.parents):
            if writer := taken.get(place):
                raise InputError(
                    f"{writer} would overwrite {real}, which this command reads. Write elsewhere."
                )


@contextmanager
def claimed(root: Path, names: Sequence[str], sign: str) -> Iterator[None]:
    """Hold a folder in which we write `names`. The file `sign` shows that it is ours, if it has no lock."""
    from filelock import FileLock, Timeout

    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Give --out a folder.")
    if not (root / LOCK).exists() and not (root / sign).exists():
        for name in names:
            if os.path.lexists(root / name):
                raise InputError(f"{root / name} is not from smoothcast. Move it, or choose another --out.")
    (root / LOCK).mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(root / LOCK / "lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is writing to {root}. Wait for it, or choose another --out.") from None
    with lock:
        for name in names:  # clear up after a run that was killed
            restore_folder(root / name)
            for pattern in f".{name}.*.partial", f"{name}/.*.partial", f"{name}/*/.*.partial":
                for draft in list(root.glob(pattern)):
                    shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink(
                        missing_ok=True
                    )
        yield
