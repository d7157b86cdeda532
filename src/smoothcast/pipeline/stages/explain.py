"""Stage: each model's explanations of a few series, for the report."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.explain.explanation import explanation_frame
from smoothcast.explain.members import member_explanations
from smoothcast.fitting.backtest.outcome import Trained, scored_rows
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.pipeline.budget import EXPLAINING
from smoothcast.pipeline.run.fits import finished, read_fit, read_problem
from smoothcast.pipeline.run.folder import cut_short
from smoothcast.pipeline.run.scores import read_choice
from smoothcast.pipeline.walk import Build
from smoothcast.runtime import deadlines
from smoothcast.runtime.files import write_arrays, write_json

EXPLAINED_SERIES, MOST_EFFECTS = 3, 20_000


def write(build: Build, folder: Path) -> None:
    problem, notes = read_problem(build.run), {}
    try:
        with build.budget.until(EXPLAINING):
            for fit in finished(build.run, build.config.selected):
                deadlines.check()
                if not scored_rows(fit, problem.holdouts.tested).all():
                    continue  # the report has no place for it, and its forecasts are costly
                frame, notes[fit.id.name] = _explained(problem, fit)
                frame.to_parquet(folder / f"{fit.id.name}.parquet")
            with suppress(Exception):  # as in `_explained`, whose notes have the reason
                write_arrays(
                    folder / "effects.safetensors",
                    _effects(problem, read_fit(build.run, read_choice(build.run).name)),
                )
    except deadlines.OutOfTime:
        cut_short(folder, "some models' explanations")
    write_json(folder / "notes.json", notes)


def _effects(problem: Problem, champion: Trained) -> dict[str, Floats]:
    """[series, step] for the table of all series."""
    panel, model = problem.data.panel, champion.forecaster.frugal()
    wanted = 1 < len(panel) <= MOST_EFFECTS and problem.task.effects and problem.data.summary.has_future
    found = (
        model.effects_at(panel, panel.ends()) if wanted and not model.members[0].spec.family.sampled else {}
    )
    return {f"of {name}": effect.astype(np.float32) for name, effect in found.items()}


def _explained(problem: Problem, fit: Trained) -> tuple[pd.DataFrame, list[str]]:
    """Also gives notes for the user, since a fault here must not cost the comparison."""
    panel, truth, forecaster = problem.data.panel, problem.holdouts.test, fit.forecaster
    test = fit.backtest[problem.holdouts.tested]
    frames, notes, effects = [], [], None
    chosen = np.unique(np.linspace(0, len(panel) - 1, EXPLAINED_SERIES).astype(int))
    for place, series in enumerate(chosen):
        try:
            effects = effects or forecaster.frugal().effects(panel, chosen)
            shown = effects[place] + forecaster.explanations(panel, series, forecaster.frugal())
        except Exception as error:  # a user's own model may raise anything
            shown = []
            notes.append(f"Series {panel.ids[series]!r} could not be explained: {error}")
        if test.members is not None:
            shown += member_explanations(truth.cutoffs, truth.y, test.mean, test.members, series)
        frames.append(
            explanation_frame(shown, panel.ids[series], problem.data.timestamps[panel.starts[series] :])
        )
    return pd.concat(frames, ignore_index=True), notes
