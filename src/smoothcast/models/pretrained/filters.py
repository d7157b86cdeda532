"""One pass over a history: smoothed levels, scales, and the record of each seasonal estimate.

Nothing at a step depends on a later one, so every step is a cutoff to train on. Every input is a ratio, so a
forecast does not depend on the data's unit.
"""

import math
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.models.pretrained.history import FilledSeries, mean_between, slope_before, squash
from smoothcast.models.pretrained.seasons import ESTIMATES, LONG, RECENT, seasonal_estimates, workspace

ALPHAS = (1.0, 0.5, 0.25, 0.1, 0.03)  # of the exponential smoothers; the mean of the history follows them
LEVELS = len(ALPHAS) + 1
MIDDLE = 2  # the smoother that errors are measured from
SEASONAL = 2 * ESTIMATES
SLOPES = 6
VALUE, TIME = SEASONAL, SEASONAL + 1  # what is smoothed besides the seasonal estimates
INPUTS = 34 + SEASONAL + SLOPES
EVIDENCE = 2 * SEASONAL


class Filtered(NamedTuple):
    """Each is [step, ...] over the steps that the network reads, and holds zeros in a gap."""

    inputs: Floats  # [step, INPUTS] of the recurrent body
    evidence: Floats  # [step, EVIDENCE] each seasonal estimate's slope and correlation with what followed
    smoothed: Floats  # [step, (seasonal estimates, value, time), LEVELS]
    slopes: Floats  # [step, SLOPES, (per step, the span that it rests on)]
    scale: Floats  # [step] a typical error one step ahead; 0 if there have only been zeros
    usual: Floats  # [step] the mean absolute change of the whole history
    loading: Floats  # [step] on the peer index
    floored: np.ndarray  # [step] whether the series was never negative


@inlined
def _log_ratio(above: float, below: float) -> float:
    return math.log(above / below + 0.02) / 2


@inlined
def _slopes(own: FilledSeries, now: int, period: float, out: Floats) -> None:
    """Of means over one cycle, which the season cannot move."""
    width = period if 0 < period <= now / 1.5 else 1.0
    spans = (max(2.0, width / 4), max(5.0, width), max(12.0, 3 * width), float(now))
    for k in range(4):
        out[k, 0], out[k, 1] = slope_before(own, now, width, spans[k]), min(spans[k], now)


