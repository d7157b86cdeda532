"""`--reference`: the user's own forecast, lined up with ours and scored on the same values."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats
from smoothcast.evaluation.scores import Truth, scores
from smoothcast.evaluation.significance import differences
from smoothcast.forecasts.forecast import Forecast

KEYS = ["unique_id", "ds"]
POINT_SCORES = ("mae", "rmse", "mase", "nd", "bias", "mape")  # it has no quantiles


def lined_up(reference: pd.DataFrame, rows: pd.DataFrame) -> Floats:
    """[row] its value for each `unique_id, cutoff, ds`: from the latest issue that the cutoff could know."""
    if "issued" not in reference:
        return rows[KEYS].merge(reference, "left", KEYS)["value"].to_numpy(float)
    asked = rows[[*KEYS, "cutoff"]].reset_index(drop=True).sort_values("cutoff")
    issues = reference.astype({"issued": asked["cutoff"].dtype}).sort_values("issued", kind="stable")
    found = pd.merge_asof(asked, issues, left_on="cutoff", right_on="issued", by=KEYS)
    return found["value"].set_axis(asked.index).sort_index().to_numpy(float)


def scored(values: Floats, truth: Truth, champion: Forecast) -> dict[str, Any]:
    """Its [cutoff, step] `values` and the champion's forecast, on the test values that both have."""
    shared = replace(truth, y=np.where(np.isfinite(values), truth.y, np.nan))
    theirs = Forecast.gaussian(np.nan_to_num(values), np.zeros(values.shape))
    both = {"reference": theirs, "champion": champion}
    found: dict[str, Any] = {
        name: {key: own[key] for key in POINT_SCORES} for name in both if (own := scores(shared, both[name]))
    }
    errors = {name: np.nansum(np.abs(shared.y - own.median), 1) for name, own in both.items()}
    chance = differences(shared, errors, "champion").loc["reference", "dm_p"] if shared.seen.any() else np.nan
    counts = {"values": shared.seen.sum(), "of": truth.seen.sum(), "cutoffs": shared.seen.any(1).sum()}
    return found | {key: int(count) for key, count in counts.items()} | {"dm_p": chance}
