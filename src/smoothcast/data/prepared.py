"""A table made ready for models: encoded as a panel, split in time, and measured on its training rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smoothcast.data.calendar import DAY, WEEK, Calendar
from smoothcast.data.covariates import has_future, history_notes, horizon_notes, measured
from smoothcast.data.delivery import Delivery
from smoothcast.data.encoding import Encoding
from smoothcast.data.exclusions import usable
from smoothcast.data.hierarchy import Hierarchy
from smoothcast.data.panel import Ints, Panel
from smoothcast.data.periods import as_typed
from smoothcast.data.scaling import Moments
from smoothcast.data.screening import out_of_bounds
from smoothcast.data.splits import Split, SplitSettings, check_horizon, shared_holdouts
from smoothcast.data.table import Schema, Table
from smoothcast.data.text import listed
from smoothcast.data.timeline import Timeline
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.settings import Settings

MOST_OUTSIDE = 0.2  # of the values


class DataSummary(Settings):
    """What was read."""

    ids: tuple[str, ...]
    columns: Schema
    encoding: Encoding
    horizon: int  # with any gap
    has_future: bool  # whether future covariates allow a forecast past the end
    notes: tuple[str, ...]
    labels: dict[str, tuple[str, ...]] = {}  # [series] of each column that outputs carry
    delivery: Delivery = Delivery()
    measured: tuple[str, ...] = ()  # future covariates that the backtest may know better than a forecast will


@dataclass(frozen=True)
class Prepared:
    summary: DataSummary
    panel: Panel
    timestamps: pd.Index  # of each row of the panel
    split: Split
    moments: Moments
    openings: Ints  # [block, series] steps known when validation opens, and when the test does

    @property
    def timeline(self) -> Timeline:
        return Timeline.of(self.panel, self.timestamps)

    @property
    def labels(self) -> pd.DataFrame:
        """As `Table.labels`."""
        return pd.DataFrame({"unique_id": self.panel.ids, **self.summary.labels}, dtype="str")

    @property
    def history(self) -> pd.DataFrame:
        """`unique_id, ds, y` of every value."""
        ids, seen = pd.Index(self.panel.ids, dtype="str"), np.isfinite(self.panel.y)
        return pd.DataFrame(
            {
                "unique_id": ids[self.panel.row_series[seen]],
                "ds": self.timestamps[seen],
                "y": self.panel.y[seen],
            }
        )


def prepare(
    table: Table, horizon: int | None, settings: SplitSettings, effects: bool = True, gap: int = 0
) -> Prepared:
    """With `effects`, those of the date that the training rows show become future covariates."""
    table = usable(table, settings.from_opening)
    notes = list(table.notes)
    if horizon is None:
        season = (*table.schema.calendar.seasons, 10)[0]
        horizon = max(1, min(season, int(np.median(table.lengths)) // 8))
        notes.append(f"No --horizon was given, so it is {horizon}.")
    delivery, horizon, sized = Delivery.of(table, horizon, gap, settings.stride), horizon + gap, settings.test
    check_horizon(horizon, len(table.lengths))
    check_bounds(table)
    check_likes(table)
    if table.schema.layout.totals:
        Hierarchy.of(table)  # refuse a bad one before any work
        settings = shared_holdouts(table.lengths, horizon, settings)
    split = Split.of(table.lengths, horizon, settings)
    calendar = table.schema.calendar
    daily = calendar.dated and calendar.duration < DAY and (settings.stride or 1) % calendar.cycle == 0
    if delivery.phase is not None or (daily and not sized):
        split = _in_phase(split, table, delivery.phase)
    encoding = Encoding.of(table, split.train, settings.from_opening)
    issued, skipped = delivery.settled(table)
    ahead = has_future(issued, horizon - gap + skipped, encoding.marked)
    notes += history_notes(table, encoding.marked) + forecast_notes(issued, horizon, encoding)
    starts, y = table.extents[0], table.frame["y"].to_numpy()
    if constant := int((np.fmin.reduceat(y, starts) == np.fmax.reduceat(y, starts)).sum()):
        notes.append(f"{constant} series never change: every model falls back to their last value.")
    if not ahead:
        notes.append(
            "Warning: there will be no forecast.csv: the future covariates end with the target."
            f" Add {horizon} rows after each series' last value, with the covariates filled in."
        )
    if settings.test != 0 and (unscored := int((split.validation == table.lengths).sum())):
        notes.append(
            f"{unscored} series are too short to hold out a test, so they are forecast but not scored."
        )
    panel, timestamps = encoding.panel(table, horizon)
    openings = _openings(Timeline.of(panel, timestamps), split, settings)
    if (
        effects
        and (found := encoding.with_calendar(panel.until(openings[0]), timestamps, table.schema)) != encoding
    ):
        encoding, panel = found, found.panel(table, horizon)[0]
    notes += calendar_notes(encoding, table.schema.calendar) if effects else []
    if early := int(((openings[0] > split.validation) & (split.validation < table.lengths)).sum()):
        notes.append(
            f"{early:,} series end too early for a model to have learned from the others,"
            " so only their later cutoffs, if any, are scored. --test scores every series."
        )
    summary = DataSummary(
        ids=panel.ids,
        columns=table.schema,
        encoding=encoding,
        horizon=horizon,
        has_future=ahead,
        notes=tuple(notes),
        labels=table.labels.drop(columns="unique_id").to_dict("list"),
        delivery=delivery,
        measured=measured(table),
    )
    return Prepared(summary, panel, timestamps, split, Moments.of(panel, split.train), openings)


def _in_phase(split: Split, table: Table, phase: int | None) -> Split:
    """With the test opened early enough for its first cutoff to have this phase, or else the last value's."""
    calendar, ds, shift = table.schema.calendar, pd.Index(table.frame["ds"]), 0 * split.train
    wanted = calendar.phases(table.ends) if phase is None else phase
    for back in (
        0,
        calendar.cycle // 2,
    ):  # and then the nearer way, if the first move crossed a change of clocks
        opening = ds[table.extents[0] + (split.validation - 1 - shift).clip(0, table.lengths - 1)]
        shift += (calendar.phases(opening) - wanted + back) % calendar.cycle - back
    shift *= (split.validation < table.lengths) & (split.train > 2 * shift)
    return Split(split.train - shift, split.validation - shift)


