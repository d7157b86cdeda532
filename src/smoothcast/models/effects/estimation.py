"""The regression of a panel on its regressors. docs/models/effects.md has the method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.scaling import mean_change
from smoothcast.diagnostics.task import Task
from smoothcast.models.effects.regressors import Design, Regressors
from smoothcast.models.effects.shrinkage import Evidence, Prior
from smoothcast.models.effects.smoother import Smoother, forecast_errors

LATEST_STEPS = 20_000  # of a series
# The most that the shared part rests on. Work is series times regressors cubed.
SAMPLE_ROWS, SAMPLE_WORK = 120_000, 3e7
CHUNK_ROWS = 200_000
LEVEL_RATES, SEASONAL_RATES = (0.003, 0.02, 0.08, 0.25, 0.6, 1.0), (0.03, 0.15, 0.4)
YEAR_OF_WEEKS, YEAR_OF_DAYS = 52, 365
ITERATIONS = 3
HUBER = 2.5  # standard deviations of the errors, beyond which one counts for less
LARGEST_LOG = 3.0  # of a multiplicative effect
NEGLIGIBLE = 1e-3  # a coefficient's effect, as a log or in typical changes


class Estimate(NamedTuple):
    design: Design
    multiplicative: bool
    centres: Floats  # [series, covariate]
    coefficients: Floats  # [series + 1, regressor] on logs or typical changes; the last row is the shared one


def estimate(panel: Panel, task: Task) -> Estimate:
    """On all of the panel's history."""
    panel = panel.latest(LATEST_STEPS)
    design = Design.of(panel, panel.lengths)
    centres = design.centres(panel, panel.lengths)
    width = design.regressors(panel.only(0), centres[:1], task).x.shape[1]
    if not width:
        return Estimate(design, False, centres, np.zeros((len(panel) + 1, 0)))
    count = int(np.clip(min(SAMPLE_ROWS / panel.lengths.mean(), SAMPLE_WORK / width**3), 8, None))
    sampled = np.isin(np.arange(len(panel)), np.linspace(0, len(panel) - 1, min(count, len(panel))).round())

    def regression(kept: np.ndarray, multiplicative: bool, used: np.ndarray | None = None) -> Regression:
        part = panel.select(kept)
        return Regression.of(part, design.regressors(part, centres[kept], task, used), task, multiplicative)

    first = regression(sampled, False)
    forms = [first] + ([replace(first, multiplicative=True)] if not (panel.y < 0).any() else [])
    forms = forms[-1:] if task.sparse else forms  # a shift would move the zeros
    fit = min((form.step() for form in forms), key=Regression.loss)
    for _ in range(ITERATIONS - 1):
        fit = fit.step()
    used: np.ndarray = np.asarray((np.abs(fit.coefficients) > NEGLIGIBLE).any(0))
    coefficients, prior = np.tile(fit.prior.mean * used, (len(panel) + 1, 1)), fit.prior.only(used)
    coefficients[:-1][sampled] = fit.coefficients * used
    for kept in chunks(panel, ~sampled & used.any()):
        cells = np.ix_(np.flatnonzero(kept), np.flatnonzero(used))
        rest = replace(regression(kept, fit.multiplicative, used), coefficients=coefficients[cells])
        for _ in range(ITERATIONS - 1):
            rest = replace(rest, coefficients=prior.coefficients(rest.evidence(fit.smoothers)[0]))
        coefficients[cells] = rest.coefficients
    return Estimate(design, fit.multiplicative, centres, coefficients)


