"""Simple forecasting rules, and their errors on the series' own past at each distance ahead.

A rule takes a profile, which is a fading mean of the earlier cycles, and anchors it to the latest values.
With no profile and the last value as its anchor, it is the naive forecast.
"""

from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import inlined, kernel

# Each profile's season, counted from 1, and the weight of its latest cycle. The first profile is flat.
SEASON_OF, RATES = (0, 1, 1, 1, 2, 2), (0.0, 1.0, 0.35, 0.08, 1.0, 0.25)
PROFILES, USUAL = len(RATES), 3
LAST, QUICK, MIDDLING, SLOW, MOMENTUM, SAME_PHASE, RATIO = range(7)  # the anchors
ANCHORS = 7
RULES = PROFILES * ANCHORS
LEAD_RATIO = 3  # between the distances at which the rules are tested
TESTS = 112  # at each distance, before the first cutoff
# Of the mixed rules' errors at one distance: fading sums, and the sums of the weights that they fade with.
SIZE, ROOT, LEAN, WEIGHT, RECENT_SIZE, RECENT_WEIGHT = range(6)


class Profiles(NamedTuple):
    values: Floats  # [step, PROFILES] through that step; in place of the flat one, the series itself
    totals: Floats  # [step + 1, PROFILES] of the steps before each
    periods: Floats  # [PROFILES]
    short: int  # every lag is a multiple of it, so that a year back is the same day of the week


class Records(NamedTuple):
    losses: Floats  # [lead, RULES] fading sums of each rule's error over that of the average rule
    errors: Floats  # [lead, 6] from SIZE to RECENT_WEIGHT
    tested: Ints  # [lead] the next step to test on


@kernel
def profiles_of(y: Floats, periods: Floats) -> Profiles:
    """`y` has no gaps. One wild cycle moves a slow profile only a little."""
    short = max(1, round(periods[0]))
    out = Profiles(np.empty((len(y), PROFILES)), np.zeros((len(y) + 1, PROFILES)), np.zeros(PROFILES), short)
    for k in range(PROFILES):
        out.periods[k] = periods[SEASON_OF[k] - 1] if k else 0.0
        lag, usual, cycles, phase = round(out.periods[k] / short) * short, 0.0, 1, 0
        for t in range(len(y)):
            value = y[t]
            if 0 < lag <= t and RATES[k] < 1:
                cycles, phase = cycles + (phase == 0), phase + 1 if phase + 1 < lag else 0
                news = y[t] - out.values[t - lag, k]
                usual += (abs(news) - usual) * max(0.03, 1 / (t - lag + 1))
                news = min(max(news, -3 * usual), 3 * usual)
                value = out.values[t - lag, k] + max(RATES[k], 1 / cycles) * news
            out.values[t, k], out.totals[t + 1, k] = value, out.totals[t, k] + value
    return out


@inlined
def lag_of(period: float, short: int, ahead: int) -> int:
    """The fewest whole cycles that reach back from the target to a known step."""
    cycles = max(1, int((ahead - 1) / period))
    while int(cycles * period / short + 0.5) * short < ahead:
        cycles += 1
    return int(cycles * period / short + 0.5) * short


@inlined
def mean_before(profiles: Profiles, k: int, stop: int, width: int) -> float:
    return (profiles.totals[stop, k] - profiles.totals[stop - width, k]) / width


@inlined
def _gap(profiles: Profiles, k: int, stop: int, lag: int, width: int) -> float:
    """How far the last steps lay above a profile."""
    width = min(width, stop - lag)
    totals = profiles.totals
    theirs = totals[stop - lag, k] - totals[stop - lag - width, k] if k else 0.0
    return (totals[stop, 0] - totals[stop - width, 0] - theirs) / width


