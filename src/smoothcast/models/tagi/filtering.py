"""The LSTM and its baseline, moved through time: to learn, to filter and to forecast."""

import math
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.models.tagi import baseline, lstm
from smoothcast.models.tagi.baseline import ERROR, PATTERN
from smoothcast.models.tagi.layout import Memory, Shape, Work


class Rules(NamedTuple):
    noise: float  # its variance, or 0 where the network learns it
    smoothing: bool  # the baseline has exponential smoothing
    growing: bool  # whose variance keeps growing where y is missing
    plain: bool  # there is no baseline, so a forecast's window can start from the observations
    held: int  # leading covariates that are not known after the cutoff


class Filter(NamedTuple):
    """One network on one series. The kernels change its weights, memory and work in place."""

    shape: Shape
    rules: Rules
    weights: Floats
    memory: Memory
    work: Work
    y: Floats  # [step] standardised
    x: Floats  # [step, covariate]


@inlined
def _predict(net: Filter, stream: int, t: int, cutoff: int) -> tuple[float, float, float]:
    """The mean and variance of y at step `t`, and the noise's part of that."""
    shape, rules, weights, memory, work, _, x = net
    a = work.inputs[stream, 0]
    for k in range(shape.covariates):
        a[0, k] = x[min(t, cutoff) if k < rules.held else t, k]
    for moment in range(2):
        for k in range(shape.window):
            a[moment, np.uint64(shape.covariates + k)] = memory.window[stream, moment, k]
    lstm.forward(shape, weights, memory.cells, work, stream)
    out = work.outputs[stream]
    noise = rules.noise or baseline.learned_noise(out[0, 1], out[1, 1])
    mean, variance = baseline.predict(memory.mean[stream], memory.cov[stream], out[0, 0], out[1, 0], noise)
    return mean, variance, noise


@inlined
def _absorb(net: Filter, stream: int, miss: float, variance: float, noise: float) -> None:
    """Update the baseline, set the outputs' (d, e) and push the pattern. A NaN miss is a gap."""
    rules, memory, work = net.rules, net.memory, net.work
    mean, cov, out, seen = memory.mean[stream], memory.cov[stream], work.outputs[stream], not math.isnan(miss)
    out[2, 0] = out[3, 0] = out[2, 1] = out[3, 1] = 0.0
    if seen:
        baseline.observe(mean, cov, miss, variance, work.shared)
        out[2, 0], out[3, 0] = miss / variance, -1 / variance
        if not rules.noise:
            out[2, 1], out[3, 1] = baseline.noise_update(noise, out[1, 1], mean[ERROR], cov[ERROR, ERROR])
    if rules.smoothing and (seen or rules.growing):
        baseline.take_step(mean, cov)
    for moment in range(2):
        window = memory.window[stream, moment]
        for k in range(len(window) - 1):
            window[k] = window[np.uint64(k + 1)]
        window[-1] = cov[PATTERN, PATTERN] if moment else mean[PATTERN]


@kernel(_nrt=False)
def follow(
    net: Filter, first: int, stop: int, streams: int, spacing: int, learn: bool, trace: Floats
) -> None:
    """Filter steps `first` to `stop`, with each further stream `spacing` steps later.

    A `trace` [step, (prior, posterior), 1 + state, state] that is not empty takes the baseline's moments.
    """
    shape, _, weights, memory, work, y, _ = net
    for step in range(first, stop):
        for stream in range(streams):
            t = step + stream * spacing
            mean, variance, noise = _predict(net, stream, t, t)
            _record(trace, step, 0, memory)
            _absorb(net, stream, y[t] - mean, variance, noise)
            _record(trace, step, 1, memory)
        lstm.update(shape, weights, memory.cells, work, 0, streams, learn)


@inlined
def _record(trace: Floats, step: int, phase: int, memory: Memory) -> None:
    for k in range(baseline.STATES if len(trace) else 0):
        trace[step, phase, 0, k] = memory.mean[0, k]
        for j in range(baseline.STATES):
            trace[step, phase, 1 + k, j] = memory.cov[0, k, j]


@kernel
def copy_stream(memory: Memory, source: int, target: int) -> None:
    _copy(memory.cells, source, target)
    _copy(memory.window, source, target)
    _copy(memory.mean, source, target)
    _copy(memory.cov, source, target)


@inlined
def _copy(array: Floats, source: int, target: int) -> None:
    flat, size = array.reshape(-1), array.size // len(array)
    for k in range(size):
        flat[target * size + k] = flat[source * size + k]


@kernel
def _roll(net: Filter, known: int, shake: Floats, out: Floats) -> None:
    """`out` [step, (mean, variance, noise, the pattern's variance)] from stream 0, which is left as it is.

    The state's means first move by their standard deviations times `shake`.
    """
    shape, rules, _, memory, work, y, _ = net
    spare = len(memory.mean) - 1
    copy_stream(memory, 0, spare)
    window, cells = memory.window[spare], memory.cells[spare].reshape(-1, 2, shape.padded)
    for k in range(shape.window):
        if rules.plain and known + k >= shape.window and not math.isnan(y[known - shape.window + k]):
            window[0, k], window[1, k] = y[known - shape.window + k], 0.0
        window[0, k] += shake[k] * math.sqrt(window[1, k])
    for part in range(len(cells)):
        for j in range(shape.units):
            cells[part, 0, j] += shake[shape.window + part * shape.units + j] * math.sqrt(cells[part, 1, j])
    for step in range(len(out)):
        mean, variance, noise = _predict(net, spare, known + step, known)
        out[step, 0], out[step, 1], out[step, 2], out[step, 3] = (
            mean,
            variance,
            noise,
            work.outputs[spare, 1, 0],
        )
        _absorb(net, spare, math.nan, variance, noise)


@kernel
def forecast(
    net: Filter,
    first: int,
    known: Ints,
    horizon: int,
    learn: bool,
    shaken: Floats,
    shakes: Floats,
    nudge: float,
) -> Floats:
    """[cutoff, step, (mean, variance, noise)], filtering from step `first` to each cutoff in turn.

    With `shaken` weights, the pattern's variance is that of the whole rollout, linearised: each of them,
    and each row of `shakes` for the state, is a random move of `nudge` standard deviations.
    """
    result, other = np.empty((len(known), horizon, 4)), np.empty((horizon, 4))
    still, untraced = np.zeros(shakes.shape[1], np.float32), np.empty((0, 0, 0, 0))
    for cutoff in range(len(known)):
        follow(net, first, known[cutoff], np.int64(1), np.int64(0), learn, untraced)
        first, out = known[cutoff], result[cutoff]
        _roll(net, first, still, out)
        for draw in range(len(shaken)):
            moved = Filter(net.shape, net.rules, shaken[draw], net.memory, net.work, net.y, net.x)
            _roll(moved, first, shakes[draw], other)
            for step in range(horizon):
                out[step, 1] += (((other[step, 0] - out[step, 0]) / nudge) ** 2 - out[step, 3]) / len(shaken)
    return result[:, :, :3]
