"""Series with no history, or with little, forecast from those like them. docs/new-series.md has the method.

    forecast = size * shape[step] * launch curve[age] * effect of its own plan[step]

The donors are the established series. Each gives its size, and its forecast over that size as a shape.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from smoothcast.data.encoding import Encoding
from smoothcast.data.hierarchy import Hierarchy
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.screening import IGNORED
from smoothcast.data.table import Table
from smoothcast.data.text import listed
from smoothcast.forecasts.forecast import LEVELS, MEDIAN, Forecast
from smoothcast.forecasts.prediction import Prediction
from smoothcast.forecasts.quantiles import at_levels
from smoothcast.planning.launch_curves import launch_curve, plan_slopes
from smoothcast.planning.pooling import label_codes, pooled
from smoothcast.runtime import progress

PRIOR_SPREAD, PRIOR_DONORS = 0.4, 2.0  # of a new series' log size, and the donors that this counts for
OTHER_LEVEL = 2.0  # usual changes of a covariate; a plan that is further from the donors' has another base
GRID = (np.arange(40) + 0.5) / 40  # levels at which two laws are multiplied


def with_launches(ahead: Prediction, table: Table, encoding: Encoding, hands_over: bool) -> Prediction:
    """With the series that have no value yet. If it `hands_over`, a young one that has attributes is forecast
    from the others too, less and less as its own history grows."""
    panel, layout = ahead.panel, table.schema.layout
    span = max(2 * ahead.calendar.lasting, ahead.horizon)
    described = table.labels.shape[1] > 1 or bool(table.schema.static)
    young = (panel.lengths < min(span, panel.lengths.max() / 2)) & hands_over
    if not (len(table.unborn) or layout.like or (described and young.any())):
        return ahead
    newcomers = table.newcomers
    attributes = table.frame.iloc[table.extents[0]][list(table.schema.static)].reset_index(drop=True)
    attributes = pd.concat([attributes.assign(**table.labels), newcomers], ignore_index=True)
    longer = ahead.appended(newcomers)
    kin = Kin(longer, span, label_codes(attributes.drop(columns="unique_id")), layout.likes)
    young &= kin.current[: len(panel)] & (described | np.isin(panel.ids, list(layout.likes)))
    targets = np.r_[np.flatnonzero(young), len(panel) + np.arange(len(newcomers))]
    if not (len(targets) and len(kin.donors)):
        names = newcomers["unique_id"].tolist()
        progress.warn(
            *[f"left out {listed(names)}, for having no values and no series to follow."] * bool(names)
        )
        return ahead
    plans, waits = _plans(longer, table, encoding, targets)
    launched = kin.forecast(targets, waits, plans, encoding.given(longer.panel).future)
    own = np.where(targets < len(panel), longer.panel.lengths[targets] / span, 0)[:, None]
    mean, quantiles = longer.forecast.mean.copy(), longer.forecast.quantiles.copy()
    mean[targets] = own * mean[targets] + (1 - own) * launched.mean
    quantiles[targets] = own[..., None] * quantiles[targets] + (1 - own[..., None]) * launched.quantiles
    if len(newcomers):
        names = listed(newcomers["unique_id"].tolist())
        progress.warn(f"{len(newcomers):,} series with no history will follow those like them: {names}.")
    if young.any():
        progress.note(f"{young.sum():,} young series are still forecast in part from those like them.")
    forecast = longer.bounds.published(Forecast(mean, quantiles))
    return _with_totals(replace(longer, forecast=forecast), longer.forecast.mean, len(panel), table)


@dataclass(frozen=True)
class Kin:
    """A panel's series, as evidence about each other."""

    ahead: Prediction
    span: int  # the steps over which a size is measured, and after which a series is established
    codes: list[Ints]
    likes: dict[str, list[str]]

    @cached_property
    def panel(self) -> Panel:
        """Without the readings that were set aside."""
        panel, ignored = self.ahead.panel, np.flatnonzero(self.ahead.screening.actions == IGNORED)
        return replace(panel, y=np.where(np.isin(np.arange(len(panel.y)), ignored), np.nan, panel.y))

    @cached_property
    def current(self) -> np.ndarray:
        """[series] whether it reaches the end of the data."""
        calendar, ends = (
            self.ahead.calendar,
            self.ahead.timestamps[self.panel.starts + self.panel.lengths - 1],
        )
        steps = calendar.locate(calendar.ticks(ends))[0]
        return (steps == steps.max()) | (not calendar.dated)

    @cached_property
    def lives(self) -> Ints:
        """[series] the steps up to its last value other than zero."""
        panel = self.panel
        steps = np.arange(len(panel.y)) - panel.starts[panel.row_series] + 1
        return np.maximum.reduceat(steps * (np.abs(panel.y) > 0), panel.starts)

    @cached_property
    def active(self) -> np.ndarray:
        return self.current & (self.lives > 0) & (self.panel.lengths - self.lives < self.span / 2)

    @cached_property
    def sizes(self) -> Floats:
        """[series] its mean magnitude of late, or before it was discontinued."""
        values = np.abs(self._last(np.where(self.active, self.panel.lengths, self.lives)))
        return np.nansum(values, 1) / np.isfinite(values).sum(1).clip(min=1)

    @cached_property
    def donors(self) -> Ints:
        lengths = self.panel.lengths
        return np.flatnonzero(self.active & (lengths >= min(self.span, lengths.max() / 2)))

    def _last(self, known: Ints) -> Floats:
        """[series, step] the `span` of values up to `known`."""
        steps = known[:, None] + np.arange(-self.span, 0)
        return np.where(steps >= 0, self.panel.y[self.panel.starts[:, None] + steps.clip(min=0)], np.nan)

    def _named(self, targets: Ints) -> dict[int, Ints]:
        """By a target's place, the series that `--like` gives it, if they have ever had a value."""
        places = {name: at for at, name in enumerate(self.panel.ids) if self.lives[at]}
        olds = (
            [places[old] for old in self.likes.get(self.panel.ids[own], ()) if old in places]
            for own in targets
        )
        return {at: np.array(own) for at, own in enumerate(olds) if own}

    def _like(self, values: Floats, targets: Ints) -> tuple[Floats, Floats]:
        """[target, ...] from the [series, ...] values of those like each, and [target] its error's
        variance."""
        if not (flat := values.reshape(len(values), -1)).size:
            return values[targets], np.zeros(len(targets))
        flat = np.where(np.isfinite(flat), flat, np.ma.masked_invalid(flat[self.donors]).mean(0).filled(0))
        fit, variance = pooled(flat[self.donors], self.codes, self.donors, targets)
        for at, olds in self._named(targets).items():
            if self.active[olds].any():
                fit[at] = flat[olds[self.active[olds]]].mean(0)
        return fit.reshape(len(targets), *values.shape[1:]), variance

    def _log_sizes(self, targets: Ints) -> tuple[Floats, Floats]:
        """[target] the mean and the variance, before any value of its own."""
        logs = np.log(np.where(self.sizes > 0, self.sizes, 1))
        fit, variance = pooled(logs[self.donors, None], self.codes, self.donors, targets)
        counts = np.full(len(targets), len(self.donors) - 1)
        for at, olds in self._named(targets).items():
            fit[at], variance[at], counts[at] = logs[olds].mean(), logs[olds].var() * 2, len(olds) - 1
        return fit[:, 0], (counts * variance + PRIOR_DONORS * PRIOR_SPREAD**2) / (counts + PRIOR_DONORS)

    def forecast(self, targets: Ints, waits: Ints, plans: Floats, future: Floats) -> Forecast:
        """Each target starts after it `waits` some steps, and has its [step, covariate] plan."""
        panel, theirs, horizon = self.panel, self.ahead.forecast, self.ahead.horizon
        sizes = np.where(self.sizes > 0, self.sizes, np.nan)[:, None]
        curve, unsure = launch_curve(
            panel, self.ahead.timestamps, self.sizes, self.span, self._named(targets), len(targets)
        )
        ages = np.where(self.lives[targets] > 0, panel.lengths[targets], -waits)[:, None]
        stages = ages + np.arange(-self.span, horizon)
        curve = np.where(stages < 0, 0, np.take_along_axis(curve, stages.clip(0, self.span), 1))

        # Its own values so far are set against what the donors did in the same steps.
        centre, variance = self._log_sizes(targets)
        recent, (usual, noise) = (
            (last := self._last(panel.lengths))[targets],
            self._like(last / sizes, targets),
        )
        due = np.where(np.isfinite(recent), np.abs(usual) * curve[:, : self.span], 0).sum(1)
        seen = np.log((np.nansum(np.abs(recent), 1) / due.clip(min=1e-9)).clip(min=np.exp(centre - 4)))
        variance += unsure
        trust = variance * due / (variance * due + noise + 1e-9)
        centre, variance = centre + trust * (seen - centre), variance * (1 - trust)

        slopes, changes = plan_slopes(replace(panel, future=future), self.donors)
        gaps = np.nan_to_num(plans - self._like(future[panel.target_rows(panel.ends(), horizon)], targets)[0])
        base = gaps.mean(1, keepdims=True)
        gaps -= np.where(np.abs(base) > OTHER_LEVEL * changes, base, 0)
        factor = np.exp(centre[:, None] + (gaps @ slopes).clip(-2, 2)) * curve[:, self.span :]

        law = np.concatenate([theirs.mean[..., None], theirs.quantiles], -1) / sizes[..., None]
        shape = self._like(law, targets)[0].clip(law[self.donors].min(0), law[self.donors].max(0))
        return _widened(shape[..., 0] * factor, np.sort(shape[..., 1:]) * factor[..., None], variance)