@kernel(_nrt=False, fastmath={"arcp", "contract"})
def forecast_rules(profiles: Profiles, now: int, ahead: int, step: int, out: Floats) -> None:
    """[RULES] from the first `now` steps. Anchors are as long as suits `step`, which is `ahead` up to a
    limit. A profile that the history is too short for is replaced by the one before it."""
    values, target, quick = profiles.values, now - 1 + ahead, max(2, step // 4)
    phase = target - lag_of(profiles.periods[1], profiles.short, ahead) if profiles.periods[1] else -1
    for k in range(PROFILES):
        at, lag = (
            k * ANCHORS,
            lag_of(profiles.periods[k], profiles.short, ahead) if profiles.periods[k] else 0,
        )
        if k and not 0 < lag < now:
            for anchor in range(ANCHORS):
                out[at + anchor] = out[at + anchor - ANCHORS]
            continue
        base, recent = values[target - lag, k] if k else 0.0, _gap(profiles, k, now, lag, quick)
        slope = 0.0
        if now - lag > 2 * quick:  # a slope counts if the one before agrees, so a jump is no trend
            before = _gap(profiles, k, now - quick, lag, quick)
            rise, earlier = recent - before, before - _gap(profiles, k, now - 2 * quick, lag, quick)
            slope = np.sign(rise) * min(abs(rise), 2 * abs(earlier)) * (rise * earlier > 0) / quick
        out[at + LAST], out[at + QUICK] = base + _gap(profiles, k, now, lag, 1), base + recent
        out[at + MIDDLING] = base + _gap(profiles, k, now, lag, max(4, step))
        out[at + SLOW] = base + _gap(profiles, k, now, lag, max(32, 12 * step))
        out[at + MOMENTUM] = out[at + LAST] + 0.7 * slope * step
        out[at + SAME_PHASE] = base + _gap(profiles, k, phase + 1, lag, 1) if phase >= lag else out[at + SLOW]
        width = min(max(3, step // 2), now - lag)
        own, theirs = mean_before(profiles, 0, now, width), mean_before(profiles, k, now - lag, width)
        scales = k and own > 0 and theirs > 0.05 * base >= 0 and theirs > 1e-3 * own
        out[at + RATIO] = (
            base * min(own / theirs, 3.0) if scales else base + _gap(profiles, k, now, lag, width)
        )


@inlined
def mixed_rules(forecasts: Floats, losses: Floats) -> float:
    """Nearly all the weight goes to the rules with the least loss."""
    least, total, weights = np.inf, 0.0, 0.0
    for j in range(RULES):
        least = min(least, losses[j])
    for j in range(RULES):
        weight = ((least + 0.3) / (losses[j] + 0.3)) ** 8
        total, weights = total + weight * (forecasts[j] - forecasts[0]), weights + weight
    return forecasts[0] + total / weights


@inlined
def _stride(profiles: Profiles, lead: int) -> int:
    """Between tests. Those far ahead overlap, and so more of them would say little more."""
    return max(1, LEAD_RATIO**lead // 4, min(profiles.short // 12, 12)) | 1


@kernel
def new_records(profiles: Profiles, leads: int, first: int) -> Records:
    records = Records(np.zeros((leads, RULES)), np.zeros((leads, 6)), np.zeros(leads, np.int64))
    for lead in range(leads):
        records.tested[lead] = max(first // _stride(profiles, lead) - TESTS, 0) * _stride(profiles, lead)
    return records


@kernel(_nrt=False, fastmath={"reassoc", "contract"})
def backtest_rules(
    profiles: Profiles, seen: np.ndarray, now: int, records: Records, forecasts: Floats
) -> None:
    """Bring the records up to the first `now` steps. `forecasts` is [RULES] of room to work in."""
    for lead in range(len(records.tested)):
        losses, errors, stride = records.losses[lead], records.errors[lead], _stride(profiles, lead)
        for target in range(records.tested[lead], now, stride):
            records.tested[lead] += stride
            # The distance varies by up to 40%, so that it is not always whole cycles.
            ahead = int(LEAD_RATIO**lead * (0.65 + 0.75 * (0.618034 * (target // stride) % 1)) + 0.5)
            if target - ahead < 1 or not (seen[target] and seen[target - ahead]):
                continue
            forecast_rules(profiles, target - ahead + 1, ahead, ahead, forecasts)
            y, average = profiles.values[target, 0], 0.0
            error = y - mixed_rules(forecasts, losses)
            for j in range(RULES):
                average += abs(y - forecasts[j]) / RULES
            unit = average + 2 * errors[SIZE] / (errors[WEIGHT] + 1) + 1e-12 * abs(y) + 1e-300
            for j in range(RULES):
                losses[j] = 0.988 * losses[j] + abs(y - forecasts[j]) / unit
            for place, value in enumerate((abs(error), np.sqrt(abs(error)), error, 1.0)):
                errors[place] = 0.988 * errors[place] + value
            errors[RECENT_SIZE] = 0.92 * errors[RECENT_SIZE] + abs(error)
            errors[RECENT_WEIGHT] = 0.92 * errors[RECENT_WEIGHT] + 1
