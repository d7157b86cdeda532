"""What a fit is doing, appended to a file as it happens, for another process to follow."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_current = ContextVar[Path | None]("journal", default=None)


def current() -> Path | None:
    return _current.get()


@contextmanager
def kept(path: Path | None) -> Iterator[None]:
    token = _current.set(path)
    try:
        yield
    finally:
        _current.reset(token)


def write(**entry: Any) -> None:
    """Nothing, outside `kept`. A journal that cannot be written never stops the work."""
    if path := _current.get():
        with suppress(OSError), path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"at": time.time(), **entry}) + "\n")


def read(path: Path, start: int) -> tuple[list[dict[str, Any]], int]:
    """The whole lines from byte `start` on, and where the next begins."""
    with path.open("rb") as file:
        file.seek(start)
        text = (text := file.read())[: text.rfind(b"\n") + 1]
    entries = []
    for line in text.splitlines():
        with suppress(ValueError):  # a line that a full disk cut short
            entries.append(json.loads(line))
    return entries, start + len(text)
