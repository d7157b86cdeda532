"""Generated series whose truth is known, for the experiments. Each gives a wide frame."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats

YEAR = 365.22  # days


def weekly_parts(weeks: Floats) -> dict[str, tuple[Floats, Floats]]:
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


GENERATORS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {"weekly_curves": weekly_curves}
