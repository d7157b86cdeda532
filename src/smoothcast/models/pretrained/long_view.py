"""What the head is shown of a whole history, at the scale of the distance that it is asked to look ahead.

The body reads only the last steps. This view adds the rules and their records, coarse means of the history,
the values that the series has taken, a third season and the covariates' effects.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.forecasts.forecast import LEVELS
from smoothcast.kernels.jit import inlined, kernel
from smoothcast.models.pretrained import rules
from smoothcast.models.pretrained.drivers import EFFECTS, FACTS, effects_at, terms_of
from smoothcast.models.pretrained.history import history_of, squash
from smoothcast.models.pretrained.queries import Queries, longest_step
from smoothcast.models.pretrained.rhythm import rhythm_of
from smoothcast.models.pretrained.rules import RULES, USUAL, Profiles, Records, lag_of, mean_before

EDGES = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 24.0)  # of the coarse means, in distances ahead
BLOCKS = len(EDGES) - 1
CYCLES, LONG_CYCLES = 7, 3  # whose value at the target's phase is shown
RECENT_VALUES, PHASE_VALUES = 128, 21  # that quantiles are taken of
SHOWN_LEVELS = (0, 2, 4, 6, 8, 10, 12)
SHIFTS = 2 + EFFECTS
_PARTS = (RULES, RULES, 8, 2 * BLOCKS, CYCLES + LONG_CYCLES + 3, 2 * len(SHOWN_LEVELS), 5, EFFECTS, FACTS)
_AT = tuple(np.cumsum((0, *_PARTS)).tolist())
FORECASTS, LOSSES, ERRORS, COARSE, PHASE, TAKEN, RHYTHM, DRIVEN, EVIDENCE, LONG_FEATURES = _AT


class LongView(NamedTuple):
    """Arrays or tensors, in the units of the queries."""

    features: Any  # [query, LONG_FEATURES]
    rules: Any  # [query, RULES] their forecasts
    losses: Any  # [query, RULES] the logarithm of each one's loss over the best one's
    shifts: Any  # [query, SHIFTS] what the third season and the covariates would add
    taken: Any  # [query, 2, level] the quantiles of the recent values, and of those at the target's phase
    error: Any  # [query] the usual size of the rules' error at this distance
    width: Any  # [query] the logarithm of that, over the queries' first guess


def empty_view(count: int) -> LongView:
    shapes = (LONG_FEATURES,), (RULES,), (RULES,), (SHIFTS,), (2, len(LEVELS)), (), ()
    view = LongView(*(np.zeros((count, *shape), np.float32) for shape in shapes))
    view.error[:] = 1
    return view


@inlined
def _insert(ranked: Floats, count: int, value: float) -> None:
    while count and ranked[count - 1] > value:
        ranked[count] = ranked[count - 1]
        count -= 1
    ranked[count] = value


@inlined
def _quantiles(ranked: Floats, count: int, out: Floats) -> None:
    for level in range(len(LEVELS)):
        place = min(max(LEVELS[level] * (count + 1) - 1, 0.0), count - 1.0)
        below, above = int(place), min(int(place) + 1, count - 1)
        out[level] = ranked[below] + (place - below) * (ranked[above] - ranked[below])


@kernel(_nrt=False)
def _record_at(records: Records, step: int, scale: float, losses: Floats, x: Floats) -> float:
    """The rules' `losses` at this distance, between the two that were tested, and the size of their error.
    Where there have been few tests, the error is a guess from the next step's."""
    place = min(math.log(step) / math.log(rules.LEAD_RATIO), len(records.tested) - 1.0)
    lead = int(place)
    share, further = place - lead, min(lead + 1, len(records.tested) - 1)
    for j in range(RULES):
        losses[j] = (1 - share) * records.losses[lead, j] + share * records.losses[further, j]
    logs = 0.0
    for one, weight in (lead, 1 - share), (further, share):
        errors, guess = records.errors[one], scale * rules.LEAD_RATIO ** (0.3 * one)
        size = (errors[rules.SIZE] + guess) / (errors[rules.WEIGHT] + 1)
        recent = (errors[rules.RECENT_SIZE] + size) / (errors[rules.RECENT_WEIGHT] + 1)
        robust = ((errors[rules.ROOT] + math.sqrt(guess)) / (errors[rules.WEIGHT] + 1)) ** 2
        logs += weight * math.log((size + recent + 2 * robust) / 4 / scale + 0.02)
        x[1] += weight * math.log(recent / size + 0.05) * 2
        x[2] += weight * math.log(robust / size + 0.05) * 3
        x[3] += weight * 2 * errors[rules.LEAN] / (errors[rules.WEIGHT] + 1) / size
        x[4] += weight * (math.log1p(errors[rules.WEIGHT]) - 3)
        x[5] += (1 if one == further else -1) * math.log(size / scale + 0.02) * (further > lead)
    x[0] = logs - 0.3 * math.log(step)
    return math.exp(logs)


@kernel(_nrt=False)
def _coarse_means(profiles: Profiles, now: int, step: int, error: float, x: Floats) -> None:
    """Of ever longer blocks, from the last value: as they are, and after the usual profile."""
    values, lag, stop = profiles.values, round(profiles.periods[1]), now
    for block in range(BLOCKS):
        width = min(max(1, round((EDGES[block + 1] - EDGES[block]) * max(step, 8))), stop)
        if not width:
            break
        own = mean_before(profiles, 0, stop, width) - values[now - 1, 0]
        x[block] = squash(own / error)
        if 0 < lag <= stop - width:
            usual = mean_before(profiles, USUAL, stop - lag, width) - values[now - 1 - lag, USUAL]
            x[BLOCKS + block] = squash((own - usual) / error)
        stop -= width


