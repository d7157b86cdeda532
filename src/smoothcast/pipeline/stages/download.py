"""Stage: put the data set's files, and any that come beside them, in the run folder."""

import sys
import uuid
from pathlib import Path
from typing import Any

from smoothcast.data.sources import fetch
from smoothcast.pipeline.walk import Build
from smoothcast.planning.attached import fetched
from smoothcast.runtime.files import write_json


def identity(build: Build, declared: dict[str, Any]) -> Any:
    """Only a checksum says that a source has not changed. Later stages are still reused if it has not."""
    dataset = build.config.dataset
    pinned = dataset.sha256 or (dataset.files and all(source.sha256 for source in dataset.files))
    origin = dataset.model_dump(include={"path", "query", "sha256", "files", "fcompdata", "synthetic"})
    return origin if pinned and build.table is None and not build.config.attachments else uuid.uuid4().hex


def write(build: Build, folder: Path) -> None:
    paths = []
    if build.config.dataset.path == "-" and not build.config.dataset.query:
        paths = [folder / "standard-input"]
        paths[0].write_bytes(sys.stdin.buffer.read())
    elif build.table is None:
        paths = fetch(build.config.dataset, folder / "files")
    for name, place in build.config.attachments.items() if build.table is None else ():
        fetched(place, name, folder / "attached" / name)
    write_json(folder / "files.json", [path.relative_to(folder).as_posix() for path in paths])