def check_likes(table: Table, trusted: tuple[str, ...] = ()) -> None:
    """The pairs of `--like` that a model remembers are `trusted`, since their series may have gone since."""
    layout = table.schema.layout
    likes = layout.replace(like=[pair for pair in layout.like if pair not in trusted]).likes
    for new, olds in likes.items():
        for old in set(olds).difference(ids := table.labels["unique_id"]):
            hint = suggest(old, ids)
            raise InputError(f"--like {new}={old} names no series that has a history. {hint}")


def calendar_notes(encoding: Encoding, calendar: Calendar) -> list[str]:
    notes = []
    if encoding.calendar_effects:
        notes.append(
            f"The date has effects, which models read as covariates: {listed(encoding.calendar_effects)}."
        )
    elif calendar.holidays and calendar.duration > WEEK:
        notes.append("The training rows show no effect of holidays or working days beyond the yearly season.")
    if calendar.holidays and calendar.duration == WEEK:
        notes.append(
            f"For holidays, a week is named by its {'last' if encoding.named_by_end else 'first'} day."
        )
    return notes


def check_bounds(table: Table) -> None:
    """A few readings past `--floor` or `--cap` are faults. Many mean that the bound is wrong."""
    y, layout = table.frame["y"], table.schema.layout
    if (outside := out_of_bounds(y.to_numpy(), layout)).sum() > MOST_OUTSIDE * y.count():
        row = table.frame.iloc[int(outside.argmax())]
        flag = (
            f"--cap {layout.cap:g}"
            if layout.cap is not None and row["y"] > layout.cap
            else f"--floor {layout.floor:g}"
        )
        raise InputError(
            f"{outside.sum():,} of {y.count():,} values lie past {flag}, such as {row['y']:.6g} in"
            f" {row['unique_id']!r} at {as_typed(row['ds'])}. Check the bound and its unit."
        )


def forecast_notes(table: Table, horizon: int, encoding: Encoding) -> list[str]:
    """What a user should know about the moment and the covariates that a forecast starts from."""
    notes, ends = horizon_notes(table, horizon, encoding.marked), table.extents[0] + table.lengths - 1
    calendar, lasts = table.schema.calendar, pd.Index(table.frame["ds"])[ends]
    if calendar.dated and calendar.following(lasts[[lasts.argmin()]], 1)[0] <= lasts.max():
        first, last = as_typed(lasts.min()), as_typed(lasts.max())
        notes.append(
            f"The series end between {first} and {last}, and each is forecast from its own end."
            f" To forecast all from one moment, add --as-of {last}."
        )
    return notes


def _openings(timeline: Timeline, split: Split, settings: SplitSettings) -> Ints:
    """In a dated panel a block opens on one date, so that no fit sees another series' future. Nothing opens
    before half of the training rows are known, unless a test that the user sized does."""
    if not (timeline.dated and settings.origins):
        return np.array([split.train, split.validation])
    panel = timeline.panel
    training = timeline.times[np.arange(len(panel.y)) < (panel.starts + split.train)[panel.row_series]]
    first, test = timeline.earliest(split.train), timeline.earliest(split.validation)
    first = max(first, int(np.quantile(training, 0.5, method="lower")))
    first = min(first, test) if settings.test else first
    return np.array([timeline.known(first), timeline.known(max(first, test))])
