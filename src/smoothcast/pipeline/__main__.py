"""One stage in a process of its own, from `params.yaml` to `artifacts/`. DVC and the flows run this."""

import argparse
from pathlib import Path
from typing import Any

import yaml

from smoothcast.errors import InputError
from smoothcast.files import atomic_file
from smoothcast.pipeline import compare as stages
from smoothcast.pipeline.candidates import shortlisted
from smoothcast.pipeline.closing import close
from smoothcast.pipeline.composition import composed_values
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.pipeline.train import train
from smoothcast.program import as_program
from smoothcast.threads import cores

DATA_STAGES = ("download", "normalize", "stationarity", "windows")
STAGES = (*DATA_STAGES, "train", "ensemble", "backtest", "paper", "forecast", "report")
RETRAINING = ("plan", "decide")


def write_params(workspace: Path, values: dict[str, Any]) -> None:
    """In the style of `dvc exp run`, so that an experiment's diff shows only what it changed."""
    from omegaconf._utils import get_omega_conf_dumper

    text = yaml.dump(values, Dumper=get_omega_conf_dumper(), sort_keys=False, allow_unicode=True)
    with atomic_file(workspace / "params.yaml") as draft:
        draft.write_text(text, encoding="utf-8")


def read_params(workspace: Path) -> Config:
    path = workspace / "params.yaml"
    try:
        values = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path}: {error}. `make params` writes it from conf/.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} holds no settings. `make params` writes it from conf/.")
    return Config.checked(values | {"models": values.get("models") or "all"})


def run_stage(run: Run, config: Config, stage: str, model: str, threads: int, command: str) -> None:
    if stage not in (*DATA_STAGES, "plan") and run.stage("windows").exists():
        config = shortlisted(run, config)
    if stage == "download":
        stages.download(run, config.dataset)
    elif stage == "train" and model not in config.model:
        raise InputError(f"Name the model to train, one of {', '.join(config.model)}.")
    elif stage == "train" and model in config.selected:
        train(run, config, model, threads=threads)
    elif stage == "train":
        run.leave_out(fit_stage(model))
    elif stage == "report":
        from smoothcast.pipeline.report import report

        run.publish("forecast", "forecast.csv")  # DVC may have restored that stage without running it
        report(run, config, command)
        close(run)
    elif stage in RETRAINING:
        from smoothcast.pipeline.retraining import cycle

        cycle.plan(run, config) if stage == "plan" else cycle.decide(run, config, command)
    else:
        getattr(stages, stage)(run, config)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.pipeline", description=__doc__)
    parser.add_argument(
        "stage", choices=(*STAGES, *RETRAINING, "params"), help="params composes params.yaml from conf/"
    )
    parser.add_argument("model", nargs="?", default="", help="the model to train")
    parser.add_argument("--workspace", type=Path, default=Path(), help="holds params.yaml and artifacts/")
    parser.add_argument("--threads", type=int, default=cores())
    parser.add_argument("--command", default="dvc repro", help="what the report says made it")
    given = parser.parse_args()
    with as_program():
        if given.stage == "params":
            write_params(given.workspace, composed_values())
        else:
            run, config = Run(given.workspace / "artifacts"), read_params(given.workspace)
            run_stage(run, config, given.stage, given.model, given.threads, given.command)


if __name__ == "__main__":
    main()