@kernel
def filtered(own: FilledSeries, peers: FilledSeries, periods: Floats, first: int) -> Filtered:
    """From step `first` on. `peers` may be empty."""
    y, steps = own.y, len(own.y) - first
    out = Filtered(
        np.zeros((steps, INPUTS), np.float32),
        np.zeros((steps, EVIDENCE), np.float32),
        np.zeros((steps, SEASONAL + 2, LEVELS)),
        np.zeros((steps, SLOPES, 2)),
        np.zeros(steps),
        np.zeros(steps),
        np.zeros(steps),
        np.zeros(steps, np.bool_),
    )
    seasons, values, moves = workspace(), np.zeros(SEASONAL + 2), np.zeros(SEASONAL + 2)
    smoothed, weights = np.zeros((SEASONAL + 2, LEVELS)), np.zeros(LEVELS)
    products = np.zeros((SEASONAL, 3))  # sums of move * error, move ** 2 and error ** 2
    sizes, trends = (
        np.zeros(3),
        np.zeros(2),
    )  # of the changes: plain, and adjusted for one season and for both
    size_weight = trend_weight = quick = zeros = rising = 0.0
    peer_level = peer_product = peer_square = own_square = loading = 0.0
    count, changed, finest, least, most, last = 0, 0.0, np.inf, np.inf, -np.inf, 0.0
    for t in range(len(y)):
        if not own.seen[t]:
            continue
        if count and y[t] != last:
            changed, finest = changed + abs(y[t] - last), min(finest, abs(y[t] - last))
        count, least, most, last = count + 1, min(least, y[t]), max(most, y[t]), y[t]
        if t < first:
            continue
        row, started = t - first, weights[0] > 0
        seasonal_estimates(own, peers, loading, t, t, periods, seasons)
        for j in range(SEASONAL):
            values[j] = seasons[j // ESTIMATES, j % ESTIMATES]
        values[VALUE], values[TIME] = y[t], t
        for j in range(SEASONAL + 2):
            moves[j] = values[j] - smoothed[j, MIDDLE] if started else 0.0

        change = adjusted = twice = 0.0
        if started:
            elapsed, change = t - smoothed[TIME, 0], y[t] - smoothed[VALUE, 0]
            adjusted = change - (values[LONG] - smoothed[LONG, 0])
            twice = adjusted - (values[ESTIMATES + RECENT] - smoothed[ESTIMATES + RECENT, 0])
            recent = change - (values[RECENT] - smoothed[RECENT, 0])
            size_weight, trend_weight = 0.95 * size_weight + 1, 0.7 * trend_weight + 1
            sizes[0] += (abs(change) - sizes[0]) / size_weight
            sizes[1] += (abs(recent) - sizes[1]) / size_weight
            sizes[2] += (abs(twice) - sizes[2]) / size_weight
            quick += (abs(adjusted if sizes[2] < sizes[0] else change) - quick) / trend_weight
            trends[0] += (change / elapsed - trends[0]) / trend_weight
            trends[1] += (adjusted / elapsed - trends[1]) / trend_weight
            rising += (np.sign(change) - rising) / size_weight
        usual = changed / max(count - 1, 1)
        scale = sizes.min() + 0.02 * sizes[0] + 0.01 * usual if usual else 0.1 * abs(y[t])
        unit = scale if scale else 1.0

        for a in range(LEVELS - 1):
            weights[a] = (1 - ALPHAS[a]) * weights[a] + 1
            share = 1 / weights[a]
            for j in range(SEASONAL + 2):
                smoothed[j, a] += share * (values[j] - smoothed[j, a])
        smoothed[VALUE, -1], smoothed[TIME, -1] = mean_between(own, 0.0, t + 1.0), t / 2
        zeros += ((y[t] == 0) - zeros) / weights[LEVELS - 2]

        # The first season is judged on the plain level's errors, and the second on what the first leaves.
        errors = (
            moves[VALUE],
            moves[VALUE] - min(max(out.evidence[max(row - 1, 0), LONG], 0.0), 1.0) * moves[LONG],
        )
        for j in range(SEASONAL):
            if moves[j]:
                move = min(max(moves[j] / unit, -8.0), 8.0)
                error = min(max(errors[j // ESTIMATES] / unit, -8.0), 8.0)
                products[j, 0] = 0.99 * products[j, 0] + move * error
                products[j, 1] = 0.99 * products[j, 1] + move * move
                products[j, 2] = 0.99 * products[j, 2] + error * error
            out.evidence[row, j] = min(max(products[j, 0] / (products[j, 1] + 2), -1.0), 2.0)
            out.evidence[row, SEASONAL + j] = (
                2 * products[j, 0] / math.sqrt((products[j, 1] + 2) * (products[j, 2] + 2))
            )

        peer_move = 0.0
        if len(peers.y) and peers.seen[t]:
            peer_move = peers.y[t] - peer_level
            peer_level += ALPHAS[MIDDLE] * peer_move
            peer_product = 0.99 * peer_product + peer_move * moves[VALUE]
            peer_square = 0.99 * peer_square + peer_move * peer_move
            own_square = 0.99 * own_square + moves[VALUE] * moves[VALUE]
            loading = peer_product / (peer_square + 0.1)

        _slopes(own, t + 1, periods[0], out.slopes[row])
        for k in range(2):
            out.slopes[row, 4 + k, 0], out.slopes[row, 4 + k, 1] = trends[k], 4.0
        for j in range(SEASONAL + 2):
            for a in range(LEVELS):
                out.smoothed[row, j, a] = smoothed[j, a]
        out.scale[row], out.usual[row], out.loading[row], out.floored[row] = scale, usual, loading, least >= 0

        cycle, year = min(max(periods[0], 4.0), t + 1.0), min(max(periods[1], periods[0], 12.0), t + 1.0)
        distances = (
            change,
            adjusted,
            twice,
            errors[0],
            errors[1],
            errors[1] - moves[ESTIMATES + RECENT],
            y[t] - smoothed[VALUE, 3],
            y[t] - smoothed[VALUE, 4],
            (y[t] - smoothed[VALUE, 5]) / 2,
            y[t] - mean_between(own, t + 1 - cycle, t + 1.0),
            (y[t] - mean_between(own, t + 1 - year, t + 1.0)) / 2,
            (y[t] - least) / 8,
            (most - y[t]) / 8,
            min(finest, 4 * unit),
            loading * peer_move,
        )
        facts = (
            1.0,
            math.log(t + 1) / 2 - 2,
            math.log1p(periods[0]) / 2 - 1,
            math.log1p(periods[1]) / 4,
            math.asinh(y[t] / unit) / 2 - 1,
            1.0 * (y[t] == 0),
            1.0 * (started and change == 0),
            1.0 * (least < 0),
            2 * zeros,
            2 * rising,
            _log_ratio(sizes[0], unit),
            _log_ratio(sizes[1], unit),
            _log_ratio(sizes[2], unit),
            _log_ratio(quick, unit),
            _log_ratio(usual, unit),
            1.0 * (peer_square > 0),
            2 * peer_product / math.sqrt((peer_square + 0.1) * own_square) if own_square else 0.0,
            1.0 * out.evidence[row, LONG],
            1.0 * out.evidence[row, ESTIMATES + RECENT],
        )
        x = out.inputs[row]
        for k in range(len(distances)):
            x[k] = squash(distances[k] / unit)
        for k in range(len(facts)):
            x[len(distances) + k] = facts[k]
        for j in range(SEASONAL):
            x[34 + j] = squash(moves[j] / unit)
        for k in range(SLOPES):
            x[34 + SEASONAL + k] = squash(out.slopes[row, k, 0] * math.sqrt(out.slopes[row, k, 1]) / unit)
    return out
