"""Whether a series' changes grow with its level, so that logarithms would steady them."""

from collections.abc import Sequence

import numpy as np

from smoothcast.data.panel import Floats

SHORTEST_STRETCH = 6  # steps
LOG_FROM = 0.5  # halfway between steady changes (0) and changes in proportion (1)
LEAST_RANGE = 0.1  # the levels' relative spread; over less, a logarithm is nearly a straight line


def level_power(sample: Sequence[Floats], season: int) -> float | None:
    """The power of the level that changes grow with: the slope of log change on log level, over
    stretches of whole seasons within each series. None without enough positive, varied levels."""
    length, pairs = season * -(-SHORTEST_STRETCH // season), []
    for y in sample:
        stretches = y[len(y) % length :].reshape(-1, length)
        changes = np.ma.masked_invalid(np.abs(np.diff(stretches))).mean(1).filled(0)
        levels = np.ma.masked_invalid(stretches).mean(1).filled(0)
        if (usable := (changes > 0) & (levels > 0)).sum() >= 3 and not (y < 0).any():
            logs = np.log([levels[usable], changes[usable]])
            pairs.append(logs - logs.mean(1, keepdims=True))
    if 2 * len(pairs) <= len(sample):
        return None
    level, change = np.hstack(pairs)
    return float(level @ change / (level @ level)) if level.std() >= LEAST_RANGE else None
