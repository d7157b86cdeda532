"""One pass through each series, which finds the runs of readings that lie far from what was expected.

The expectation is the best of six robust forecasts. Each is a base (nothing, or the median of the last three
cycles of one of two seasons) plus either the last departure from that base or the median of the last five.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.kernels.jit import inlined, kernel

FAR, FAR_ZERO = 7.0, 4.0  # standard deviations; zero is the commonest fault, so it needs fewer
WARM_UP, MEMORY = 8, 50  # errors before a forecast is judged, and that its usual error remembers
SPARSE = 0.1  # the share of unexpected zeros from which a series is left alone
# A series that stays where it last went, as a price does, must also move by this share of its size.
WANDERING_MOVE, SEASONAL_MOVE = 1.0, 0.25
SPIKE, SHIFT, ZEROS, UNRULY = range(4)  # a run: too short to tell, at a new level, at zero, or at no level


class Pace(NamedTuple):
    """What the calendar means for screening, in steps."""

    season: int  # the two shortest; 0 for none
    second_season: int
    confirm: int  # far readings in a row that make a shift
    confirm_zeros: int  # zeros in a row that do
    lasting: int  # a shift that is undone sooner was an outage
    year: float  # 0 without dates


class Runs(NamedTuple):
    """Each is [run]. The rows are those of the panel."""

    onset: Ints
    confirmed: Ints  # the row that showed its kind; `stop` for a spike
    stop: Ints  # the first row back at the old level, or the series' end
    kind: Ints
    scale: Floats  # a shift takes a value to `scale * value + shift`
    shift: Floats

    @classmethod
    def of(cls, fields: Floats) -> "Runs":
        """From a [run, field] table."""
        onset, confirmed, stop, kind = fields.T[:4].astype(np.int64)
        return cls(onset, confirmed, stop, kind, fields[:, 4], fields[:, 5])

    def only(self, kept: np.ndarray) -> "Runs":
        return self.of(np.column_stack(self)[kept])


def surprises(
    y: Floats, clock: np.ndarray, starts: Ints, stops: Ints, pace: Pace
) -> tuple[Floats, Floats, Runs]:
    """[row] the expected value and the signed surprise in standard deviations, and the runs in row order.
    Only a run's first row has a surprise. No row's figures depend on later rows."""
    expected, surprise = np.full(len(y), np.nan), np.zeros(len(y))
    fields = _follow(np.array(y, np.float64), np.array(clock), starts, stops, pace, expected, surprise)
    return expected, surprise, Runs.of(np.reshape(fields, (-1, len(Runs._fields))))


@inlined
def lagged(clock: np.ndarray, row: int, lag: int, start: int, stop: int) -> int:
    """The row `lag` steps earlier by the wall clock, or -1 outside `start` and `stop`."""
    other = row - lag
    if start <= other < stop:
        other += clock[row] - clock[other]
    return other if lag and start <= other < stop else -1


@inlined
def _median(values: Floats, count: int, ordered: Floats) -> float:
    for k in range(count):
        place = k
        while place and ordered[place - 1] > values[k]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = values[k]
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else np.nan


@inlined
def _learn(errors: Floats, count: int, error: float, most: float, ordered: Floats) -> None:
    """`errors` holds the mean error and then the first few, whose median starts it."""
    if count < WARM_UP:
        errors[1 + count] = error
        errors[0] = 1.2 * _median(errors[1:], count + 1, ordered)
    else:
        errors[0] += (min(error, most) - errors[0]) / min(count + 1, MEMORY)


@inlined
def _new_level(y: Floats, expected: Floats, row: int, count: int, sd: float) -> tuple[float, float, float]:
    """The scale, the shift and the mean error of the likelier way from the last `count` expectations to
    their readings: by adding or by multiplying. The error is NaN if neither fits."""
    total, due, positive, first, left = 0.0, 0.0, True, row + 1, count
    while left:
        first -= 1
        if not np.isnan(y[first]):
            total, due, left = total + y[first], due + expected[first], left - 1
            positive = positive and y[first] > 0 and expected[first] > 0
    shift, scale = (total - due) / count, total / due if positive else 1.0
    added = multiplied = 0.0
    for other in range(first, row + 1):
        if not np.isnan(y[other]):
            added += (y[other] - expected[other] - shift) ** 2
            multiplied += (y[other] - scale * expected[other]) ** 2
    multiplies = positive and multiplied / scale**2 + 2 * count * log(scale) * sd**2 < added
    error = sqrt((multiplied if multiplies else added) / count)
    error = error if error < abs(shift) / 4 else np.nan
    return (scale, 0.0, error) if multiplies else (1.0, shift, error)


@kernel
def _follow(
    y: Floats, clock: np.ndarray, starts: Ints, stops: Ints, pace: Pace, expected: Floats, surprise: Floats
) -> list[float]:
    """Gives the fields of each run in turn. It works in the units from before any shift: a reading is
    `scale * value + shift`."""
    runs = [0.0] * 0
    believed, seasons = np.full(len(y), np.nan), (0, pace.season, pace.second_season)
    departures, errors = np.zeros((3, 5)), np.zeros((3, 2, 1 + WARM_UP))
    bases, forecasts, cycles, ordered = np.zeros(3), np.zeros((3, 2)), np.zeros(3), np.zeros(WARM_UP)
    held, judged = np.zeros(3, np.int64), np.zeros(3, np.int64)  # departures and errors so far
    for series in range(len(starts)):
        start, stop = starts[series], stops[series]
        for k in range(3):
            held[k] = judged[k] = 0
        scale, shift, old_scale, old_shift, undoable = 1.0, 0.0, 1.0, 0.0, -1
        size, last, latest, count, idle, signed = 0.0, 0.0, start, 0, 0, False
        run, age, steady, zeros, side = -1, 0, 0, 0, 0.0  # of the run that is open
        for row in range(start, stop):
            best, smooth = 0, 0
            for k in range(3):
                found = 0
                for cycle in range(1, 4):
                    other = lagged(clock, row, cycle * seasons[k], start, row)
                    if other >= 0 and not np.isnan(believed[other]):
                        cycles[found], found = believed[other], found + 1
                bases[k] = _median(cycles, found, ordered) if k else 0.0
                forecasts[k, 0] = bases[k] + departures[k, (held[k] - 1) % 5] if held[k] else np.nan
                forecasts[k, 1] = bases[k] + _median(departures[k], min(held[k], 5), ordered)
                for j in range(2 * (judged[k] >= WARM_UP and not np.isnan(forecasts[k, 0]))):
                    if errors[k, j, 0] < errors[best, smooth, 0]:
                        best, smooth = k, j
            due, reading = forecasts[best, smooth], y[row]
            expected[row] = scale * due + shift
            if np.isnan(reading):
                continue
            value, far = (reading - shift) / scale, False
            sd = max(1.25 * errors[best, smooth, 0], 1e-3 * size) * (1 + WARM_UP / max(judged[best], 1))
            sd *= max(1.0, abs(due) / size) * sqrt(row - latest) if size else 1.0
            if run >= 0:
                far = side * (value - due) > FAR / 2 * sd or (reading == 0 and zeros > 0)
                if not far or (reading != 0 and runs[run + 3] == ZEROS):
                    runs[run + 1], runs[run + 2], run, far = min(runs[run + 1], row), row, -1, False
            if run < 0 and judged[0] >= WARM_UP and sd > 0 and expected[row] != 0 and idle <= SPARSE * count:
                distance, repeats = min(abs(value - due), abs(value - last)), abs(value - due)
                for k in range(1, 3):  # a reading that repeats its last cycle is no surprise
                    other = lagged(clock, row, seasons[k], start, row)
                    if other >= 0 and abs(reading - y[other]) / scale < repeats:
                        repeats = abs(reading - y[other]) / scale
                side = 1.0 if value > due else -1.0
                surprise[row] = side * min(distance, repeats) / sd
                move = 0.0 if smooth else SEASONAL_MOVE if best else WANDERING_MOVE
                move *= max(min(abs(reading), abs(expected[row])), scale * size * (2.0 if signed else 0.5))
                far = abs(surprise[row]) > (FAR_ZERO if reading == 0 and not signed else FAR)
                far = far and abs(reading - expected[row]) > move
                former = old_scale * due + old_shift
                back = 3 * abs(reading - former) < abs(reading - expected[row])
                back = back and abs(former - expected[row]) > FAR / 2 * scale * sd  # or noise may reach it
                if back and undoable >= 0 and row - runs[undoable] <= pace.lasting:
                    runs[undoable + 2], undoable, scale, shift = row, -1, old_scale, old_shift
                    expected[row], surprise[row] = scale * due + shift, 0.0
                    value, far = (reading - shift) / scale, False
                if far:
                    run, age, steady, zeros = len(runs), 0, 0, 0
                    for field in (float(row), float(stop), float(stop), float(SPIKE), 1.0, 0.0):
                        runs.append(field)
            if far:
                age, steady, zeros = age + 1, (steady + 1) * (reading != 0), (zeros + 1) * (reading == 0)
                if zeros == pace.confirm_zeros:
                    runs[run + 1], runs[run + 3] = row, ZEROS
                latest = row if zeros < pace.confirm_zeros else latest
                if runs[run + 3] == ZEROS or (steady < pace.confirm and age < 2 * pace.confirm_zeros):
                    continue
                factor, step, error = _new_level(y, expected, row, pace.confirm, scale * sd)
                runs[run + 1] = row
                if steady < pace.confirm or np.isnan(error):  # start afresh
                    runs[run + 2], runs[run + 3] = row, UNRULY
                    for k in range(3):
                        held[k] = judged[k] = 0
                        forecasts[k, 0] = np.nan
                else:
                    runs[run + 3], runs[run + 4], runs[run + 5] = SHIFT, factor, step
                    old_scale, old_shift, undoable = scale, shift, run
                    scale, shift = factor * scale, factor * shift + step
                    value = (reading - shift) / scale
                    for k in range(3):
                        for j in range(2):
                            errors[k, j, 0] = max(errors[k, j, 0], error / scale)
                run = -1
            count, idle = count + 1, idle + (reading == 0 and expected[row] > 0)
            size += (abs(value) - size) / min(count, MEMORY)
            believed[row], last, latest, signed = value, value, row, signed or reading < 0
            for k in range(3):
                if not np.isnan(forecasts[k, 0]):
                    for j in range(2):
                        most = FAR * max(errors[k, j, 0], size / MEMORY)
                        _learn(errors[k, j], judged[k], abs(value - forecasts[k, j]), most, ordered)
                    judged[k] += 1
                if not np.isnan(bases[k]):
                    departures[k, held[k] % 5] = value - bases[k]
                    held[k] += 1
    return runs
