"""Files that are slow to make and the same for every project, in the user's cache folder."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from smoothcast.runtime.files import atomic_file


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """`name` must change whenever the content would. Without a folder to write to, it is made each time."""
    path = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "smoothcast", name)
    with suppress(OSError, RuntimeError):
        return path.expanduser().read_bytes()
    content = make()
    with suppress(OSError, RuntimeError), atomic_file(path.expanduser()) as draft:
        draft.write_bytes(content)
    return content
