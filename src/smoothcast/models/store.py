"""A model folder: versioned JSON beside safetensors. Nothing in it is ever run."""

import hashlib
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import (
    atomic_file,
    link_file,
    read_json,
    sha256_of,
    strict,
    write_arrays,
    write_json,
)

FORMAT = 6
MANIFEST, ARRAYS, CALIBRATION = "model.json", "arrays.safetensors", "calibration.safetensors"
FILES = (ARRAYS, CALIBRATION, MANIFEST)  # in the order of writing
_HASHES = {ARRAYS: "arrays_sha256", CALIBRATION: "calibration_sha256"}  # their keys in the manifest


def write_model(folder: Path, content: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """All files are written in full before any replaces its predecessor.

    The calibration is kept apart, so that a fit has the same `ARRAYS` with it and without.
    """
    own = {name: array for name, array in arrays.items() if not name.startswith("calibration.")}
    files = {ARRAYS: own, CALIBRATION: {name: array for name, array in arrays.items() if name not in own}}
    with ExitStack() as stack:
        manifest, hashes = stack.enter_context(atomic_file(folder / MANIFEST)), {}
        for name, held in files.items():
            write_arrays(draft := stack.enter_context(atomic_file(folder / name)), held)
            hashes[_HASHES[name]] = sha256_of(draft)
        written = json.loads(json.dumps(strict({"format": FORMAT, **content, **hashes})))
        write_json(manifest, written | {"checksum": _checksum(written)})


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
        raw = file.read_bytes() if file.is_file() else b""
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
