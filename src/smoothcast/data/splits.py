"""Time cut into train, validation and test, and the cutoffs inside the last two."""

from dataclasses import dataclass
from math import ceil, gcd, inf, log
from typing import Self

import numpy as np
from pydantic import NonNegativeInt, PositiveInt, model_validator

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings

HELD_OUT_SHARE = 0.2  # the most that a default holdout takes of a series, unless one horizon is more
ENOUGH_HORIZONS = 400  # a default holdout holds this many whole horizons over all series, if it can,
ENOUGH_STEPS = 2000  # and this many steps
TEST_CUTOFFS = 400  # what a default stride aims at
VALIDATION_CUTOFFS = 1500
BACKTEST_CUTOFFS = 2000  # through validation and the test
ARRIVAL_CUTOFFS = 200  # through the rows that an update brings
SAME_PHASE_CUTOFFS = 150
MOST_OVERLAP = 8  # cutoffs in one horizon; more would cost time and tell little
LONGEST_HORIZON = 10_000
MOST_FORECASTS = 50_000_000  # cutoffs times steps, of one model


class SplitSettings(Settings):
    test: NonNegativeInt | None = None
    validation: NonNegativeInt | None = None
    stride: PositiveInt | None = None
    validation_stride: PositiveInt | None = None
    origins: NonNegativeInt = 2
    from_opening: bool = True


class RefitSettings(Settings):
    every: PositiveInt | None = None
    window: PositiveInt | None = None

    @model_validator(mode="after")
    def _window_needs_refits(self) -> Self:
        if self.window and not self.every:
            raise ValueError("a window only slides when the model is refitted. Set refit.every too.")
        return self


@dataclass(frozen=True)
class Split:
    """Where the training and validation rows end, in steps from each series' start. The rest is the test."""

    train: Ints  # [series]
    validation: Ints  # [series]

    @classmethod
    def of(cls, lengths: Ints, horizon: int, settings: SplitSettings) -> Self:
        """A series too short for a holdout that the user sized goes without it."""
        count = len(lengths)
        enough = max(horizon * ceil(ENOUGH_HORIZONS / count), ceil(ENOUGH_STEPS / count))
        before_test = lengths - _held_out(lengths, horizon, enough, settings.test, "--test")
        enough = max(enough, horizon * (2 if count < VALIDATION_CUTOFFS else 1))
        train = before_test - _held_out(before_test, horizon, enough, settings.validation, "split.validation")
        return cls(train, before_test)


def shared_holdouts(lengths: Ints, horizon: int, settings: SplitSettings) -> SplitSettings:
    """Those of the longest series for all, so that series that end together are cut together."""
    split = Split.of(np.full(len(lengths), lengths.max()), horizon, settings)
    test, validation = lengths.max() - split.validation[0], split.validation[0] - split.train[0]
    return settings.replace(test=int(test), validation=int(validation))


