"""A fit on several devices. `python -m smoothcast.pipeline.ranks FOLDER` is the entry point that Lightning
executes again for each rank; FOLDER holds the job, and takes each rank's model."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path

from smoothcast import program
from smoothcast.data.panel import PANEL_ARRAYS, Cutoffs, Panel
from smoothcast.data.scaling import Moments
from smoothcast.errors import RunError, UnsuitableError
from smoothcast.files import read_arrays, read_json, write_arrays, write_json
from smoothcast.models.contract import Job, Record
from smoothcast.models.forecaster import Context, Forecaster
from smoothcast.models.registry import Recipe
from smoothcast.threads import allowing
from smoothcast.training.devices import gpus
from smoothcast.training.settings import TrainerSettings, TrainingSettings

OWNER = "SMOOTHCAST_RANKS_OWNER"  # the process that waits for the fit


def fit_model(recipe: Recipe, context: Context, job: Job) -> tuple[Forecaster, Record]:
    """In this process, or in one for each device."""
    if job.trainer.world == 1 or not recipe.by_gradients:
        return _fit_here(recipe, context, job)
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as name:
        return fit_on_ranks(recipe, context, job, Path(name))


def _fit_here(recipe: Recipe, context: Context, job: Job) -> tuple[Forecaster, Record]:
    kind, settings = recipe.build(context.task)
    model, record = kind.fit(settings, context.task, replace(job, label=recipe.name))
    return Forecaster(recipe, context, model), record


def fit_on_ranks(recipe: Recipe, context: Context, job: Job, folder: Path) -> tuple[Forecaster, Record]:
    arrays = {name: getattr(job.panel, name) for name in PANEL_ARRAYS}
    write_arrays(
        folder / "job.safetensors",
        arrays | vars(job.validation) | job.scaling().arrays() | {"train": job.train},
    )
    settings = {"context": context, "training": job.training, "trainer": job.trainer}
    plain = {
        "name": recipe.name,
        "recipe": recipe.entry(),
        "ids": job.panel.ids,
        "seed": job.seed,
        "chosen": job.chosen,
    }
    plain |= {
        "threads": max(1, job.threads // job.trainer.devices),
        "checkpoint": job.checkpoint and str(job.checkpoint.resolve()),
    }
    write_json(
        folder / "job.json", plain | {name: part.model_dump(mode="json") for name, part in settings.items()}
    )
    environment = os.environ | {OWNER: str(os.getpid())}
    if job.trainer.nodes == 1:  # gloo would listen on the machine's public address
        environment.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    with gpus(job.trainer) as taken:
        if taken is not None:
            visible = environment.get("CUDA_VISIBLE_DEVICES", "").split(",")
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(
                visible[i] if visible[0] else str(i) for i in taken
            )
        command = [sys.executable, "-m", __name__, str(folder)]
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
    outcome = read_json(folder / "rank0.json") if (folder / "rank0.json").exists() else {}
    if "unsuitable" in outcome:
        raise UnsuitableError(outcome["unsuitable"])
    if "record" not in outcome:
        last = done.stderr.strip().splitlines()[-1:]
        raise RunError(
            outcome.get("error") or f"The ranks ended with code {done.returncode}. {' '.join(last)}"
        )
    return Forecaster.load(folder / "rank0"), Record(**outcome["record"])


def _serve(folder: Path) -> None:
    given, arrays = read_json(folder / "job.json"), read_arrays(folder / "job.safetensors")
    job = Job(
        Panel(tuple(given["ids"]), **{name: arrays[name] for name in PANEL_ARRAYS}),
        arrays["train"],
        Cutoffs(arrays["series"], arrays["known"]),
        seed=given["seed"],
        training=TrainingSettings.parse(given["training"]),
        trainer=TrainerSettings.parse(given["trainer"]),
        chosen=given["chosen"],
        checkpoint=given["checkpoint"] and Path(given["checkpoint"]),
        moments=Moments.from_arrays(arrays),
    )
    name = f"rank{os.environ.get('LOCAL_RANK', 0)}"
    try:
        with allowing(given["threads"]):
            model, record = _fit_here(
                Recipe.parse(given["name"], given["recipe"]), Context.parse(given["context"]), job
            )
        model.save(folder / name)
        write_json(folder / f"{name}.json", {"record": asdict(record)})
    except (UnsuitableError, RunError) as error:
        write_json(
            folder / f"{name}.json", {"error" if isinstance(error, RunError) else "unsuitable": str(error)}
        )


def _end_with(owner: int) -> None:
    import psutil

    while psutil.pid_exists(owner):
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[int(os.environ[OWNER])], daemon=True).start()
    program.start()
    _serve(Path(sys.argv[1]))
