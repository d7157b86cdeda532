"""What to tell a user whose series is too short for a model."""

from itertools import count

import numpy as np

from smoothcast.data.splits import Split, SplitSettings
from smoothcast.fitting.backtest.problem import Problem
from smoothcast.runtime.errors import TooShortError


def too_short(error: TooShortError, problem: Problem, settings: SplitSettings, stops_early: bool) -> str:
    """Names the longest series, with the rows that it has, and those that leave enough after the holdouts."""
    panel, horizon, split = problem.data.panel, problem.task.horizon, problem.data.split
    longest = int(panel.lengths.argmax())
    rows, given = int(panel.lengths[longest]), (settings.test or 0) + (settings.validation or 0)

    def left(length: int) -> int:
        own = Split.of(np.array([length]), horizon, settings)
        known = own.validation if settings.test != 0 and settings.origins else own.train
        stopping = stops_early and settings.origins
        return int((Split.of(known, horizon, SplitSettings(test=0)).train if stopping else known)[0])

    needed = next(length for length in count(max(given, error.steps) + 1) if left(length) >= error.steps)
    subject = f"Series {panel.ids[longest]!r}{', the longest,' if len(panel) > 1 else ''} has {rows:,} rows"
    if needed <= rows:
        fault = (
            f"but too few of its first {split.validation[longest]:,} have values that vary. Give more history"
        )
    else:
        fault = f"and needs {needed:,} for a horizon of {horizon}. Give more rows"
    return f"{subject}, {fault}, or use --models pretrained, which needs no training. {error}"
