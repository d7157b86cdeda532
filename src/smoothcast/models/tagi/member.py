"""One network on one standardised series: its epochs, and its forecasts."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.models.tagi import filtering
from smoothcast.models.tagi.baseline import LEVEL, LOGIT, PATTERN, STATES, TREND, smoothed
from smoothcast.models.tagi.filtering import Filter, Rules
from smoothcast.models.tagi.layout import Memory, Shape, Work
from smoothcast.models.tagi.settings import TagiSettings
from smoothcast.models.tagi.smoother import smooth
from smoothcast.runtime import deadlines

NUDGE = 0.02  # standard deviations: small enough to be linear, large enough for single precision
SMOOTHED_WINDOWS = 2  # how far into the data the smoother looks when it infers the past
_UNTRACED = np.empty((0, 0, 0, 0))


class Fitted(NamedTuple):
    weights: Floats  # [(mean, variance), size]
    start: Floats  # the baseline's trend and logit, then the variances of its level, trend and logit
    epochs: int
    past: Floats  # [step, (mean, variance)] inferred before the first observation; may be empty
    end: Floats  # the packed memory after the last training step


@dataclass(frozen=True)
class SeriesLearner:
    settings: TagiSettings
    shape: Shape
    held: int  # leading covariates that are not known after a cutoff

    def fit(
        self, y: Floats, x: Floats, train: int, known: Ints, horizon: int, epochs: int, seed: list[int]
    ) -> Fitted:
        """The epoch whose forecasts from the `known` cutoffs are likeliest, or the last if there are none."""
        settings, shape, rng = self.settings, self.shape, np.random.default_rng(seed)
        weights = shape.initial(settings.gains, rng)
        past: Floats = np.zeros((0, 2))
        start = np.array([settings.trend, settings.logit, *settings.baseline_variances])
        truth = np.r_[y, np.full(horizon, np.nan)][known[:, None] + np.arange(horizon)]
        streams = max(1, min(settings.batch, train - shape.window))
        spacing, first = (train - shape.window) // streams, (train - shape.window) % streams
        blank = self._memory(y[first:], streams, spacing)
        if settings.infer_past:
            hidden = 2 * shape.window
            y, x = np.r_[np.full(hidden, np.nan), y], np.vstack([x[: shape.window]] * 2 + [x])
            train, known = train + hidden, known + hidden
            blank.cells[0, :, :, 0, : shape.units] = rng.standard_normal((shape.layers, 2, shape.units))
            blank.cells[0, :, :, 1, : shape.units] = blank.window[0] = 1.0
        work, best, highest = Work.zeros(shape, streams), None, -np.inf
        trace = _trace(train) if settings.smoothed_window else _UNTRACED
        for epoch in range(epochs):
            deadlines.check()
            rules, memory = self._rules(epoch), self._started(blank, start)
            stop = train - (streams - 1) * spacing
            net = Filter(shape, rules, weights, memory, work, y, x)
            filtering.follow(net, first, stop, streams, spacing, True, trace)
            start = _smoothed_start(memory.mean[0], memory.cov[0], train)
            end = memory.packed(streams - 1)
            if settings.infer_past:
                past = self._infer_past(weights, blank, y[:train], x, rules.noise)
            filtered, likelihood = train, -np.inf
            if len(known) and epoch >= min(settings.burn_in, epochs - 1):
                filtering.copy_stream(memory, streams - 1, 0)
                out, filtered = _forecast(net, train, known, horizon, False, 0), known[-1]
                with np.errstate(all="ignore"):
                    terms = -np.log(out[..., 1]) - (truth - out[..., 0]) ** 2 / out[..., 1]
                likelihood = terms[~np.isnan(truth)].sum()
            if settings.through_validation and settings.baseline != "none":
                filtering.follow(net, filtered, len(y), 1, 0, False, _UNTRACED)
                start = _smoothed_start(memory.mean[0], memory.cov[0], len(y))
            if likelihood > highest:
                highest, latest = likelihood, trace[-shape.window :].copy()
                best = Fitted(weights.copy(), start, epoch + 1, past, end)
        if best is None:
            best, latest = Fitted(weights, start, epochs, past, end), trace[-shape.window :]
        if settings.smoothed_window:
            memory.unpack(best.end)
            memory.window[0] = _smoothed_window(memory.window[0], latest)
            best = best._replace(end=memory.packed(0))
        return best

    def forecast(
        self, fitted: Fitted, y: Floats, x: Floats, known: Ints, horizon: int, resume: int, saved: Shape
    ) -> Floats:
        """[cutoff, step, (mean, variance, noise)]. Each cutoff needs a window of steps before it.

        Unless `resume` is 0, training ended at that step, and the filter goes on from there.
        Random draws are made in the layout that it was `saved` in, so that every processor has the same.
        """
        net = self._ready(fitted, y, x)
        if resume:
            net.memory.unpack(fitted.end)
        learn, draws = self.settings.learn_online, self.settings.rollout_draws
        if learn:
            net, draws = net._replace(weights=fitted.weights.copy()), 0
        if not self.settings.smoothed_window:
            return _forecast(net, resume, known, horizon, learn, draws, saved)
        trace, parts, window = _trace(known[-1]), [], net.memory.window[0]
        for first, cutoff in zip([resume, *known], known, strict=False):
            filtering.follow(net, first, cutoff, 1, 0, learn, trace)
            filtered = window.copy()
            window[:] = _smoothed_window(window, trace[max(resume, cutoff - self.shape.window) : cutoff])
            parts.append(_forecast(net, cutoff, np.array([cutoff]), horizon, learn, draws, saved))
            window[:] = filtered
        return np.concatenate(parts)

    def filtered(self, fitted: Fitted, y: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The baseline's means and covariances, each [step, (prior, posterior), ...]."""
        trace = _trace(len(y))
        filtering.follow(self._ready(fitted, y, x), 0, len(y), 1, 0, False, trace)
        return trace[:, :, 0], trace[:, :, 1:]

    def _ready(self, fitted: Fitted, y: Floats, x: Floats) -> Filter:
        memory, work = self._started(self._memory(y, 1, 0), fitted.start), Work.zeros(self.shape, 1)
        return Filter(self.shape, self._rules(fitted.epochs - 1), fitted.weights, memory, work, y, x)

    def _rules(self, epoch: int) -> Rules:
        kind, settings = self.settings.baseline, self.settings
        return Rules(
            settings.noise_variance(epoch),
            kind == "smoothing",
            settings.growing_level,
            kind == "none",
            self.held,
        )

    def _memory(self, y: Floats, streams: int, spacing: int) -> Memory:
        """Each stream's first values start its window, or else its level."""
        memory = Memory.zeros(self.shape, streams)
        for stream in range(streams):
            head = y[stream * spacing :][: self.shape.window]
            if self.settings.baseline == "none":
                memory.window[stream] = np.nan_to_num(head), np.isnan(head)
            elif not np.isnan(head).all():
                memory.mean[stream, LEVEL] = np.nanmean(head)
        return memory

    def _started(self, blank: Memory, start: Floats) -> Memory:
        memory = blank.clone()
        if self.settings.baseline != "none":
            mean, cov = memory.mean[0], memory.cov[0]
            mean[TREND], mean[LOGIT], cov[LEVEL, LEVEL], cov[TREND, TREND], cov[LOGIT, LOGIT] = start
        return memory

    def _infer_past(self, weights: Floats, blank: Memory, y: Floats, x: Floats, noise: float) -> Floats:
        """Smooth the first steps, and start the next epoch from what they say of the hidden ones."""
        lags, units, steps = (
            self.shape.window,
            self.shape.units,
            min(len(y), (2 + SMOOTHED_WINDOWS) * self.shape.window),
        )
        cells, views = blank.cells[0, ..., :units], self.shape.views(weights.astype(np.float64))
        smoothed = smooth(views, cells, blank.window[0], y[:steps], x[:steps], noise)
        cells[:], blank.window[0] = smoothed.cells[2 * lags - 1], smoothed.outputs[:lags].T
        return smoothed.outputs[: 2 * lags]


