"""`--over`: the law of a sum or a peak over several steps, from paths that keep the errors' dependence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, FiniteFloat, model_validator

from smoothcast.data.calendar import DAY, YEAR, Calendar, months_of
from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.forecasts.bounds import Bounds
from smoothcast.forecasts.calibration import MEAN_SIZE
from smoothcast.forecasts.dependence import Dependence
from smoothcast.forecasts.forecast import LEVELS, Forecast
from smoothcast.forecasts.frames import with_labels
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.quantiles import at_scores
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.settings import Settings

ALL = "all"
PATHS = 1000
CHUNK_VALUES = 2_000_000  # of paths in memory at once
WIDTHS, PRIOR_FORECASTS = (0.5, 1.5), 15.0  # of a correction, and the forecasts that none counts for
RARE = 0.02  # the share of the paths that takes the demand beyond the outer quantile
WEEK_ENDS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


def _as_span(value: Any) -> Any:
    if value is None or value == ALL:
        return value
    if str(value).isdecimal() and int(value) > 0:
        return int(value)
    try:
        if Calendar.of(str(value)).kind in ("fixed", "months"):
            return value
    except InputError:
        pass
    raise ValueError(
        f"--over cannot take {value!r}. Give a number of steps, all, or a period such as D, W or MS."
    )


Span = Annotated[int | str | None, BeforeValidator(_as_span)]


class Question(Settings):
    """What is asked of the periods. With only a limit, each step is a period."""

    over: Span = None
    statistic: Literal["sum", "max"] = "sum"
    above: FiniteFloat | None = None

    @model_validator(mode="after")
    def _a_peak_has_a_period(self) -> Self:
        if self.statistic == "max" and not self.over:
            raise ValueError("--statistic max needs periods. Add --over, such as --over D.")
        return self

    def __bool__(self) -> bool:
        return self.over is not None or self.above is not None

    def check(self, calendar: Calendar, horizon: int) -> None:
        if isinstance(self.over, int) and self.over > horizon:
            raise InputError(f"--over {self.over} is longer than the horizon of {horizon}. Raise --horizon.")
        if isinstance(self.over, str) and self.over != ALL:
            if not calendar.dated:
                raise InputError(f"--over {self.over} needs dates. Give a number of steps, or all.")
            if Calendar.of(self.over).duration < calendar.duration:
                raise InputError(
                    f"--over {self.over} is shorter than a step, which is {calendar.describe()}."
                    " Give a longer period."
                )


class Membership(NamedTuple):
    """The whole periods that one cutoff's delivered steps fall in."""

    ds: pd.Index  # [period] its start
    before: Floats  # [period, step] the share in it of each step up to the cutoff
    after: Floats  # and of each step that is forecast


