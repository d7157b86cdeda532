"""A model folder: versioned JSON beside safetensors. Nothing in it is ever run."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file, read_json, sha256_of, strict, write_arrays, write_json

FORMAT = 4
MANIFEST, ARRAYS = "model.json", "arrays.safetensors"


def write_model(folder: Path, content: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Both files are written in full before either replaces its predecessor."""
    with atomic_file(folder / MANIFEST) as manifest, atomic_file(folder / ARRAYS) as draft:
        write_arrays(draft, arrays)
        written = json.loads(
            json.dumps(strict({"format": FORMAT, **content, "arrays_sha256": sha256_of(draft)}))
        )
        write_json(manifest, written | {"checksum": _checksum(written)})


def read_model(folder: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    from safetensors.numpy import load

    manifest, weights = folder / MANIFEST, folder / ARRAYS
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
    raw = weights.read_bytes() if weights.is_file() else b""
    if hashlib.sha256(raw).hexdigest() != content["arrays_sha256"]:
        raise InputError(f"{weights} is missing, cut short or changed. {way_out}")
    return content, load(raw)


def remove_model(folder: Path) -> None:
    """Delete a model's own files, and its folder if that leaves it empty."""
    for name in MANIFEST, ARRAYS:
        (folder / name).unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