def _forecast(
    net: Filter, first: int, known: Ints, horizon: int, learn: bool, draws: int, saved: Shape | None = None
) -> Floats:
    (moves, shakes), weights = _nudges(net.shape, saved or net.shape, draws), net.weights
    shaken = np.empty((draws, *weights.shape), np.float32)
    if draws:
        shaken[:, 0], shaken[:, 1] = weights[0] + moves * np.sqrt(weights[1]), weights[1]
    return filtering.forecast(net, first, known, horizon, learn, shaken, shakes, NUDGE)


def _trace(steps: int) -> Floats:
    return np.empty((steps, 2, 1 + STATES, STATES))


def _smoothed_window(window: Floats, trace: Floats) -> Floats:
    """[(mean, variance), lag], with the latest lags smoothed back through the steps of `trace`."""
    mean, cov = smoothed(trace[:, :, 0], trace[:, :, 1:])
    latest = np.stack([mean[:, PATTERN], cov[:, PATTERN, PATTERN].clip(min=0)])
    return np.hstack([window[:, : window.shape[1] - len(trace)], latest])


def _smoothed_start(mean: Floats, cov: Floats, steps: int) -> Floats:
    """What a smoother would find at the start. Trend and logit never move, and the level only by the
    trend, so it follows from the last filtered state."""
    level = cov[LEVEL, LEVEL] - 2 * steps * cov[LEVEL, TREND] + steps**2 * cov[TREND, TREND]
    return np.array([mean[TREND], mean[LOGIT], max(level, 0.0), cov[TREND, TREND], cov[LOGIT, LOGIT]])


@lru_cache(maxsize=4)
def _nudges(shape: Shape, saved: Shape, draws: int) -> tuple[Floats, Floats]:
    """Random signs for the weights and for the state. They estimate a variance better than normals do."""
    rng, sizes = np.random.default_rng(0), (saved.size, shape.window + 2 * shape.layers * shape.units)
    moves, shakes = (rng.choice(np.array([-NUDGE, NUDGE], np.float32), (draws, size)) for size in sizes)
    return shape.weights_from(saved, moves), shakes