@dataclass(frozen=True)
class Periods:
    question: Question
    calendar: Calendar
    horizon: int  # with the skipped steps
    skipped: int = 0
    named_by_end: bool = False

    def of(self, cutoff: pd.Index) -> Membership:
        """`cutoff` holds one timestamp."""
        over, calendar, horizon = self.question.over or 1, self.calendar, self.horizon
        if isinstance(over, int) or over == ALL:
            size = over if isinstance(over, int) else horizon - self.skipped
            firsts = np.arange(self.skipped, horizon - size + 1, size)
            inside = (np.arange(horizon) - firsts[:, None]) // size == 0
            return Membership(
                calendar.following(cutoff, horizon)[firsts], np.zeros((len(firsts), 0)), 1.0 * inside
            )
        period = Calendar.of(over)
        back = period.duration * 32 // (30 * calendar.duration) + 2  # a month may be longer than the mean
        position, phase = calendar.locate(calendar.ticks(cutoff))
        steps = position + np.arange(1 - back, horizon + 2)  # one more shows whether the last period is whole
        ds = calendar.timestamps(calendar.place(steps, phase.repeat(len(steps))))
        owners, ticks = np.arange(len(ds)), calendar.local(ds)
        if calendar.duration > DAY:  # a week is shared between two months by its days
            first, stop = calendar.days_of(ds, self.named_by_end)
            owners, ticks = owners.repeat(stop - first), DAY * np.concatenate([*map(np.arange, first, stop)])
        starts, own = np.unique(_starts(ticks, over), return_inverse=True)
        shares = np.zeros((len(starts), len(ds)))
        np.add.at(shares, (own, owners), 1 / np.bincount(owners)[owners])
        kept = shares[:, back + self.skipped : -1].any(1) & (shares[:, -1] == 0)
        named = calendar.replace(wall=True).timestamps(starts[kept])
        return Membership(named, shares[kept, :back], shares[kept, back:-1])

    def frame(
        self,
        panel: Panel,
        timestamps: pd.Index,
        cutoffs: Cutoffs,
        law: tuple[Forecast, Bounds, Dependence],
        levels: tuple[float, ...] = (),
        values: dict[str, Floats] | None = None,
    ) -> pd.DataFrame:
        """A row for each cutoff and period. Each of some [cutoff, step] `values` gives a column too."""
        from scipy.special import ndtr, ndtri

        (forecast, bounds, dependence), parts = law, []
        latest, worth = dependence.latest(self.horizon)
        scores = dependence.draw(PATHS, self.horizon, np.random.default_rng(0))
        wanted, lasts = np.array(sorted([*LEVELS, *levels])), panel.starts[cutoffs.series] + cutoffs.known - 1
        for members, rows in self._groups(timestamps[lasts]):
            earlier = _actuals(panel, cutoffs[rows], members.before)
            both = self._over(
                members, earlier, _paths(forecast[rows], bounds[rows], np.hstack([scores, latest]))
            )
            paths, replayed = both[..., :PATHS], both[..., PATHS:]
            expected = self._over(members, earlier, forecast.mean[rows, :, None])[..., 0]
            widths = np.ones_like(expected)
            if latest.size and (members.after > 0).sum(1).max() > 1:
                widths = _widths(paths, replayed) ** (worth / (worth + PRIOR_FORECASTS))
            places = (ndtr(widths[..., None] * ndtri(wanted)) * PATHS).astype(int).clip(max=PATHS - 1)
            quantiles = np.moveaxis(np.take_along_axis(np.sort(paths), places, -1), -1, 0)
            columns = {"mean": expected if self.question.statistic == "sum" else paths.mean(-1)}
            columns |= {f"q{level:f}".rstrip("0"): own for level, own in zip(wanted, quantiles, strict=True)}
            if self.question.above is not None:
                columns["p_above"] = ndtr(ndtri((paths > self.question.above).mean(-1)) / widths)
            for name, own in (values or {}).items():
                columns[name] = self._over(members, earlier, own[rows, :, None])[..., 0]
            count, each = len(members.ds), np.tile(np.arange(len(members.ds)), len(rows))
            steps = (members.before.sum(1) + members.after.sum(1)).round(6)
            keys = {"row": rows.repeat(count), "ds": members.ds[each], "steps": steps[each]}
            parts.append(pd.DataFrame(keys | {name: own.ravel() for name, own in columns.items()}))
        if not parts:
            return pd.DataFrame()
        found = pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)
        rows = found.pop("row").to_numpy()
        found.insert(0, "cutoff", timestamps[lasts[rows]])
        found.insert(0, "unique_id", pd.Index(panel.ids, dtype="str")[cutoffs.series[rows]])
        return found if (found["steps"] % 1).any() else found.astype({"steps": np.int64})

    def _groups(self, cutoffs: pd.Index) -> Iterator[tuple[Membership, Ints]]:
        """Some cutoffs at a time, that share a timestamp and so their periods."""
        for rows in pd.Series(cutoffs).groupby(cutoffs).indices.values():
            if len((members := self.of(cutoffs[rows[:1]])).ds):
                chunks = min(len(rows), -(-len(rows) * self.horizon * PATHS // CHUNK_VALUES))
                yield from ((members, chunk) for chunk in np.array_split(rows, chunks))

    def _over(self, members: Membership, earlier: Floats, paths: Floats) -> Floats:
        """[cutoff, period, path] from [cutoff, step] actual values and [cutoff, step, path] later ones."""
        found = []
        for before, after in zip(members.before, members.after, strict=True):
            own, known = paths[:, after > 0], earlier[:, before > 0]
            if self.question.statistic == "sum":
                found.append((np.nan_to_num(known) @ before[before > 0])[:, None] + after[after > 0] @ own)
            else:
                found.append(np.maximum(np.fmax.reduce(known, 1, initial=-np.inf)[:, None], own.max(1)))
        return np.stack(found, 1)


def periods_of(ahead: Prediction, question: Question, levels: tuple[float, ...] = ()) -> pd.DataFrame:
    """`unique_id, ds, steps, mean`, the quantiles, `p_above` with a limit, and `adjusted` with changes.
    It is empty if no period is whole."""
    question.check(ahead.calendar, ahead.horizon - ahead.skipped)
    periods = Periods(question, ahead.calendar, ahead.horizon, ahead.skipped, ahead.named_by_end)
    values = {} if ahead.adjusted is None else {"adjusted": ahead.adjusted}
    law = ahead.forecast, ahead.bounds, ahead.dependence
    rows = periods.frame(ahead.panel, ahead.timestamps, ahead.panel.ends(), law, levels, values)
    if rows.empty:
        return rows
    if not len(ahead.dependence.scores):
        progress.note("The model has no backtest errors, so the dependence between its steps is assumed.")
    return ahead.shown(with_labels(rows.drop(columns="cutoff"), ahead.labels))


def no_whole_period(question: Question, horizon: int) -> str:
    return (
        f"No period of --over {question.over} ends within the {horizon} steps that are forecast. Raise"
        " --horizon."
    )


def _widths(paths: Floats, replayed: Floats) -> Floats:
    """[cutoff, period] how much wider than the `paths` the periods are that the latest real errors give.
    Both are [cutoff, period, any]. A tie takes a random place among its equals."""
    from scipy.special import ndtri

    below, reached = (
        (compare(paths[..., None, :], replayed[..., None])).sum(-1) for compare in (np.less, np.less_equal)
    )
    ranks = below + (reached - below) * np.random.default_rng(0).random(replayed.shape[-1])
    return (np.abs(ndtri((ranks + 0.5) / (PATHS + 1))).mean(-1) / MEAN_SIZE).clip(*WIDTHS)


def _starts(ticks: Ints, freq: str) -> Ints:
    """Of the periods that hold some local times. A week ends on Sunday, or on the day that W-SAT names."""
    period, anchor = Calendar.of(freq), freq.upper().partition("-")[2]
    if period.kind == "months":
        return (months_of(ticks) // period.every * period.every).view("M8[M]").astype("M8[us]").view(np.int64)
    origin = (WEEK_ENDS.index(anchor if anchor in WEEK_ENDS else "SUN") - 2) * DAY  # 1970 began on a Thursday
    origin *= period.every % (7 * DAY) == 0 and period.every < YEAR
    return (ticks - origin) // period.every * period.every + origin


def _actuals(panel: Panel, cutoffs: Cutoffs, before: Floats) -> Floats:
    """[cutoff, step] up to each cutoff. A gap takes the mean of the period's other values, and a step before
    the series began stays empty."""
    steps = cutoffs.known[:, None] + np.arange(-before.shape[1], 0)
    inside = (steps >= 0) & before.any(0)
    y = np.where(inside, panel.y[panel.starts[cutoffs.series, None] + steps.clip(min=0)], np.nan)
    seen = np.isfinite(y).sum(1, keepdims=True)
    usual = np.nansum(y, 1, keepdims=True) / np.where(seen, seen, np.nan)
    lasts = panel.starts[cutoffs.series] + cutoffs.known - 1
    latest = (
        pd.Series(panel.y).groupby(panel.row_series).ffill().to_numpy()[lasts, None] if not seen.all() else 0
    )
    return np.where(inside & np.isnan(y), np.where(seen, usual, latest), y)


def _paths(forecast: Forecast, bounds: Bounds, scores: Floats) -> Floats:
    """[cutoff, step, path] at [step, path] normal scores. Where the median is zero, a demand may be too rare
    for the quantiles to show, so the highest paths take what the mean has beyond them."""
    paths = bounds.possible(at_scores(forecast.quantiles, scores))
    lacking = np.where(forecast.median == 0, forecast.mean - paths.mean(-1), 0).clip(min=0)
    if not lacking.any():
        return paths
    highest = scores >= np.quantile(scores, 1 - RARE, axis=1, keepdims=True)
    return bounds.possible(paths + lacking[..., None] * highest / highest.mean(1, keepdims=True))
