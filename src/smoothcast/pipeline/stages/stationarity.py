"""Stage: test for unit roots, and choose seasons, differencing and look-back from the training rows."""

from pathlib import Path

from smoothcast.pipeline.run.inputs import read_diagnosis, read_prepared
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.files import write_json


def write(build: Build, folder: Path) -> None:
    from smoothcast.diagnostics.diagnose import diagnose_training_rows

    diagnosis = diagnose_training_rows(read_prepared(build.run), build.config.diagnostics)
    write_json(folder / "diagnostics.json", diagnosis.model_dump(mode="json"))


def finish(build: Build, ran: bool) -> None:
    diagnosis = read_diagnosis(build.run)
    for note in [*diagnosis.summary(), *diagnosis.warnings]:
        progress.note(note)