def _held_out(lengths: Ints, horizon: int, enough: int, given: int | None, flag: str) -> Ints:
    if given is None:
        share = (HELD_OUT_SHARE * lengths).astype(np.int64)
        return np.maximum(np.minimum(share, enough), np.minimum(horizon, lengths // 3))
    if given >= lengths.max():
        raise InputError(
            f"{flag} {given} leaves nothing to train on: the longest series has {lengths.max()} steps"
            " to share. Hold out fewer steps."
        )
    return np.where(lengths > given, given, 0)


def check_horizon(horizon: int, series: int) -> None:
    if horizon > (limit := min(LONGEST_HORIZON, MOST_FORECASTS // series)):
        raise InputError(
            f"--horizon {horizon} is over the limit of {limit:,} steps for {series:,} series."
            " Shorten it, or forecast at a coarser --freq."
        )


def default_stride(steps: Ints, horizon: int, season: int) -> int:
    """One horizon, or less where that would leave few cutoffs or skip phases of the season."""
    stride = min(_spacing(steps, horizon, TEST_CUTOFFS), horizon)
    return _coprime(stride, season, horizon) if steps.max() >= season * stride else stride


def scored_cutoffs(panel: Panel, split: Split, horizon: int, stride: int) -> Cutoffs:
    """From the step before the test, every `stride` steps while a whole horizon fits."""
    spans = zip(split.validation, panel.lengths, strict=True)
    known = [np.arange(start, max(start, end - horizon) + (end > start), stride) for start, end in spans]
    if (count := sum(map(len, known))) * horizon > MOST_FORECASTS:
        raise InputError(
            f"{count:,} test cutoffs of {horizon} steps are over the limit of {MOST_FORECASTS:,} forecasts."
            " Raise --stride, or lower --test."
        )
    return _with_a_target(panel, known, horizon)


def validation_cutoffs(
    panel: Panel, split: Split, horizon: int, season: int, stride: int, every: int | None = None
) -> Cutoffs:
    """Counted back from the test. If its `stride` keeps to one phase of the season, and validation has
    enough cutoffs at that phase, they keep to it too, so that calibration meets the errors it learned."""
    every = every or _spacing(split.validation - split.train, horizon, VALIDATION_CUTOFFS)
    known, _ = _counted_back(split, horizon, season, phase_of(split, season, stride), every)
    return _with_a_target(panel.until(split.validation), known, horizon)


def backtest_cutoffs(
    panel: Panel, split: Split, horizon: int, season: int, stride: int, every: int | None = None
) -> Cutoffs:
    """Spaced as validation's are. Where they overlap, they go on to the last value, though its horizon
    is then cut short: the newest errors matter most."""
    every = every or _spacing(panel.lengths - split.train, horizon, BACKTEST_CUTOFFS)
    known, every = _counted_back(split, horizon, season, phase_of(split, season, stride), every)
    if every < horizon:
        known = [
            np.arange(own[0] if len(own) else start, end, every)
            for own, start, end in zip(known, split.validation, panel.lengths, strict=True)
        ]
    return _with_a_target(panel, known, horizon)


def phase_of(split: Split, season: int, stride: int) -> int:
    """The season, if the test's cutoffs keep to one of its phases and validation's can too. Otherwise 1."""
    steps = split.validation - split.train
    enough = (steps // season).sum() >= SAME_PHASE_CUTOFFS and steps.max() >= 8 * season
    return season if stride % season == 0 and enough else 1


def arrival_cutoffs(panel: Panel, before: Ints, horizon: int, season: int, phase: int) -> Cutoffs:
    """Cutoffs that forecast the steps after each series' first `before`, most of all from that moment."""
    arrived = panel.lengths - before
    every = max(1, int((arrived + horizon - 1)[arrived > 0].sum()) // ARRIVAL_CUTOFFS)
    every = phase * ceil(every / phase) if phase > 1 else _coprime(every, season)
    # Where few steps have arrived, series take turns, or only the first steps ahead would ever be scored.
    turns = (phase == 1) * np.arange(len(panel)) % np.maximum(min(every, horizon + 1) - arrived + 1, 1)
    anchors = before - np.minimum(turns, horizon - 1)
    firsts = anchors - (anchors - np.maximum(before - horizon + 1, 1)) // every * every
    known = [
        np.arange(first, end * (new > 0), every)
        for first, end, new in zip(firsts, panel.lengths, arrived, strict=True)
    ]
    return _with_a_target(panel, known, horizon)


def _counted_back(split: Split, horizon: int, season: int, phase: int, every: int) -> tuple[list[Ints], int]:
    """Each series' validation cutoffs, and their spacing."""
    every = phase * ceil(every / phase) if phase > 1 else _coprime(every, season)
    last, spans = phase * ceil(horizon / phase), zip(split.train, split.validation, strict=True)
    return [
        np.arange(max(start, end - last), start - (end > start), -every)[::-1] for start, end in spans
    ], every


def _spacing(steps: Ints, horizon: int, wanted: int) -> int:
    return max(1, horizon // MOST_OVERLAP, int(np.maximum(steps - horizon + 1, 0).sum()) // wanted)


def _coprime(stride: int, season: int, longest: float = inf) -> int:
    """The nearest stride that meets every phase of the season."""
    strides = (own for own in range(1, 2 * stride + 1) if gcd(own, season) == 1 and own <= longest)
    return min(strides, key=lambda own: abs(log(own / stride)))


def _with_a_target(panel: Panel, known: list[Ints], horizon: int) -> Cutoffs:
    cutoffs, seen = Cutoffs.of(known), np.r_[0, np.cumsum(np.isfinite(panel.y))]
    first = panel.starts[cutoffs.series] + cutoffs.known
    return cutoffs[seen[first + horizon] > seen[first]]


def on_the_clock(panel: Panel, cutoffs: Cutoffs, known: Ints) -> Cutoffs:
    """Cutoffs that lie whole days from each series' step `known`, moved as far as the clocks have since."""
    starts = panel.starts[cutoffs.series] - 1
    moved = panel.clock[starts + cutoffs.known] - panel.clock[starts + known[cutoffs.series]]
    return Cutoffs(cutoffs.series, (cutoffs.known - moved).clip(1, panel.lengths[cutoffs.series] - 1))
