"""Stage, once per model: fit at each origin, and forecast from the validation and test cutoffs."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from smoothcast.fitting.backtest.outcome import Outcome
from smoothcast.fitting.backtest.race import raced
from smoothcast.fitting.settings import ALWAYS_SCORED
from smoothcast.models.registry import ModelSpec
from smoothcast.pipeline.budget import TRAINING
from smoothcast.pipeline.run.fits import finished, read_fit, read_problem, write_fit
from smoothcast.pipeline.run.folder import cut_short, fit_stage
from smoothcast.pipeline.run.watching import journalled
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress
from smoothcast.runtime.deadlines import OutOfTime


def identity(build: Build, declared: dict[str, Any]) -> Any:
    """Only the settings that reach this model, and any code or weights that it reads from a file."""
    spec = _spec(build)
    unused = ["models", "ensemble.costly", "ensemble.least_gain"]
    unused += ["training", "trainer"] if spec.baseline else []
    unused += ["tuning", "champion.metric"] if not build.config.tuning.applies_to(spec) else []
    rivals = [build.run.digest(fit_stage(name)) for name in _rivals(build)]
    race = (rivals, build.config.ensemble.least_gain, build.config.champion.metric) if rivals else None
    sample = build.config.was_named(build.model) and spec.family.sampled
    own = {"model": spec.entry(), "code": spec.digest(), "race": race, "named": sample}
    return declared | dict.fromkeys(unused) | own


def write(build: Build, folder: Path) -> None:
    with nullcontext() if build.repeat else journalled(build.run, build.model, folder):
        problem, spec = read_problem(build.run), _spec(build)
        try:
            with nullcontext() if build.model in ALWAYS_SCORED else build.budget.until(TRAINING):
                rivals = finished(build.run, _rivals(build))
                result = raced(
                    problem, build.config, spec, rivals, build.repeat, build.threads, build.checkpoint
                )
        except OutOfTime:
            result = Outcome.of(spec, "skipped", reason="The time limit left it out.")
            cut_short(folder, build.model)
        write_fit(folder, result)


def compiles(build: Build) -> bool:
    """On a first run, the baselines' kernels take as long to compile as the pretrained network's."""
    from smoothcast.kernels.jit import is_cold
    from smoothcast.models.pretrained.queries import describe

    return build.config.spec(build.model).kind == "pretrained" and is_cold(describe)


def write_crash(build: Build, reason: str, folder: Path) -> None:
    write_fit(folder, Outcome.of(_spec(build), "failed", reason=reason))


def finish(build: Build, ran: bool) -> None:
    progress.note(read_fit(build.run, build.model, build.repeat).status_line(ran))


def _rivals(build: Build) -> list[str]:
    """The models that it must improve on in a trial, if it has one."""
    cheap, costly = build.config.waves
    return cheap if build.model in costly and not build.repeat else []


def _spec(build: Build) -> ModelSpec:
    """A repeat takes the settings that the first fit was tuned to."""
    if build.repeat:
        return ModelSpec.parse(build.model, read_fit(build.run, build.model).outcome.spec)
    return build.config.spec(build.model)
