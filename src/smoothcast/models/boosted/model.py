"""One model of gradient-boosted trees for all the series and all the steps ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Panel
from smoothcast.data.windows import cutoffs_of_rows, sampling_chances, training_rows
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import Forecast
from smoothcast.models.boosted.features import Features
from smoothcast.models.boosted.trees import BoostedSettings, Trees
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.runtime.errors import TooShortError, UnsuitableError

FEWEST_CUTOFFS = 30
HELD_OUT = 0.15  # of the examples: those whose targets are the latest of their series
LARGEST_TARGET = 300.0  # scales
RENEW_AFTER = 1.05  # times the steps that the trees learned from; until then a refit keeps them
BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Boosted(Model[BoostedSettings]):
    prior_group = "learned"
    cost = 30.0
    packages = ("lightgbm",)
    settings_type = BoostedSettings
    warm = True

    task: Task
    periods: tuple[int, ...]
    ids: tuple[str, ...]  # in the order of their codes
    steps: int  # that it learned from
    trees: Trees

    @classmethod
    def fit(cls, settings: BoostedSettings, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        panel, steps = request.without_idle(task).panel.until(request.train), int(request.train.sum())
        periods = tuple(map(round, task.seasons if request.periods is None else request.periods))
        if request.start:
            earlier = cls.restore(settings, task, request.start.state)
            periods = earlier.periods
            if earlier.steps <= steps < RENEW_AFTER * earlier.steps and earlier.trees.sparse == task.sparse:
                return earlier, FitInfo(parameters=earlier.trees.leaves)
        ids = tuple(sorted(panel.ids))
        examples = _examples(Features(panel, task, periods, ids), settings.rows, request)
        trees = Trees.fit(*examples, task.sparse, settings, request.seed)
        return cls(task, periods, ids, steps, trees), FitInfo(parameters=trees.leaves)

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        features, horizon, parts = Features(panel, self.task, self.periods, self.ids), self.task.horizon, []
        for batch in np.array_split(np.arange(len(cutoffs)), len(cutoffs) * horizon // BATCH_ROWS + 1):
            steps = np.tile(np.arange(horizon) + 1, len(batch))
            x, level, scale = features.rows(cutoffs[batch.repeat(horizon)], steps)
            parts.append(level[:, None] + scale[:, None] * self.trees.predict(x))
        values = np.concatenate(parts).reshape(len(cutoffs), horizon, -1)
        return Forecast(values[..., -1], values[..., :-1])

    def state(self) -> State:
        values = {"periods": self.periods, "ids": self.ids, "steps": self.steps}
        values |= {"sparse": self.trees.sparse, "trees": self.trees.texts}
        return State(values, {"edges": self.trees.edges, "shapes": self.trees.shapes})

    @classmethod
    def restore(cls, settings: BoostedSettings, task: Task, state: State) -> Self:
        values, arrays = state.values, state.arrays
        trees = Trees(values["sparse"], tuple(values["trees"]), arrays["edges"], arrays["shapes"])
        return cls(task, tuple(values["periods"]), tuple(values["ids"]), values["steps"], trees)


def _examples(features: Features, most: int, request: FitRequest) -> tuple[Floats, Floats, np.ndarray]:
    """Features, targets and which rows are held out. Recent cutoffs are drawn more often, each with a step
    ahead, and a small panel gives each cutoff a few times."""
    panel, task = features.panel, features.task
    rows = training_rows(panel, panel.lengths, task.horizon, max(task.season, 8))
    if len(rows) < FEWEST_CUTOFFS:
        needed = FEWEST_CUTOFFS + min(max(task.season, 8), FEWEST_CUTOFFS)
        raise TooShortError(
            f"Trees need {FEWEST_CUTOFFS} cutoffs to train on, and these rows give {len(rows)}.", needed
        )
    rng, count = np.random.default_rng(request.seed), min(most, len(rows) * min(task.horizon, 4))
    recency = 4 * request.training.recency
    chances = sampling_chances(panel.starts, panel.lengths, rows, task.horizon, recency).cumsum()
    drawn = rows[np.searchsorted(chances, (np.arange(count) + rng.random()) / count * chances[-1])]
    cutoffs, steps = cutoffs_of_rows(panel.starts, drawn), rng.integers(task.horizon, size=count) + 1
    x, level, scale = features.rows(cutoffs, steps)
    y = (panel.y[drawn + steps - 1] - level) / np.where(scale > 0, scale, np.nan)
    x, y, progress = (
        part[np.isfinite(y)] for part in (x, y, (cutoffs.known + steps) / panel.lengths[cutoffs.series])
    )
    y = y.clip(0 if task.sparse else -LARGEST_TARGET, LARGEST_TARGET)
    held = progress >= (np.quantile(progress, 1 - HELD_OUT) if len(y) else 0)
    if min(held.sum(), np.count_nonzero(y[~held])) < 3:
        raise UnsuitableError("Trees need more history that varies.")
    return x, y, held