def _widened(mean: Floats, quantiles: Floats, variance: Floats) -> Forecast:
    """Times a lognormal factor of this [target] variance, whose median is one."""
    from scipy.special import ndtri

    wider = np.empty_like(quantiles)
    for target, (own, spread) in enumerate(zip(quantiles, variance**0.5, strict=True)):
        products = at_levels(own, GRID)[..., None] * np.exp(spread * ndtri(GRID))
        wider[target] = np.quantile(products.reshape(len(own), -1), LEVELS, axis=1).T
    return Forecast(mean * np.exp(variance.clip(max=1) / 2)[:, None], wider)


def _plans(ahead: Prediction, table: Table, encoding: Encoding, targets: Ints) -> tuple[Floats, Ints]:
    """[target, step, covariate], and [target] the steps before its first row."""
    panel, names = ahead.panel, table.schema.future
    rows = panel.target_rows(panel.ends()[targets], ahead.horizon)
    plans, waits = encoding.given(panel).future[rows], np.zeros(len(targets), np.int64)
    plans[new := targets >= len(table.lengths)] = np.nan
    if len(table.unborn):
        ids, ds = np.array(panel.ids)[targets[new]], ahead.timestamps[rows[new].ravel()]
        wanted = pd.DataFrame({"unique_id": pd.array(ids.repeat(ahead.horizon), "str"), "ds": ds})
        given = wanted.merge(table.unborn, "left", ["unique_id", "ds"])
        plans[new] = encoding.numbers(given, names).reshape(plans[new].shape)
        first = wanted["unique_id"].map(table.unborn.groupby("unique_id")["ds"].min())
        waits[new] = (wanted["ds"] < first).to_numpy().reshape(-1, ahead.horizon).sum(1)
    marked = np.array([name in encoding.marked for name in names for _ in encoding.names((name,))], bool)
    return np.where(np.isnan(plans) & marked, 0, plans), waits


