"""Stage: test for unit roots, and choose seasons, differencing and look-back.

The backtest gets what was known when each block opened, and the model that ships gets all the rows.
"""

from pathlib import Path

from smoothcast.pipeline.run.inputs import read_diagnosis, read_prepared
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.files import write_json


def write(build: Build, folder: Path) -> None:
    from smoothcast.diagnostics.diagnose import diagnose_blocks

    config = build.config
    tasks, diagnosis = diagnose_blocks(
        read_prepared(build.run), config.diagnostics, bool(config.split.origins)
    )
    write_json(folder / "tasks.json", tasks.model_dump(mode="json"))
    write_json(folder / "diagnostics.json", diagnosis.model_dump(mode="json"))


def finish(build: Build, ran: bool) -> None:
    progress.note(*read_diagnosis(build.run).notes())
