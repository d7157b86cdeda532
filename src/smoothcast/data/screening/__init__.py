"""What models read in place of the raw readings. docs/screening.md has the method.

`surprises` finds the runs of far readings, and `causes` those that something explains. The others become
gaps, until they prove to be a shift. A shift is taken out of what models read, and put back afterwards.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoothcast.data.calendar import DAY, WEEK, YEAR, Calendar
from smoothcast.data.layout import Layout
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel, ranges
from smoothcast.data.screening.causes import explained
from smoothcast.data.screening.surprises import SHIFT, SPIKE, WARM_UP, ZEROS, Pace, Runs, surprises
from smoothcast.data.table import Schema

ORDINARY, IGNORED, KEPT, SHIFTED = range(4)  # what was decided about a row
ACTIONS = ("", "ignored", "kept", "shift")
RECENT = 3  # times `Pace.lasting`; models have enough rows to follow an older shift themselves
WILD = 8.0  # times the expected value, which no season explains
FIRST_ROWS = 60  # from which a series' first readings are judged backwards


def pace_of(calendar: Calendar) -> Pace:
    """A shift takes three readings to show, four if they are daily or finer, and at least six hours."""
    seasons = [season for season in calendar.seasons if season != calendar.steps_in(365) or season < 60]
    fine = not calendar.dated or calendar.duration < WEEK
    confirm = max(3 + fine, calendar.steps_in(1) // 4)
    zeros = max(confirm, calendar.steps_in(7 if calendar.duration >= DAY else 1))
    year = calendar.year if calendar.duration < YEAR else 0.0
    first, second, *_ = *seasons, 0, 0
    return Pace(first, second, confirm, zeros, calendar.lasting, year)


@dataclass(frozen=True)
class Screening:
    """Rows before `fit_steps`, which a model was fitted on, are judged with all of those in view. Each later
    row is judged from its own past alone, so one screening serves every later cutoff."""

    panel: Panel  # what models read, at the level that each series had at the end of the fit
    readings: Floats  # [row] the target as it was given
    expected: Floats  # [row]
    actions: np.ndarray  # [row]
    scale: Floats  # [row] a forecast from it becomes `scale * forecast + shift`
    shift: Floats  # [row]
    runs: Runs  # those that nothing explained
    pace: Pace

    @classmethod
    def of(cls, panel: Panel, schema: Schema, fit_steps: Ints, believed: bool = False) -> Self:
        """`fit_steps` [series] counts steps. If they are `believed`, no run that ended among them is
        judged."""
        pace, size, layout = pace_of(schema.calendar), len(panel.y), schema.layout
        actions, none = np.zeros(size, np.int8), Runs.of(np.zeros((0, len(Runs._fields))))
        ones, zeros = np.broadcast_to(1.0, size), np.broadcast_to(0.0, size)
        as_given = cls(panel, panel.y, zeros + np.nan, actions, ones, zeros, none, pace)
        if layout.outliers == "keep":
            return as_given
        if (impossible := out_of_bounds(panel.y, layout)).any():
            panel, actions[impossible] = replace(panel, y=np.where(impossible, np.nan, panel.y)), IGNORED
        fit_steps = np.minimum(fit_steps, panel.lengths)
        expected, surprise, runs = _both_ways(panel, fit_steps, pace)
        if believed:
            runs = runs.only(runs.confirmed >= (panel.starts + fit_steps)[panel.row_series[runs.onset]])
        screening = replace(as_given, panel=panel, expected=expected)
        return screening._decided(surprise, runs, fit_steps) if len(runs.onset) else screening

    @property
    def has_shifted(self) -> np.ndarray:
        """[series]"""
        return np.logical_or.reduceat(self.actions == SHIFTED, self.panel.starts)

    def at(self, cutoffs: Cutoffs) -> tuple[Floats, Floats]:
        """[cutoff, 1] the scale and the shift that bring a model's forecast to the series' present level."""
        rows = (self.panel.starts[cutoffs.series] + cutoffs.known - 1)[:, None]
        return self.scale[rows], self.shift[rows]

    def _decided(self, surprise: Floats, runs: Runs, fit_steps: Ints) -> Self:
        panel, pace, (onset, confirmed, stop, kind, *_) = self.panel, self.pace, runs
        known = (panel.starts + fit_steps)[panel.row_series[onset]]
        at_first, wholly = explained(panel, self.expected, surprise, runs, np.maximum(known, onset + 1), pace)
        ended = stop < known  # among the rows of the fit
        may_recur = ended & _in_an_only_year(panel, self.expected, onset, known, pace)
        doubted = ~(at_first | may_recur)
        is_new = ~(wholly | may_recur) & ((kind == SHIFT) | (kind == ZEROS))
        # Readings are gaps while they are in doubt. Once a run is confirmed, the next fit gets them back.
        gaps = np.where(doubted & ((kind == SPIKE) | (confirmed >= known)), confirmed - onset, 0)
        # An outage is a gap throughout. Zeros are taken for one until a fit has seen them last too long.
        outage = is_new & np.where(kind == ZEROS, np.minimum(stop, known) - onset <= pace.lasting, ended)
        gaps = np.where(outage, np.minimum(stop - onset, pace.lasting), gaps)
        followed = is_new & ~(outage & ended)
        y, actions, ignored = panel.y.copy(), self.actions.copy(), ranges(onset, gaps)
        actions[onset] = KEPT
        y[ignored], actions[ignored] = np.nan, IGNORED
        actions[onset[followed]] = SHIFTED
        in_doubt = runs._replace(kind=np.where(is_new, kind, SPIKE)).only(doubted)
        screened = replace(self, panel=replace(panel, y=y), actions=actions, runs=in_doubt)
        return screened._following(runs.only(followed), known[followed]) if followed.any() else screened

    def _following(self, runs: Runs, known: Ints) -> Self:
        """A shift among the rows before `known` [run] moves the history to its level. A later one is taken
        out of the rows that follow it. After zeros, the forecast is zero."""
        panel, y, scale, shift = self.panel, self.panel.y.copy(), self.scale.copy(), self.shift.copy()
        for run in np.flatnonzero(runs.kind == SHIFT).tolist():
            onset, confirmed, stop, _, factor, step = (part[run] for part in runs)
            rows = panel.rows(panel.row_series[onset])
            if confirmed >= known[run]:
                during = slice(confirmed, stop)
                scale[during], shift[during] = factor * scale[during], factor * shift[during] + step
            elif _holds(panel.y, self.expected[onset], factor, step, onset, known[run], self.pace):
                before, undone = slice(rows.start, onset), slice(stop, rows.stop)
                y[before] = factor * y[before] + step
                scale[undone], shift[undone] = scale[undone] / factor, (shift[undone] - step) / factor
        y, zeros = (y - shift) / scale, runs.only(runs.kind == ZEROS)
        dead = ranges(zeros.confirmed, zeros.stop - zeros.confirmed)
        scale[dead] = shift[dead] = 0.0
        return replace(self, panel=replace(panel, y=y), scale=scale, shift=shift)


def out_of_bounds(y: Floats, layout: Layout) -> np.ndarray:
    floor, cap = layout.floor, layout.cap
    return (y < (-np.inf if floor is None else floor)) | (y > (np.inf if cap is None else cap))


def _both_ways(panel: Panel, fit_steps: Ints, pace: Pace) -> tuple[Floats, Floats, Runs]:
    """A series' first readings have no past, so once a fit has them they are judged from what followed."""
    expected, surprise, runs = surprises(
        panel.y, panel.clock, panel.starts, panel.starts + panel.lengths, pace
    )
    counts = np.minimum(fit_steps, max(FIRST_ROWS, 3 * pace.season))[::-1]
    rows, stops = ranges(panel.starts, counts[::-1])[::-1], np.cumsum(counts)
    due, sizes, early = surprises(panel.y[rows], 0 * panel.clock[rows], stops - counts, stops, pace)
    onset, stop = rows[early.stop - 1], rows[early.onset] + 1
    kept = (early.kind == SPIKE) & (stop - panel.starts[panel.row_series[onset]] <= WARM_UP + 1)
    onset, stop, source = onset[kept], stop[kept], early.onset[kept]
    backwards = ranges(source, stop - onset)
    expected[rows[backwards]], surprise[onset] = due[backwards], sizes[source]
    early = early.only(kept)._replace(onset=onset, confirmed=stop, stop=stop)
    both = Runs.of(np.vstack([np.column_stack(early), np.column_stack(runs)]))
    return expected, surprise, both.only(np.argsort(both.onset, kind="stable"))


def _in_an_only_year(panel: Panel, expected: Floats, rows: Ints, known: Ints, pace: Pace) -> np.ndarray:
    """[row] whether it may be a yearly peak or trough that no other year has yet shown or denied."""
    if abs(pace.season - pace.year) >= 1 or not pace.year:
        return np.zeros(len(rows), bool)
    alone = (rows - pace.season < panel.starts[panel.row_series[rows]]) & (rows + pace.season >= known)
    y, due = panel.y[rows], expected[rows]
    return alone & (WILD * y > due) & (y < WILD * due)


def _holds(y: Floats, before: float, scale: float, shift: float, onset: int, known: int, pace: Pace) -> bool:
    """Whether a shift is recent, and the latest readings are nearer to its level than to the one `before`."""
    season = pace.season if pace.season < pace.year / 2 else 1
    latest = y[max(onset, known - max(season, pace.confirm)) : known]
    if known - onset > RECENT * pace.lasting or np.isnan(latest).all():
        return False
    level = np.nanmedian(latest)
    nearer = abs(level - scale * before - shift) < abs(level - before)
    return bool(nearer or known - onset <= 2 * len(latest))  # less than a season says little
