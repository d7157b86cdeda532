"""The forecast in one number, beside the same period last year."""

import numpy as np
import pandas as pd

from smoothcast.data.fiscal import LABEL
from smoothcast.data.prepared import Prepared
from smoothcast.data.text import decimals_of
from smoothcast.evaluation.results import Outlook

COMPARABLE = 0.5  # the least share of the forecast's values that must have an earlier one


def outlook_of(forecast: pd.DataFrame, data: Prepared) -> Outlook:
    """The change counts only the values that have an earlier one, so a new series does not inflate it."""
    panel, columns = data.panel, data.summary.columns
    calendar, mean, horizon = columns.calendar, forecast["mean"].to_numpy(), forecast["step"].nunique()
    series = pd.Index(panel.ids).get_indexer(pd.Index(forecast["unique_id"]))
    firsts = calendar.locate(calendar.ticks(data.timestamps[panel.starts]))[0]
    steps = calendar.locate(calendar.ticks(pd.Index(forecast["ds"])))[0] - firsts[series]
    year = round(calendar.year) if calendar.year < 50 else calendar.steps_in(364)  # which keeps the weekday
    cycles = -(-int(forecast["step"].max()) // calendar.cycle)
    change, back = np.nan, 0
    for back in filter(None, [year, cycles * calendar.cycle]):
        inside = (series >= 0) & (steps >= back) & (steps - back < panel.lengths[series])
        earlier = np.where(inside, panel.y[np.where(inside, panel.starts[series] + steps - back, 0)], np.nan)
        if (both := np.isfinite(earlier)).mean() >= COMPARABLE and (total := earlier[both].sum()) > 0:
            change = mean[both].sum() / total - 1
            break
    # Readings and signed values, such as temperatures, have a mean and no total.
    adds = columns.layout.duplicates not in ("mean", "last") and not (panel.y < 0).any()
    count = 1 if adds else len(forecast)
    times = forecast[LABEL if calendar.stands_in else "ds"]
    return Outlook(
        figure=float(mean.sum() / count),
        adds=adds,
        adjusted=float(forecast["adjusted"].sum() / count) if "adjusted" in forecast else None,
        change=float(change) if adds or np.nanmin(panel.y) >= 0 else np.nan,
        back=0 if back == year else back,
        first=times.iloc[forecast["ds"].argmin()],
        last=times.iloc[forecast["ds"].argmax()],
        steps=horizon,
        decimals=decimals_of(panel.y),
    )
