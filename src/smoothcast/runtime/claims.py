"""One writer at a time in an output folder, and never over someone else's files."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from smoothcast.runtime.errors import InputError

LOCK = ".smoothcast"  # also marks the folder as ours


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
        for name in names:  # clear the drafts of a run that was killed
            for pattern in f".{name}.*.partial", f"{name}/.*.partial", f"{name}/*/.*.partial":
                for draft in list(root.glob(pattern)):
                    shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink()
        yield
