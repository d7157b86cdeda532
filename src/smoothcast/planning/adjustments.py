"""`--adjustments`: a planner's changes, kept beside the model's means and carried into the totals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.forecasts.prediction import Prediction
from smoothcast.runtime import progress

KEYS = ["unique_id", "ds"]


def with_adjustments(ahead: Prediction, changes: pd.DataFrame) -> Prediction:
    """Factors multiply the mean. Values then replace it, a group's before a single series'. A group's value
    is shared in proportion to its series' means. See `reading/adjustments.py` for the columns of
    `changes`."""
    if changes.columns.empty:
        return ahead
    steps, mean = ahead.steps(), ahead.forecast.mean.ravel()
    cells = steps[KEYS].assign(cell=np.arange(len(steps)))[steps["step"] > ahead.skipped]
    rows = changes.merge(cells, on=KEYS)
    unused = changes["row"].nunique() - rows["row"].nunique()
    rows = rows[~((rows["value"] - mean[rows["cell"]]).abs() <= rows["slack"])]
    adjusted, reasons = mean.copy(), np.full(len(mean), "", object)
    factors = rows.dropna(subset="factor")
    np.multiply.at(adjusted, factors["cell"].to_numpy(), factors["factor"].to_numpy())
    reasons[factors["cell"]] = factors["reason"]
    values = rows.dropna(subset="value")
    for size, own in reversed(list(values.groupby(values.groupby("row")["row"].transform("size")))):
        weights = pd.Series(np.abs(adjusted[own["cell"]]), own.index)
        shares = (weights / weights.groupby(own["row"]).transform("sum")).fillna(1 / size)
        adjusted[own["cell"]], reasons[own["cell"]] = own["value"] * shares, own["reason"]
    note = f"Made {rows['row'].nunique():,} adjustment(s), in the column adjusted."
    progress.note(note + (f" {unused:,} more lie outside the steps that are forecast." if unused else ""))
    shape, totals = ahead.forecast.mean.shape, ahead.totals
    if totals:
        totals = replace(
            totals, adjusted=totals.forecast.mean + ahead.sums @ (adjusted - mean).reshape(shape)
        )
    return replace(ahead, adjusted=adjusted.reshape(shape), reasons=reasons.reshape(shape), totals=totals)