@kernel(_nrt=False)
def _same_phase(profiles: Profiles, now: int, ahead: int, centre: float, error: float, x: Floats) -> None:
    """The target's phase in the last cycles, and where it lies in the usual profile."""
    values, short, target = profiles.values, profiles.short, now - 1 + ahead
    for at, count, period in (0, CYCLES, profiles.periods[1]), (CYCLES, LONG_CYCLES, profiles.periods[-1]):
        back = ahead - 1
        for cycle in range(count if period else 0):
            back = lag_of(period, short, back + 1)
            if back <= target:
                x[at + cycle] = squash((values[target - back, 0] - centre) / error)
    step = target - lag_of(profiles.periods[1], short, ahead) if profiles.periods[1] else 0
    if step >= short:
        mean, at = mean_before(profiles, USUAL, step + 1, short), CYCLES + LONG_CYCLES
        x[at] = squash((values[step, USUAL] - mean) / error)
        x[at + 1] = squash((values[step, USUAL] - values[step - 1, USUAL]) / error)
        x[at + 2] = squash((values[now - 1, USUAL] - mean_before(profiles, USUAL, now, short)) / error)


@kernel
def view_history(
    y: Floats, periods: Floats, known: Ints, ahead: Ints, scales: Floats, out: LongView, first: int
) -> None:
    """Fill `out` from its row `first`, for one window's queries. `known` ascends."""
    own = history_of(y, periods[0])
    profiles, rhythm = rules.profiles_of(own.y, periods), rhythm_of(own.y, known[0], round(periods[0]))
    longest, furthest = longest_step(periods), 1
    for steps in ahead:
        furthest = max(furthest, min(steps, longest))
    leads = 2 + int(math.log(furthest) / math.log(rules.LEAD_RATIO))
    records = rules.new_records(profiles, leads, known[0])
    forecasts, losses, ranked = np.empty(RULES), np.empty(RULES), np.empty(RECENT_VALUES)
    for number in range(len(known)):
        query, now, step = first + number, known[number], min(ahead[number], longest)
        x, last, scale, taken = out.features[query], y[now - 1], scales[query] or 1.0, out.taken[query]
        target, count = now - 1 + ahead[number], 0
        if number and now == known[number - 1]:
            for level in range(len(LEVELS)):
                taken[0, level] = out.taken[query - 1, 0, level]
        else:
            rules.backtest_rules(profiles, own.seen, now, records, forecasts)
            for t in range(max(now - RECENT_VALUES, 0), now):
                if own.seen[t]:
                    _insert(ranked, count, (y[t] - last) / scale)
                    count += 1
            _quantiles(ranked, count, taken[0])
        back, count = ahead[number] - 1, 0
        for _ in range(PHASE_VALUES if periods[0] else 0):
            back = lag_of(periods[0], 1, back + 1)
            if back <= target and own.seen[target - back]:
                _insert(ranked, count, (y[target - back] - last) / scale)
                count += 1
        if count:
            _quantiles(ranked, count, taken[1])

        error = out.error[query] = _record_at(records, step, scale, losses, x[ERRORS:])
        rules.forecast_rules(profiles, now, ahead[number], step, forecasts)
        centre, least = rules.mixed_rules(forecasts, losses), np.inf
        out.width[query] = x[ERRORS]
        for j in range(RULES):
            least = min(least, losses[j])
        for j in range(RULES):
            out.rules[query, j] = (forecasts[j] - last) / scale
            out.losses[query, j] = math.log(np.float32((losses[j] + 0.5) / (least + 0.5)))
            x[FORECASTS + j] = squash((forecasts[j] - centre) / (scale * error))
            x[LOSSES + j] = squash(4 * out.losses[query, j])
        x[ERRORS + 6] = min(max(math.asinh(centre / (scale * error)), -3.0), 5.0) / 2
        x[ERRORS + 7] = math.log1p(count) / 2
        _coarse_means(profiles, now, step, scale * error, x[COARSE:])
        _same_phase(profiles, now, ahead[number], centre, scale * error, x[PHASE:])
        for kind in range(1 + (count > 0)):
            for place, level in enumerate(SHOWN_LEVELS):
                distance = (taken[kind, level] - (centre - last) / scale) / error
                x[TAKEN + kind * len(SHOWN_LEVELS) + place] = squash(distance)
        if rhythm.period:
            for place, t in enumerate((target - lag_of(rhythm.period, 1, ahead[number]), now - 1)):
                out.shifts[query, place] = rhythm.means[t] / scale
                x[RHYTHM + place] = squash(rhythm.means[t] / (scale * error))
            x[RHYTHM + 2], x[RHYTHM + 3] = 3 * rhythm.strength, 3 * rhythm.trust[now - 1]
            x[RHYTHM + 4] = math.log(rhythm.period) / 2


def view_drivers(
    y: Floats,
    x: Floats,
    periods: Floats,
    known: Ints,
    ahead: Ints,
    queries: Queries,
    out: LongView,
    first: int,
) -> None:
    """After `view_history`. `x` is [step, covariate], through the last target."""
    own, rows = history_of(y, periods[0]), slice(first, first + len(known))
    day = round(periods[0]) if periods[0] >= 12 and periods[1] else 0
    effects, facts = effects_at(terms_of(own.y, x, day), own.seen, periods[0], known, ahead)
    effects /= np.where(queries.scale[rows], queries.scale[rows], 1)[:, None]
    sizes = (effects / out.error[rows, None]).clip(-100, 100)
    out.shifts[rows, 2:], out.features[rows, DRIVEN:EVIDENCE] = effects, sizes / np.sqrt(1 + np.abs(sizes))
    out.features[rows, EVIDENCE:] = facts
