"""Stage: train more seeds of the best networks, and weigh all the models as their errors arrive."""

from pathlib import Path

from smoothcast.fitting.backtest.ensemble import combine
from smoothcast.fitting.backtest.outcome import FitId, attempt
from smoothcast.fitting.settings import ENSEMBLE
from smoothcast.pipeline.run.fits import StoredFit, finished, read_fit, read_problem, write_fit
from smoothcast.pipeline.run.folder import cut_short, fit_stage
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import progress


def write(build: Build, folder: Path) -> None:
    run, config = build.run, build.config

    def train_seeds(fits: list[FitId]) -> list[StoredFit]:
        build.graph.build_each(build.graph["train"], build, fits)
        if late := dict.fromkeys(fit.name for fit in fits if run.left_out(fit_stage(*fit))):
            cut_short(folder, f"more seeds of {', '.join(late)}")
        return finished(run, fits)

    if ENSEMBLE in config.selected:
        problem, models = read_problem(run), finished(run, config.trained)
        write_fit(
            folder, attempt(config.spec(ENSEMBLE), lambda: combine(problem, config, models, train_seeds))
        )


def finish(build: Build, ran: bool) -> None:
    if ENSEMBLE in build.config.selected:
        progress.note(read_fit(build.run, ENSEMBLE).status_line(ran))
