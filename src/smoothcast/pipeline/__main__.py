"""What `dvc.yaml` runs: `python -m smoothcast.pipeline STAGE [MODEL]`, from `params.yaml` to `artifacts/`."""

import sys
from pathlib import Path

import yaml

from smoothcast.errors import InputError
from smoothcast.pipeline import compare as stages
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.report import closing_text, report
from smoothcast.pipeline.run import Run
from smoothcast.progress import as_program


def run_stage(run: Run, config: Config, stage: str, model: str = "") -> None:
    if stage == "download":
        stages.download(run, config.dataset)
    elif stage in ("normalize", "stationarity", "windows", "backtest"):
        getattr(stages, stage)(run, config)
    elif stage == "train" and model in config.selected:
        stages.train(run, config, model, stages.cores())
    elif stage == "train":  # DVC has a stage for every model, and each must leave its folder
        run.stage(f"train/{model}").mkdir(parents=True, exist_ok=True)
        (run.stage(f"train/{model}") / "not-selected").touch()
    elif stage == "forecast":
        stages.forecast(run, config, stages.cores())
    elif stage == "report":
        report(run, config, "dvc repro")
        print(closing_text(run))
        stages.require_success(run, config)
    else:
        raise InputError(f"Unknown stage {stage!r}.")


if __name__ == "__main__":
    with as_program():
        values = yaml.safe_load(Path("params.yaml").read_text(encoding="utf-8"))
        run_stage(Run(Path("artifacts")), Config.checked(values), *sys.argv[1:])