def chunks(panel: Panel, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """[series] masks that share out the wanted series, so that no table of regressors is large."""
    numbers = np.cumsum(np.maximum(panel.lengths, 200) * wanted) // CHUNK_ROWS
    return (wanted & (numbers == number) for number in np.unique(numbers[wanted]))


def typical_changes(panel: Panel, lengths: Ints, season: int) -> Floats:
    """[series] the unit of an additive effect."""
    seasonal, plain = (mean_change(panel, lengths, lag) for lag in (season, 1))
    return np.where(seasonal > 0, seasonal, np.nan_to_num(plain))


def effect_of(x: Floats, coefficients: Floats, panel: Panel) -> Floats:
    """[row] from [row, regressor] and [series, regressor]. Each row is summed alone, so no other moves it."""
    return np.einsum("rj,rj->r", x, coefficients[panel.row_series])


@dataclass(frozen=True)
class Regression:
    """Some series, with the coefficients so far."""

    panel: Panel
    regressors: Regressors
    task: Task
    multiplicative: bool
    units: Floats  # [row]
    offsets: Floats  # [row] that keep a logarithm finite, and nearly straight where zeros are common
    prior: Prior
    coefficients: Floats  # [series, regressor]
    smoothers: tuple[Smoother, ...] = ()

    @classmethod
    def of(cls, panel: Panel, regressors: Regressors, task: Task, multiplicative: bool) -> Self:
        units = typical_changes(panel, panel.lengths, task.repeating_season)
        panel = replace(panel, y=np.where(units[panel.row_series] > 0, panel.y, np.nan))
        total, busy, idle = (
            np.add.reduceat(part, panel.starts, dtype=float)
            for part in (np.abs(np.nan_to_num(panel.y)), np.abs(panel.y) > 0, panel.y == 0)
        )
        offsets = total / busy.clip(min=1) * (idle / (busy + idle).clip(min=1) + 0.02)
        own = (np.where(part > 0, part, 1.0)[panel.row_series] for part in (units, offsets))
        start = (
            Prior.vague(regressors.groups, regressors.doubts, len(panel)),
            np.zeros((len(panel), len(regressors.groups))),
        )
        return cls(panel, regressors, task, multiplicative, next(own), next(own), *start)

    def step(self) -> Self:
        """Choose the smoothing for what the effects leave, and regress again."""
        smoothers = self._best(self._working()[0])
        evidence, inflation = self.evidence(smoothers)
        if not self.smoothers:  # the errors still hold the effects, which would pass for dependence
            inflation = np.ones_like(inflation[0]), np.ones_like(inflation[1])
        prior = self.prior.learned(evidence, inflation)
        return replace(self, prior=prior, coefficients=prior.coefficients(evidence), smoothers=smoothers)

    def loss(self) -> float:
        """The mean absolute error of smoothing with these effects, in typical changes."""
        factor = np.exp(self._effect() * self.multiplicative)
        plain = self.panel.y / self.units / factor if self.multiplicative else self._working()[0]
        errors = np.abs(self._errors(plain[:, None], self.smoothers[-1])[:, 0]) * factor
        return float(np.nansum(errors))

    def evidence(self, smoothers: tuple[Smoother, ...]) -> tuple[Evidence, tuple[Floats, Floats]]:
        """The mean over the smoothers' leads."""
        panel, width = self.panel, self.coefficients.shape[1]
        residual, slopes = self._working()
        columns = np.column_stack([(residual / slopes).astype(np.float32), self.regressors.x])
        gram, moments = np.zeros((len(panel), width, width)), np.zeros((len(panel), width))
        scores = np.zeros((len(panel.y), width), np.float32)
        for smoother in smoothers:
            errors = self._errors(columns, smoother)
            weights = _root_weights(errors[:, 0], panel) / np.float32(np.sqrt(len(smoothers)))
            errors[:, 0] = np.nan_to_num(errors[:, 0])
            errors *= weights[:, None]
            scores += errors[:, 1:] * errors[:, :1]
            for series in range(len(panel)):
                own = errors[panel.rows(series)].astype(np.float64)
                products = own.T @ own
                gram[series] += products[1:, 1:]
                moments[series] += products[1:, 0]
        moments += (gram @ self.coefficients[..., None])[..., 0]
        return Evidence(gram, moments), self._inflation(scores, gram, 2 * smoothers[-1].lead + 2)

    def _inflation(self, scores: Floats, gram: Floats, block: int) -> tuple[Floats, Floats]:
        """The variance of the [row, regressor] scores over what independent errors would give: summed within
        blocks of time across the series, and within each series' own blocks."""
        panel, groups = self.panel, self.regressors.groups
        times = (np.arange(len(panel.y)) + (panel.firsts - panel.starts)[panel.row_series]) // block
        opens = np.flatnonzero(np.r_[True, (np.diff(times) != 0) | (np.diff(panel.row_series) != 0)])
        own = np.add.reduceat(scores, opens).astype(np.float64)
        shared = np.zeros((times.max() + 1, len(groups)))
        np.add.at(shared, times[opens], own)
        expected = np.bincount(groups, np.einsum("sjj->j", gram)) + 1e-9
        first, second = (
            (np.bincount(groups, (sums**2).sum(0)) / expected).clip(min=1)[groups] for sums in (shared, own)
        )
        return first, second

    def _effect(self) -> Floats:
        effect = effect_of(self.regressors.x, self.coefficients, self.panel)
        return effect.clip(-LARGEST_LOG, LARGEST_LOG) if self.multiplicative else effect

    def _working(self) -> tuple[Floats, Floats]:
        """[row] what the effects leave, on the regression's scale, and how fast that moves with them."""
        panel = self.panel
        if not self.multiplicative:
            means = _series_means(panel.y, panel)[panel.row_series]
            return (panel.y - means) / self.units - self._effect(), np.ones(len(panel.y))
        plain = panel.y / np.exp(self._effect()) / self.offsets
        return np.log1p(plain), _series_means(plain / (1 + plain), panel).clip(min=0.02)[panel.row_series]

    def _best(self, residual: Floats) -> tuple[Smoother, ...]:
        """One for the next step, which a wandering series needs, and one for the middle of the horizon."""
        task, length = self.task, np.median(self.panel.lengths)
        seasons = {task.season, task.long_season or 1} - {1}
        if not task.intraday:  # a yearly season would pass for the effects of holidays and of the date
            year = YEAR_OF_WEEKS if self.panel.holidays.shape[1] else YEAR_OF_DAYS
            seasons = {season for season in seasons if season < year}
        seasonal = [(0.0, 1), *product(SEASONAL_RATES, sorted(s for s in seasons if 2.5 * s <= length))]
        chosen = []
        for lead in sorted({1, int(min(task.horizon / 2 + 0.5, max(length / 8, 1)))}):
            options = [
                Smoother(rate, share, season, lead) for rate in LEVEL_RATES for share, season in seasonal
            ]
            errors = np.abs([self._errors(residual[:, None], one)[:, 0] for one in options])
            chosen.append(options[int(errors[:, np.isfinite(errors).all(0)].sum(1).argmin())])
        return tuple(chosen)

    def _errors(self, columns: Floats, smoother: Smoother) -> Floats:
        panel, table = self.panel, np.ascontiguousarray(columns, np.float32)
        return forecast_errors(
            table, np.isfinite(panel.y), panel.starts, panel.starts + panel.lengths, smoother
        )


def _series_means(values: Floats, panel: Panel) -> Floats:
    counts = np.add.reduceat(np.isfinite(values), panel.starts)
    return np.add.reduceat(np.nan_to_num(values), panel.starts, dtype=float) / counts.clip(min=1)


def _root_weights(errors: Floats, panel: Panel) -> Floats:
    """[row] one over each series' noise, and less for an outlier. No series counts as nearly noiseless."""
    sizes = 1.25 * _series_means(np.abs(errors), panel)
    floor = 0.3 * np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    sizes = sizes.clip(min=max(floor, 1e-3))[panel.row_series]
    return np.nan_to_num(np.sqrt(1 / (np.abs(errors) / (HUBER * sizes)).clip(min=1)) / sizes).astype(
        np.float32
    )
