"""Stage: put the data set's files in the run folder."""

import sys
import uuid
from pathlib import Path

from smoothcast.data.sources import Dataset, fetch
from smoothcast.files import read_json, write_json
from smoothcast.pipeline.run import Run


def download(run: Run, dataset: Dataset) -> None:
    def write(folder: Path) -> None:
        if dataset.path == "-":
            paths = [folder / "standard-input"]
            paths[0].write_bytes(sys.stdin.buffer.read())
        else:
            paths = fetch(dataset, folder / "files")
        write_json(folder / "files.json", [path.relative_to(folder).as_posix() for path in paths])

    # Only a checksum says that a source has not changed. Later stages are still reused if it has not.
    pinned = dataset.sha256 or (dataset.files and all(source.sha256 for source in dataset.files))
    origin = dataset.model_dump(include={"path", "sha256", "files", "fcompdata", "synthetic"})
    run.build("download", write, origin if pinned else uuid.uuid4().hex)


def downloaded(run: Run) -> list[Path]:
    return [run.stage("download") / name for name in read_json(run.stage("download") / "files.json")]
