"""Forecasts that repeat the latest value of the same phase. A season of 1 repeats the last value."""

import numpy as np

from smoothcast.data.panel import Floats, Ints


def repeat_latest(y: Floats, known: Ints, horizon: int, season: int) -> tuple[Floats, Floats]:
    """[cutoff, step] the latest observed value of each step's phase, or NaN, and its age in seasons."""
    seen = np.where(np.isnan(y), -1, np.arange(len(y)))
    # One empty season in front gives every phase a row before any cutoff.
    padded = np.concatenate([np.full(season, -1), seen, np.full(-len(y) % season, -1)])
    latest = np.maximum.accumulate(padded.reshape(-1, season), axis=0).ravel()
    steps = np.arange(horizon)
    source = latest[known[:, None] + steps % season]
    return np.where(source < 0, np.nan, y[source]), (known[:, None] + steps - source) / season


def step_size(y: Floats, known: Ints, season: int) -> Floats:
    """[cutoff] the root mean square of the seasonal differences known by then, or NaN without any."""
    squares = np.full(len(y), np.nan)
    squares[season:] = (y[season:] - y[:-season]) ** 2
    counts = np.cumsum(~np.isnan(squares))[known - 1]
    return np.sqrt(np.nancumsum(squares)[known - 1] / np.where(counts > 0, counts, np.nan))


def fallback(y: Floats, known: Ints, horizon: int, season: int) -> tuple[Floats, Floats]:
    """[cutoff, step] finite means and standard deviations: seasonal naive, else naive, else zero."""
    last, age = repeat_latest(y, known, horizon, 1)
    size = step_size(y, known, 1)[:, None]
    # With no two neighbours observed, only the value's own size says how far it may move.
    mean = np.nan_to_num(last)
    sd = np.where(np.isnan(size), 0.1 * np.abs(mean), size) * np.sqrt(age)
    if season == 1:
        return mean, sd
    same_phase, age = repeat_latest(y, known, horizon, season)
    seasonal_sd = step_size(y, known, season)[:, None] * np.sqrt(age)
    usable = np.isfinite(same_phase + seasonal_sd)
    return np.where(usable, same_phase, mean), np.where(usable, seasonal_sd, sd)
