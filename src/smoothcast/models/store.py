"""A model folder: versioned JSON beside safetensors. Nothing in it is ever run."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import (
    array_bytes,
    atomic_file,
    copy_file,
    link_file,
    read_json,
    strict,
    write_json,
)

FORMAT = 9
Content = dict[str, Any]
Arrays = dict[str, np.ndarray]
MANIFEST, ARRAYS, CALIBRATION = "model.json", "arrays.safetensors", "calibration.safetensors"
FILES = (ARRAYS, CALIBRATION, MANIFEST)
_HASHES = {ARRAYS: "arrays_sha256", CALIBRATION: "calibration_sha256"}  # their keys in the manifest


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """Undoes `prefixed`, and leaves out all other arrays."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def write_model(folder: Path, content: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """The calibration is kept apart, so that a fit has the same `ARRAYS` with it and without.

    The new arrays wait under names of their own until the manifest has been replaced. So after a kill at any
    step, the folder holds the old model or the new one.
    """
    own = {name: array for name, array in arrays.items() if not name.startswith("calibration.")}
    files = {ARRAYS: own, CALIBRATION: {name: array for name, array in arrays.items() if name not in own}}
    hashes = {}
    for name, held in files.items():
        hashes[_HASHES[name]] = digest = hashlib.sha256(raw := array_bytes(held)).hexdigest()
        with atomic_file(_waiting(folder, name, digest)) as draft:
            draft.write_bytes(raw)
    written = json.loads(json.dumps(strict({"format": FORMAT, **content, **hashes})))
    write_json(folder / MANIFEST, written | {"checksum": _checksum(written)})
    _settle(folder, hashes)


def copy_model(source: Path, folder: Path) -> None:
    """As safely as `write_model`, with the arrays as hard links."""
    content = read_json(source / MANIFEST)
    for name, key in _HASHES.items():
        link_file(source / name, _waiting(folder, name, content[key]))
    copy_file(source / MANIFEST, folder / MANIFEST)
    _settle(folder, content)


def _waiting(folder: Path, name: str, digest: str) -> Path:
    return folder / f".{name}.{digest[:16]}.new"


def _settle(folder: Path, hashes: dict[str, Any]) -> None:
    """Give the waiting arrays their names, and clear up after any write that was killed."""
    for name, key in _HASHES.items():
        _waiting(folder, name, hashes[key]).replace(folder / name)
    for name in FILES:
        for left in folder.glob(f".*{name}.*"):
            left.unlink(missing_ok=True)


def share_arrays(source: Path, folder: Path) -> None:
    """If two model folders hold the same fit, keep it on the disk once."""
    if len({read_json(each / MANIFEST)[_HASHES[ARRAYS]] for each in (source, folder)}) == 1:
        link_file(source / ARRAYS, folder / ARRAYS)


def read_model(folder: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    from safetensors.numpy import load

    manifest = folder / MANIFEST
    if not manifest.is_file():
        raise InputError(f"{folder} holds no {MANIFEST}. Give a model folder, or a run folder that finished.")
    way_out = "Restore the folder from a copy, or fit the model again."
    try:
        content = read_json(manifest)
        newer = content["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{manifest} is cut short or is not a smoothcast model. {way_out}") from None
    if newer:
        raise InputError(
            f"{manifest} has format {content['format']}, and this smoothcast reads up to {FORMAT}."
            " Upgrade smoothcast."
        )
    if content.pop("checksum", None) != _checksum(content):
        raise InputError(f"{manifest} was changed after it was saved. {way_out}")
    arrays: dict[str, np.ndarray] = {}
    for file in (folder / name for name, key in _HASHES.items() if key in content):
        waiting = _waiting(folder, file.name, content[_HASHES[file.name]])
        raw = next((each.read_bytes() for each in (waiting, file) if each.is_file()), b"")
        if hashlib.sha256(raw).hexdigest() != content[_HASHES[file.name]]:
            raise InputError(f"{file} is missing, cut short or changed. {way_out}")
        arrays |= load(raw)
    return content, arrays


def remove_model(folder: Path) -> None:
    """Delete a model's own files, and its folder if that leaves it empty."""
    for name in reversed(FILES):
        (folder / name).unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
