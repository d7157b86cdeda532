"""Find again, in a later history, the place that a model's stored state belongs to."""

import numpy as np

from smoothcast.data.panel import Floats


def end_of(landmark: Floats, values: Floats) -> int:
    """The step after the last place where [step, column] `values` repeat `landmark`, or else 0."""
    if len(values) < len(landmark) or np.isnan(landmark).all():
        return 0
    views = np.lib.stride_tricks.sliding_window_view(values, len(landmark), axis=0)
    same = np.flatnonzero(((views == landmark.T) | np.isnan(landmark.T)).all((1, 2)))
    return int(same[-1]) + len(landmark) if len(same) else 0
