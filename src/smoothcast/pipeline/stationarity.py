"""Stage: test for unit roots, and choose seasons, differencing and look-back from the training rows."""

from pathlib import Path

from smoothcast import progress
from smoothcast.diagnostics.diagnosis import Diagnosis
from smoothcast.diagnostics.settings import DiagnosticsSettings
from smoothcast.files import read_json, write_json
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run


def stationarity(run: Run, config: Config) -> None:
    settings = diagnostics_settings(config)

    def write(folder: Path) -> None:
        write_json(folder / "diagnostics.json", examine(Prepared.load(run), settings).model_dump(mode="json"))

    run.build("stationarity", write, settings, ["normalize"])
    run.publish("stationarity", "diagnostics.json")
    diagnosis = read_diagnosis(run)
    for note in [*diagnosis.summary(), *diagnosis.warnings]:
        progress.note(note)


def diagnostics_settings(config: Config) -> DiagnosticsSettings:
    return config.diagnostics.replace(seasons=config.diagnostics.seasons or config.dataset.seasons)


def examine(prepared: Prepared, settings: DiagnosticsSettings) -> Diagnosis:
    from smoothcast.diagnostics.diagnose import diagnose

    summary, training = prepared.summary, prepared.panel.until(prepared.split.train)
    names = summary.encoding.names(summary.columns.past + summary.columns.future)
    return diagnose(training, summary.horizon, summary.columns.calendar.seasons, settings, names)


def read_diagnosis(run: Run) -> Diagnosis:
    return Diagnosis.parse(read_json(run.stage("stationarity") / "diagnostics.json"))
