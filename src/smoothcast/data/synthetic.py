"""Generated series whose truth is known, for the experiments. Each gives a wide frame."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints

YEAR = 365.22  # days


def weekly_parts(weeks: Floats | Ints) -> dict[str, tuple[Floats, Floats]]:
    """Level and pattern of the TAGI-LSTM paper's two curves, and of the first on a ramp and on a tent."""
    year, quarter = (np.sin(2 * np.pi * 7 * weeks / period) for period in (YEAR, YEAR / 4))
    waves, flat = year + 0.5 * quarter, np.zeros(len(weeks))
    return {
        "waves": (flat, waves),
        "peaks": (flat, np.exp(year) + (0.5 * quarter) ** 2),
        "ramp": (weeks / 260, waves),
        "tent": (1 - np.abs(weeks / 260 - 1), waves),
    }


def weekly_curves(rng: np.random.Generator) -> pd.DataFrame:
    parts = weekly_parts(np.arange(520))
    return pd.DataFrame({name: sum(both) + 0.2 * rng.standard_normal(520) for name, both in parts.items()})


def driven_oscillator(rng: np.random.Generator, shocks: float = 0.06) -> pd.DataFrame:
    """A damped oscillator with a seen input `u` and hidden shocks."""
    u, hidden, y = *rng.standard_normal((2, 3000)), np.zeros(3000)
    for t in range(2, len(y)):
        y[t] = 1.6 * y[t - 1] - 0.9 * y[t - 2] + 0.1 * np.tanh(u[t - 1]) + shocks * hidden[t]
    return pd.DataFrame({"y": y, "u": u})


def two_cycles(rng: np.random.Generator, steps: int = 160) -> pd.DataFrame:
    """Two series that mix cycles of 17 and 29 steps."""
    fast, slow = (2 * np.pi * np.arange(steps) / period for period in (17, 29))
    clean = np.c_[0.3 * np.sin(fast) + 0.2 * np.sin(slow), 0.3 * np.cos(slow) + 0.2 * np.sin(fast + 1)]
    return pd.DataFrame(clean + 0.02 * rng.standard_normal(clean.shape), columns=["a", "b"])


def mixed_curves(rng: np.random.Generator) -> pd.DataFrame:
    """1,000 days of 24 slots, each day a fixed mixture of `two_cycles`."""
    return pd.DataFrame({"y": (two_cycles(rng, 1000).to_numpy() @ rng.standard_normal((2, 24))).ravel()})


def level_and_season(rng: np.random.Generator, steps: int = 10_000) -> pd.DataFrame:
    """The alpha-RNN paper's: a random-walk level and a drifting season of 24, under noise of variance 300."""
    level, shocks, noise = rng.standard_normal((3, steps))
    season = np.zeros(steps)
    for t in range(steps):
        season[t] = shocks[t] - season[max(t - 23, 0) : t].sum()
    return pd.DataFrame({"y": level.cumsum() + season + 300**0.5 * noise})


def smoothed_memory(rng: np.random.Generator, steps: int = 10_000) -> pd.DataFrame:
    """Noise plus the state of a one-unit alpha-RNN that reads three lags, with weights of 1, for each alpha.

    Each window starts from the state that the one before it left, but for the plain RNN, whose alpha is 1.
    """
    alphas = np.array([1.0, 0.5, 0.2, 0.1])
    y, state = rng.standard_normal((steps, len(alphas))), np.zeros(len(alphas))
    for t in range(3, steps):
        state = state * (alphas < 1)
        for lagged in y[t - 3 : t]:
            state += alphas * (np.tanh(lagged + state) - state)
        y[t] += state
    return pd.DataFrame(y, columns=[f"alpha {alpha:g}" for alpha in alphas])


def _driven(rule: Callable[[Floats], float], rng: np.random.Generator) -> pd.DataFrame:
    """Each value is `rule` of the 20 before it, latest first, plus noise. So the best one-step RMSE is 1."""
    y = rng.standard_normal(6020)
    for t in range(20, len(y)):
        y[t] += rule(y[t - 20 : t][::-1])
    return pd.DataFrame({"y": y[20:]})


def additive_lags(rng: np.random.Generator) -> pd.DataFrame:
    return _driven(lambda y: 2 * np.cos(y[0]) + 0.5 * abs(y[1]) - 1, rng)


def interacting_lags(rng: np.random.Generator) -> pd.DataFrame:
    return _driven(lambda y: 3 * np.tanh(y[0]) * np.tanh(y[1]) * np.cos(y[0] / 2), rng)


def distant_lag(rng: np.random.Generator) -> pd.DataFrame:
    return _driven(lambda y: 3 * np.cos(y[11]), rng)


GENERATORS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    generator.__name__: generator
    for generator in (
        weekly_curves,
        driven_oscillator,
        two_cycles,
        mixed_curves,
        level_and_season,
        smoothed_memory,
        additive_lags,
        interacting_lags,
        distant_lag,
    )
}