def _with_totals(ahead: Prediction, before: Floats, known: int, table: Table) -> Prediction:
    """The totals follow the means, which were `before`, and widen for the series after the first `known`."""
    if not (totals := ahead.totals):
        return ahead
    hierarchy, forecast = Hierarchy.over(ahead.labels, table.schema.layout), ahead.forecast
    totals = totals.appended(hierarchy.labels[~hierarchy.labels["unique_id"].isin(totals.panel.ids)])
    sums = hierarchy.sums[pd.Index(hierarchy.names).get_indexer(pd.Index(totals.panel.ids))]
    moved, new, own = sums @ (forecast.mean - before), forecast[known:], totals.forecast
    reach = (new.quantiles - new.median[..., None]).reshape(len(new.mean), ahead.horizon * len(LEVELS))
    reach = np.hypot(
        own.quantiles - own.median[..., None], (sums[:, known:] @ reach).reshape(own.quantiles.shape)
    )
    median = own.median + moved - sums[:, known:] @ (new.mean - new.median)
    quantiles = np.sort(median[..., None] + np.sign(np.arange(len(LEVELS)) - MEDIAN) * reach)
    bounds = ahead.bounds.summed(sums)
    totals = replace(totals, forecast=bounds.published(Forecast(own.mean + moved, quantiles)), bounds=bounds)
    return replace(ahead, totals=totals, sums=sums)
