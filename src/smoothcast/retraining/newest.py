"""The gate's objections to the newest step of a cycle's data: it is mostly missing, or implausible."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smoothcast.data.holidays import NEAR
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Floats, Panel
from smoothcast.data.periods import as_typed
from smoothcast.data.screening import IGNORED, KEPT, Screening, out_of_bounds, pace_of
from smoothcast.data.table import Table
from smoothcast.data.zeros import closed_rows
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.retraining.gate import MATERIAL, Baseline

CYCLES = 8  # of the shortest season, which show how many series usually report
SHORTFALL, SURE = 0.3, 4.0  # the share of those that must be silent, and the standard deviations
UNHEARD_OF = 1e-4  # a probability
OTHER_UNIT = 4.0  # times a series' level; a smaller shift goes through once it is confirmed
FEWEST_VALUES = 12  # that show a series' range


def newest_objections(last: Baseline, table: Table, model: Forecaster) -> list[str]:
    """`model` is the champion, which has learned from the last cycle's data."""
    panel, timestamps = model.context.encoding.panel(table, model.reach)
    before = last.values["ds"].max()
    newest = timestamps[panel.starts + panel.lengths - 1].max()
    if newest <= before:
        return []
    silences = dict(_silences(last, table, panel, timestamps, before))
    groups = [text for where, text in silences.items() if where]
    found = groups if len(groups) == 1 else [*silences.values()][:1]  # the narrowest that explains it
    if table.schema.layout.outliers == "auto":
        known = np.bincount(panel.row_series[timestamps <= before], minlength=len(panel))
        found += _implausible(
            last, panel, Screening.of(panel, table.schema, known), known, timestamps, table.schema.layout
        )
    return found


def _silences(
    last: Baseline, table: Table, panel: Panel, timestamps: pd.Index, before: object
) -> Iterator[tuple[str, str]]:
    """Too few series have a value, or one that is not zero: in the panel, or in a large group such as a shop.
    Gives each such group with a sentence. A silence that the last cycle had too was accepted then."""
    calendar, inside = (
        table.schema.calendar,
        np.arange(len(panel.y)) < (panel.starts + panel.lengths)[panel.row_series],
    )
    steps = calendar.locate(calendar.ticks(timestamps))[0]
    newest, earlier = steps[inside].max(), steps[timestamps <= before].max()
    season = pace_of(calendar).season or 1
    season = season if season < calendar.year - 1 or not calendar.dated else 1
    closed = closed_rows(panel) | (panel.holidays[:, NEAR].any(1) if panel.holidays.shape[1] else False)

    def shortfall(
        reports: np.ndarray, step: int, members: np.ndarray, known: int
    ) -> tuple[int, float] | None:
        """How many of the [series] `members` have a [row] report at `step`, and how many usually do."""
        back = season * (-(-(step - known) // season) + np.arange(CYCLES))
        earlier_steps = np.isin(steps, step - back[back > 0]) & members[panel.row_series]
        seen = np.unique(steps[earlier_steps & inside])
        counts = np.bincount(np.searchsorted(seen, steps[earlier_steps & reports]), minlength=len(seen))
        if len(seen) < CYCLES / 2:
            return None
        chances = np.bincount(panel.row_series[earlier_steps & reports], minlength=len(panel)) / len(seen)
        now = members & np.logical_or.reduceat(reports & (steps == step), panel.starts)
        usual, count = float(np.median(counts)), int(now.sum())
        sd = max(np.sqrt((chances * (1 - chances)).sum()), 1.5 * float(np.median(np.abs(counts - usual))))
        all_silent = np.prod(1 - chances * len(seen) / (len(seen) + 1))  # by chance
        is_short = usual - count > max(SHORTFALL * usual, SURE * sd)
        is_dead = not count and counts.all() and all_silent < UNHEARD_OF
        silent = pd.Index(panel.ids)[(chances > 0) & ~now]
        return (count, usual) if (is_short or is_dead) and usual > 1 and last.matter(silent) else None

    kinds = {
        "a value": np.isfinite(panel.y),
        "a value other than zero": (np.abs(panel.y) > 0) | (closed & inside),
    }
    punctual = pd.Index(panel.ids).isin(last.values["unique_id"][last.values["ds"] == before])
    for where, group in _groups(last, table, panel):
        members = group & punctual
        for what, reports in kinds.items():
            if (short := shortfall(reports, newest, members, earlier)) and not shortfall(
                reports, earlier, members, earlier
            ):
                when = as_typed(timestamps[np.argmax(steps == newest)])
                count, usual = short
                said = f"At {when}, only {count:,} series{where} have {what}, where {usual:,.0f} usually do."
                yield where, said
                break


def _groups(last: Baseline, table: Table, panel: Panel) -> Iterator[tuple[str, np.ndarray]]:
    """[series] masks: all of them, and then those that share an id column's label and a material volume."""
    labels, volumes = table.labels, last.volumes.reindex(panel.ids).fillna(0).to_numpy()
    yield "", np.ones(len(panel), bool)
    for column in labels.columns[1:]:
        for label, volume in pd.Series(volumes).groupby(labels[column]).sum().items():
            if volume >= MATERIAL:
                yield f" of {column} {label!r}", (labels[column] == label).to_numpy()


def _implausible(
    last: Baseline,
    panel: Panel,
    screening: Screening,
    known: np.ndarray,
    timestamps: pd.Index,
    layout: Layout,
) -> list[str]:
    """Readings since the last cycle that screening doubts, that have shifted as if to another unit, or that
    lie far outside a sparse series' range. A fault that has passed does not count."""
    rows, runs = panel.starts + panel.lengths - 1, screening.runs
    is_new, expected = panel.lengths > known, screening.expected[rows]
    odd = is_new & out_of_bounds(panel.y[rows], layout)
    for onset, stop in zip(runs.onset.tolist(), runs.stop.tolist(), strict=True):
        series = panel.row_series[onset]
        if onset >= panel.starts[series] + known[series] and stop > rows[series]:
            expected[series], sizes = (
                screening.expected[onset],
                np.abs([panel.y[onset], screening.expected[onset]]),
            )
            odd[series] = screening.actions[rows[series]] == IGNORED or sizes.max() > OTHER_UNIT * sizes.min()
    odd |= is_new & _out_of_range(panel, known) & (screening.actions[rows] != KEPT)
    ids = pd.Index(panel.ids)[odd]
    if not last.matter(ids):
        return []
    series = panel.ids.index(last.volumes.reindex(ids).idxmax())
    due = f", where about {expected[series]:.4g} was expected" if expected[series] > 0 else ""
    return [
        f"The newest readings of {last.named(ids)} are implausible: {panel.ids[series]!r} has"
        f" {panel.y[rows[series]]:.6g} at {as_typed(timestamps[rows[series]])}{due}."
    ]


def _out_of_range(panel: Panel, known: np.ndarray) -> np.ndarray:
    """[series] whether its last value is far above, or far below, all its known values other than zero."""
    sizes: Floats = np.abs(panel.until(known).y)
    sizes[sizes == 0] = np.nan
    least, most = (end.reduceat(sizes, panel.starts) for end in (np.fmin, np.fmax))
    now, enough = np.abs(panel.y[panel.starts + panel.lengths - 1]), np.add.reduceat(sizes > 0, panel.starts)
    signed = np.fmin.reduceat(panel.y, panel.starts) < 0
    return (enough >= FEWEST_VALUES) & (
        (now > OTHER_UNIT * most) | ((now > 0) & (now < least / OTHER_UNIT) & ~signed)
    )
