"""Seeded series and panels for tests."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.models.contract import FitRequest


def seasonal_series(length, season=12, noise=0.3, level=20.0, seed=0):
    rng = np.random.default_rng(seed)
    wave = 3 * np.sin(2 * np.pi * np.arange(length) / season + seed)
    return level + wave + noise * rng.standard_normal(length)


def frame_of(*series, freq="h", start="2021-01-04"):
    """A table in the unique_id, ds, y layout."""
    return pd.concat(
        pd.DataFrame({"unique_id": f"s{i}", "ds": pd.date_range(start, periods=len(y), freq=freq), "y": y})
        for i, y in enumerate(series)
    ).reset_index(drop=True)


def panel_of(*series, horizon=6, covariates=0, seed=0):
    """A panel with `covariates` random columns of each kind."""
    rng = np.random.default_rng(seed)
    lengths = np.array([len(y) for y in series])
    y = np.concatenate([np.r_[np.asarray(one, float), np.full(horizon, np.nan)] for one in series])
    panel = Panel(
        ids=tuple(f"s{i}" for i in range(len(series))),
        starts=np.cumsum(lengths + horizon) - lengths - horizon,
        lengths=lengths,
        y=y,
        past=rng.standard_normal((len(y), covariates)),
        future=rng.standard_normal((len(y), covariates)),
        time_features=np.zeros((len(y), 0), np.float32),
        holidays=np.zeros((len(y), 0), np.uint64),
        clock=np.zeros(len(y), np.int16),
        static=rng.standard_normal((len(series), covariates)),
        firsts=np.zeros(len(series), np.int64),
    )
    return panel.until(lengths)


def cutoffs_at(*known):
    """One list of history lengths per series."""
    series = np.repeat(np.arange(len(known)), [len(steps) for steps in known])
    return Cutoffs(series, np.concatenate(known).astype(np.int64))


def request_of(panel, horizon=6, validation=0, **options):
    """A fit on all of `panel` but each series' last `validation` steps."""
    train = panel.lengths - validation
    steps = [np.arange(start, start + validation - horizon + 1) for start in train]
    return FitRequest(panel, train, cutoffs_at(*steps), **options)


def shops(count=6, steps=240, ahead=7, lift=1.8, noise=0.08, seed=0):
    """Daily sales with a week, which a promotion multiplies by `lift` and a price moves with elasticity -2.
    The last `ahead` rows of each shop have no target, and `expected` holds the sales without their noise."""
    rng, days = np.random.default_rng(seed), pd.date_range("2022-01-03", periods=steps + ahead)
    parts = []
    for shop in range(count):
        promotion, price = (rng.random(len(days)) < 0.15) * 1.0, rng.uniform(2, 3, len(days))
        expected = (
            40 * (1 + shop) * (1 + 0.3 * (days.day_of_week == 5)) * lift**promotion * (price / 2.5) ** -2
        )
        y = np.where(np.arange(len(days)) < steps, expected * rng.lognormal(0, noise, len(days)), np.nan)
        columns = {"ds": days, "y": y, "promotion": promotion, "price": price, "expected": expected}
        parts.append(pd.DataFrame({"unique_id": f"shop{shop}", **columns}))
    return pd.concat(parts, ignore_index=True)
