"""What screening decided, as a table and in words."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Ints
from smoothcast.data.periods import as_typed
from smoothcast.data.screening import ACTIONS, Screening
from smoothcast.data.screening.surprises import SPIKE
from smoothcast.data.text import listed

NAMED = 3


def anomalies(screening: Screening, timestamps: pd.Index, after: Ints) -> pd.DataFrame:
    """`unique_id, ds, y, expected, action` after each [series]' first steps. A shift has one row, its
    first."""
    panel, rows = screening.panel, np.flatnonzero((screening.actions > 0) & np.isfinite(screening.readings))
    return _table(screening, timestamps, rows[rows >= (panel.starts + after)[panel.row_series[rows]]])


def with_sentinels(
    found: pd.DataFrame, screening: Screening, timestamps: pd.Index, sentinels: pd.DataFrame
) -> pd.DataFrame:
    """`anomalies`, with the codes that the reader took for gaps."""
    if sentinels.empty:
        return found
    ids = pd.Index(screening.panel.ids, dtype="str")
    gaps = _table(screening, timestamps, np.flatnonzero(np.isnan(screening.readings)))
    coded = sentinels[sentinels["unique_id"].isin(ids)].astype({"ds": gaps["ds"].dtype})
    coded = coded.merge(gaps[["unique_id", "ds", "expected"]], "left").assign(action="ignored")
    found = pd.concat([found, coded], ignore_index=True)
    return found.iloc[np.lexsort((found["ds"].rank(), ids.get_indexer(found["unique_id"])))].reset_index(
        drop=True
    )


def _table(screening: Screening, timestamps: pd.Index, rows: Ints) -> pd.DataFrame:
    panel = screening.panel
    floors = np.where(np.logical_or.reduceat(panel.y < 0, panel.starts), -np.inf, 0.0)
    return pd.DataFrame(
        {
            "unique_id": pd.Index(panel.ids, dtype="str")[panel.row_series[rows]],
            "ds": timestamps[rows],
            "y": screening.readings[rows],
            "expected": np.maximum(screening.expected[rows], floors[panel.row_series[rows]]),
            "action": pd.Index(ACTIONS, dtype="str")[screening.actions[rows]],
        }
    )


def screening_notes(screening: Screening, found: pd.DataFrame) -> list[str]:
    """Sentences on some rows of `anomalies`, and on the series whose last reading is in doubt."""
    panel, runs, notes = screening.panel, screening.runs, []
    ignored, kept, shifts = (found[found["action"] == action] for action in ACTIONS[1:])
    if len(ignored):
        notes.append(
            f"Warning: set aside {len(ignored):,} reading(s) that nothing explains: {_latest(ignored)}."
            " --outliers keep believes them all."
        )
    series = panel.row_series[runs.onset]
    ends = (panel.starts + panel.lengths)[series]
    if (doubted := (runs.kind == SPIKE) & (runs.confirmed >= ends)).any():
        names = listed([panel.ids[index] for index in series[doubted]])
        notes.append(
            f"Warning: the last reading of {names} may be a fault or the start of a shift. The forecast"
            " takes it for a fault, and its outer quantiles allow for a shift."
        )
    if len(shifts):
        notes.append(f"Warning: followed {len(shifts):,} shift(s) to a new level: {_latest(shifts)}.")
    if len(kept):
        notes.append(
            f"Kept {len(kept):,} unusual reading(s) that the season, a covariate, a holiday or the series'"
            " other spikes explain."
        )
    return notes


def _latest(rows: pd.DataFrame) -> str:
    shown = [
        f"{row.y:.6g} in {row.unique_id!r} at {as_typed(row.ds)}"
        + (
            f", where {row.expected:,.{0 if abs(row.expected) >= 100 else 2}f} was expected"
            if pd.notna(row.expected)
            else ""
        )
        for row in rows.sort_values("ds", ascending=False, kind="stable")[:NAMED].itertuples()
    ]
    return "; ".join(shown) + (f"; and {len(rows) - NAMED:,} earlier" if len(rows) > NAMED else "")
