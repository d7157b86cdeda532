"""The differences that a network takes, as indexes into a window's terms. It needs no torch."""

from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.diagnostics.task import Task
from smoothcast.models.networks.lags import TRAINING_MEAN, Lags, Pair, Term
from smoothcast.models.networks.settings import NetworkSettings

SMALLEST_SCALE = 0.05  # of the series' typical change


class Tables(NamedTuple):
    """A rolling network has a row per step for a one-step forecast; the others have a row per step of the
    horizon, all from the cutoff. The terms are a window's values, their means and the training mean."""

    lags: Lags
    history: int  # steps that the body reads up to the cutoff
    recent: int  # steps in the shorter of the two means that give a window's scale,
    scaled_steps: int  # and those that the longer one reads
    reach: int
    averaging: Floats  # [mean, reach]
    starts: Ints  # [target] term
    observations: Ints  # [2, step, pair] term
    references: Ints  # [2, target, pair] term
    progress: Floats  # [target, 2, 1]

    @classmethod
    def of(cls, settings: NetworkSettings, task: Task, length: int) -> Self:
        lags, horizon, rolling = (
            Lags.choose(settings, task, length),
            task.horizon,
            settings.strategy == "rolling",
        )
        history = lags.steps * (1 + settings.carry * settings.recurrent)
        nows = range(1 - history, horizon if rolling else 1)
        targets = [(now, 1) for now in nows] if rolling else [(0, h + 1) for h in range(horizon)]
        observations = [lags.observations(now) for now in nows]
        references = [lags.references(now, step, not rolling) for now, step in targets]
        starts = [lags.start(now, step) for now, step in targets]

        terms = {term for row in observations + references for pair in row for term in pair} | set(starts)
        recent = max(2 * lags.anchor, 16)
        scaled_steps = 4 * recent + lags.anchor if lags.anchor else 0
        reach = max(max(term.length - term.offset for term in terms), history, scaled_steps)
        means = sorted(term for term in terms if term.length > 1)
        averaging = np.zeros((len(means), reach), np.float32)
        for row, (offset, count) in zip(averaging, means, strict=True):
            row[reach + offset - count : reach + offset] = 1 / count
        rows = {term: reach + horizon + i for i, term in enumerate([*means, TRAINING_MEAN])}

        def index(term: Term) -> int:
            return rows.get(term, reach - 1 + term.offset)

        def table(pairs: list[list[Pair]]) -> Ints:
            return np.array([[[index(p[side]) for p in row] for row in pairs] for side in (0, 1)], np.int64)

        steps = np.array([step for _, step in targets], np.float32)
        progress = np.stack([2 * steps / horizon - 1, 1 / steps], axis=1)[..., None]
        indexes = np.array([index(term) for term in starts]), table(observations), table(references)
        return cls(lags, history, recent, scaled_steps, reach, averaging, *indexes, progress)

    @property
    def span(self) -> int:
        return self.history + self.lags.anchor
