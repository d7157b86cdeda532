"""What a model has learned from, and how. It is saved with the model, which can then go on learning."""

import hashlib
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.splits import RefitSettings
from smoothcast.data.timeline import stamps
from smoothcast.fitting.loop.context import Context
from smoothcast.models.contract import FitRequest
from smoothcast.runtime.settings import Settings
from smoothcast.training.settings import TrainerSettings, TrainingSettings

SEED_SPACING = 1000  # so that the repeats of one seed are not the first fits of the next
SHORTEST_STRETCH = 24  # steps that give a series' size, and at least two seasons
NEW_UNIT = 1.5  # the same dates are in another unit if their size differs by this factor
BEYOND = 3.0  # a series has left its range if it is this many times too large or too small
FAR_OUTSIDE = 0.25  # of a covariate's range


class SeriesRecord(NamedTuple):
    """One series. A size is the median absolute value over a stretch, zeros left out."""

    end: int  # its last time stamp
    steps: int
    size: float  # of its last stretch
    least: float
    most: float


class TrainingRecord(Settings):
    seed: int = 0
    training: TrainingSettings = TrainingSettings()
    trainer: TrainerSettings = TrainerSettings()
    refit: RefitSettings = RefitSettings()
    seasons_given: bool = True  # by the user, so the calendar adds none
    phase: int = 1  # the season, if its calibration keeps to one of its phases
    steps: int = 0  # over all series, that its fit learned from
    digest: str = ""  # of its data, if the fit had all of it
    stretch: int = SHORTEST_STRETCH
    series: dict[str, SeriesRecord] = {}  # as far as their errors have been learned from
    ranges: tuple[tuple[float, float], ...] = ()  # the least and the greatest of each future covariate

    def request(self, context: Context, panel: Panel, repeat: int = 0, threads: int = 1) -> FitRequest:
        """A fit on all of `panel`. Its periods are the task's seasons, with the calendar's until there are
        two. A year of 52 weeks becomes the calendar's 52.18."""
        exact, seed = context.columns.calendar.periods, self.seed + SEED_SPACING * repeat
        found = {
            next((p for p in exact if abs(p - season) < 1), float(season)) for season in context.task.seasons
        }
        others = [] if self.seasons_given else [period for period in exact if period not in found]
        periods = tuple(sorted([*found, *others[: max(2 - len(found), 0)]]))
        rows = panel, panel.lengths, panel.ends()[:0]
        return FitRequest(*rows, seed, threads, self.training, self.trainer, periods=periods)

    def after(self, panel: Panel, timestamps: pd.Index, season: int) -> Self:
        """Once it has been fitted on all of `panel`."""
        stretch, series = max(SHORTEST_STRETCH, 2 * season), dict(self.series)
        for index, end in enumerate(stamps(timestamps)[panel.starts + panel.lengths - 1].tolist()):
            y = panel.history(index)
            sizes = _sizes(y, stretch)
            ends = (sizes[-1], sizes.min(), sizes.max())
            series[panel.ids[index]] = SeriesRecord(end, len(y), *map(float, ends))
        x = pd.DataFrame(panel.future[np.isfinite(panel.y)])
        ranges = np.nan_to_num([x.min(), x.max()]).T.tolist()
        return self.replace(
            steps=int(panel.lengths.sum()),
            digest=digest_of(panel),
            stretch=stretch,
            series=series,
            ranges=ranges,
        )

    def unfamiliar(self, panel: Panel, horizon: int) -> np.ndarray:
        """[series, step, covariate] where the plan lies far outside all that was learned from. A flag, or a
        covariate that never varied, has no range to leave."""
        plan = panel.future[panel.target_rows(panel.ends(), horizon)]
        least, most = np.array(self.ranges or [(0, 0)] * plan.shape[2]).reshape(-1, 2).T
        margin = np.where(most > least, FAR_OUTSIDE * (most - least), np.inf)
        return (plan < least - margin) | (plan > most + margin)

    def known(self, panel: Panel, timestamps: pd.Index) -> Ints:
        """[series] the steps of `panel` that it has seen; none of a new series."""
        ends = np.array(
            [self.series[name].end if name in self.series else np.iinfo(np.int64).min for name in panel.ids]
        )
        passed = np.bincount(
            panel.row_series[stamps(timestamps) <= ends[panel.row_series]], minlength=len(panel)
        )
        return np.minimum(passed, panel.lengths)

    def units(self, panel: Panel, timestamps: pd.Index, by_range: bool = True) -> Floats:
        """[series] how many times larger each one has become: because the dates that it saw now hold other
        numbers, or `by_range`, because the latest values lie far outside all that it saw. Otherwise 1."""
        units, times = np.ones(len(panel)), stamps(timestamps)
        for index, known in enumerate(self.known(panel, timestamps).tolist()):
            if not ((seen := self.series.get(panel.ids[index])) and seen.size):
                continue
            y = panel.history(index)
            if known >= min(seen.steps, self.stretch) and times[panel.starts[index] + known - 1] == seen.end:
                ratio = _size(y[:known][-min(seen.steps, self.stretch) :]) / seen.size
                units[index] = ratio if ratio and not 1 / NEW_UNIT < ratio < NEW_UNIT else 1.0
            now = _size(y[-self.stretch :]) / units[index]
            if by_range and now and not seen.least / BEYOND <= now <= seen.most * BEYOND:
                units[index] *= now / seen.size
        return units

    def notes(self, panel: Panel, timestamps: pd.Index, units: Floats, horizon: int) -> list[str]:
        """What a user should know before trusting its forecast of `panel`."""
        notes, changed, way_out = [], np.flatnonzero(units != 1), "Run `smoothcast update`, or call `update`,"
        if len(changed):
            others = f", and {len(changed) - 1:,} more series have changed too" if len(changed) > 1 else ""
            notes.append(
                f"Warning: series {panel.ids[changed[0]]!r} is {units[changed[0]]:.3g} times the size that"
                f" the model was fitted on{others}. The forecast follows the new scale. {way_out} to learn"
                " from it."
            )
        met = np.array([name in self.series for name in panel.ids])
        if met.any():
            behind = int(np.median((panel.lengths - self.known(panel, timestamps))[met]))
            learned = np.median([self.series[name].steps for name in panel.ids if name in self.series])
            if behind >= max(2 * horizon, min(learned / 4, 30 * horizon)):
                notes.append(
                    f"Warning: the model is {behind:,} steps behind this data. {way_out} so that it learns"
                    " from them."
                )
        return notes


def digest_of(panel: Panel) -> str:
    rows = np.arange(len(panel.y)) < (panel.starts + panel.lengths)[panel.row_series]
    digest = hashlib.sha256(repr(panel.ids).encode())
    for part in panel.lengths, panel.y[rows], panel.past[rows], panel.future[rows], panel.static:
        digest.update(np.ascontiguousarray(part).tobytes())
    return digest.hexdigest()


def _size(y: Floats) -> float:
    return float(_sizes(y, len(y))[-1])


def _sizes(y: Floats, stretch: int) -> Floats:
    """Of each whole stretch, counted from the end. It is 0 for one that holds only zeros and gaps."""
    stretch = min(stretch, len(y))
    ordered = np.sort(np.nan_to_num(np.abs(y[len(y) % stretch :])).reshape(-1, stretch))
    return ordered[np.arange(len(ordered)), -1 - np.count_nonzero(ordered, axis=1) // 2]
