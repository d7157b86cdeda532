"""Writes that are whole or absent, and content hashes."""

import hashlib
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_unsynced = ContextVar("unsynced", default=False)


@contextmanager
def unsynced(on: bool = True) -> Iterator[None]:
    """Do not wait for the disk, where the files are scratch."""
    token = _unsynced.set(on or _unsynced.get())
    try:
        yield
    finally:
        _unsynced.reset(token)


def _draft_of(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a draft to write. It replaces `path` only if the block succeeds."""
    draft = _draft_of(path)
    try:
        yield draft
        if not _unsynced.get():
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty draft folder. It replaces `path`, and all in it, only if the block succeeds."""
    restore_folder(path)
    draft, retired = _draft_of(path), _retired(path)
    draft.mkdir()
    try:
        yield draft
        if path.exists():
            path.rename(retired)
        draft.rename(path)
    finally:
        restore_folder(path)
        shutil.rmtree(draft, ignore_errors=True)


def restore_folder(path: Path) -> None:
    """Finish an `atomic_folder` that was cut short. Between its two renames, only the retired folder is
    there."""
    if (retired := _retired(path)).exists() and not path.exists():
        retired.rename(path)
    shutil.rmtree(retired, ignore_errors=True)


def _retired(path: Path) -> Path:
    return path.with_name(f".{path.name}.retired")


def copy_file(source: Path, target: Path) -> None:
    with atomic_file(target) as draft:
        shutil.copyfile(source, draft)


def link_file(source: Path, target: Path) -> None:
    """A second name for a file that is never changed in place, or a copy where the disk has no hard links."""
    with atomic_file(target) as draft:
        try:
            draft.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, draft)


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON: a number that is not finite becomes null."""
    text = json.dumps(strict(content), indent=1, ensure_ascii=False, allow_nan=False)
    with atomic_file(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def strict(value: Any) -> Any:
    if value is None or type(value) in (str, int, bool):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    path.write_bytes(array_bytes(arrays))


def array_bytes(arrays: dict[str, Any]) -> bytes:
    import numpy as np
    from safetensors.numpy import save

    return save({name: np.asarray(array, order="C") for name, array in arrays.items()})


def read_arrays(path: Path) -> dict[str, Any]:
    from safetensors.numpy import load_file

    return load_file(path)
