"""A model's stage folder: how its fit went, and its forecasts."""

import shutil
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from smoothcast import progress
from smoothcast.errors import InputError, RunError, UnsuitableError
from smoothcast.evaluation.trials import Trial
from smoothcast.files import read_arrays, read_json, write_json
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.contract import Record
from smoothcast.models.registry import Recipe
from smoothcast.pipeline.config import Config
from smoothcast.pipeline.run import Run, fit_stage
from smoothcast.settings import Settings


class Fit(Settings):
    """How one model's stage went, as `fit.json` holds it."""

    status: Literal["ok", "skipped", "failed"]
    reason: str = ""
    baseline: bool = False
    recipe: dict[str, Any]
    record: Record = Record()
    trials: tuple[Trial, ...] = ()
    fit_seconds: float | None = None
    forecast_seconds: float | None = None


def build_fit(
    run: Run,
    recipe: Recipe,
    repeat: int,
    attempt: Callable[[Path], dict[str, Any]],
    settings: Any,
    inputs: Sequence[str],
) -> Fit:
    """A model that fails is recorded, so that the others can finish, and is tried again by the next run."""
    stage = fit_stage(recipe.name, repeat)

    def write(folder: Path) -> None:
        try:
            outcome = attempt(folder)
        except UnsuitableError as error:
            outcome = {"status": "skipped", "reason": str(error)}
        except OSError:  # the machine's fault, not the model's
            raise
        except Exception as error:
            (folder / "traceback.txt").write_text(traceback.format_exc(), encoding="utf-8")
            plain = isinstance(error, RunError | InputError)
            outcome = {
                "status": "failed",
                "reason": str(error) if plain else f"{type(error).__name__}: {error}",
            }
        fit = Fit(**{"recipe": recipe.entry(), "baseline": recipe.baseline} | outcome)
        write_json(folder / "fit.json", fit.model_dump())

    if (run.stage(stage) / "traceback.txt").exists():
        shutil.rmtree(run.stage(stage))
    ran = run.build(stage, write, settings, inputs)
    fit, name = read_fit(run, recipe.name, repeat), recipe.name + f", seed {repeat + 1}" * bool(repeat)
    if fit.status != "ok":
        progress.note(f"{name}: {fit.status}. {fit.reason}")
    else:
        progress.note(f"{name}: fitted in {fit.fit_seconds:.1f} s" if ran else f"{name}: reused")
    return fit


def record_crash(run: Run, config: Config, name: str, reason: str, repeat: int = 0) -> None:
    """Leave the record that a model's process could not, so that the report says why it is missing."""
    recipe = config.recipe(name)
    fit = Fit(status="failed", reason=reason, baseline=recipe.baseline, recipe=recipe.entry())

    def write(folder: Path) -> None:
        write_json(folder / "fit.json", fit.model_dump())
        (folder / "traceback.txt").write_text(reason, encoding="utf-8")

    run.build(fit_stage(name, repeat), write, reason)
    progress.note(f"{name}: failed. {reason}")


def read_fit(run: Run, name: str, repeat: int = 0) -> Fit:
    return Fit.parse(read_json(run.fitted(name, repeat) / "fit.json"))


def read_forecast(run: Run, name: str, block: str, repeat: int = 0) -> Forecast:
    return Forecast.from_arrays(read_arrays(run.fitted(name, repeat) / f"{block}.safetensors"))
