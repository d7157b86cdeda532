"""Every series' chart, small enough for thousands to share one page. `series.js` reads them back."""

import json
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.charts.parts import times
from smoothcast.data.panel import Floats, Ints
from smoothcast.evaluation.results import Drawings
from smoothcast.forecasts.forecast import BANDS, MEDIAN
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_holdouts, read_prepared
from smoothcast.pipeline.run.scores import read_published
from smoothcast.runtime.files import read_arrays

MOST_SERIES = 5000  # in the table
MOST_BYTES = 5_500_000  # of all the charts
MOST_EFFECTS = 3  # in one
ALPHABET = np.arange(63, 127, dtype=np.uint8)  # two of these make a value, and the last pair is a gap
GAP = len(ALPHABET) ** 2 - 1


def latest_apart(known: Ints, horizon: int, count: int) -> list[int]:
    """The last `count` of ascending cutoffs whose horizons do not overlap."""
    kept: list[int] = []
    for cutoff in known[::-1].tolist():
        if len(kept) < count and (not kept or cutoff + horizon <= kept[-1]):
            kept.append(cutoff)
    return kept[::-1]


def read_drawings(
    run: Run, champion: str, scores: pd.DataFrame, forecast: pd.DataFrame | None, anomalies: pd.DataFrame
) -> Drawings:
    """The largest and the worst series by turns, as far as the page has room."""
    data, test = read_prepared(run), read_holdouts(run).test
    panel, calendar, reach = data.panel, data.summary.columns.calendar, data.summary.horizon
    gap, back = data.summary.delivery.gap, max(2 * reach, 60)
    ranks = np.minimum(
        np.arange(len(scores)), scores["volume"].rank(ascending=False, na_option="bottom") - 0.5
    )
    chosen = scores.loc[ranks.sort_values(kind="stable").index[:MOST_SERIES]]
    tested = read_published(run, champion, test.cutoffs).quantiles[..., [BANDS[80][0], MEDIAN, BANDS[80][1]]]
    file = run.stage("explain") / "effects.safetensors"
    effects = (
        {name.removeprefix("of "): own for name, own in read_arrays(file).items()} if file.exists() else {}
    )
    coming = pd.DataFrame({"unique_id": [], "ds": []}) if forecast is None else forecast
    lines = coming.filter(["q0.1", "q0.5", "q0.9", "adjusted"]).to_numpy(float)
    rows_ahead, rows_odd = (rows.groupby("unique_id").indices for rows in (coming, anomalies))
    steps_ahead, steps_odd = (
        calendar.locate(calendar.ticks(pd.Index(rows["ds"])))[0] if len(rows) else np.zeros(0, np.int64)
        for rows in (coming, anomalies)
    )
    ends, phases = calendar.locate(calendar.ticks(data.timestamps[panel.starts + panel.lengths - 1]))
    places, cutoffs_of = {name: at for at, name in enumerate(panel.ids)}, dict(test.cutoffs.by_series())
    axes, charts, size = dict[tuple[int, int, int], list[Any]](), {}, 0
    for name in chosen["unique_id"]:
        series, own = places[name], rows_ahead.get(name, [])
        length, end, chart = panel.lengths[series], ends[series], dict[str, Any]()
        first = end - back + 1  # places in a chart count from this step
        chart["y"] = _packed(back - min(length, back), panel.history(series)[-back:])
        known = test.cutoffs.known[rows := cutoffs_of.get(series, slice(0))]
        chart["tests"] = [
            _packed(cutoff + gap - length + back, tested[rows][known == cutoff][0, gap:].T)
            for cutoff in latest_apart(known, reach - gap, max(1, 30 // (reach - gap)))
            if cutoff >= length - back
        ]
        if len(own):
            chart["ahead"] = _packed(steps_ahead[own[0]] - first, lines[own].T)
        largest = sorted(effects, key=lambda effect: -np.abs(effects[effect][series]).sum())[:MOST_EFFECTS]
        chart["effects"] = [
            [effect, _packed(back + gap, values)]
            for effect in largest
            if (values := effects[effect][series, gap:]).any()
        ]
        chart["odd"] = [
            [int(steps_odd[row] - first), anomalies["action"].iloc[row]]
            for row in rows_odd.get(name, [])
            if steps_odd[row] >= first
        ]
        if (
            key := (end, phases[series], max([end + reach, *(steps_ahead[row] for row in own[-1:])]))
        ) not in axes:
            steps = np.arange(first, key[2] + 1)
            axes[key] = times(
                pd.Series(calendar.timestamps(calendar.place(steps, np.full(len(steps), key[1]))))
            )
            size += len(json.dumps(axes[key]))
        if (size := size + len(json.dumps(chart))) > MOST_BYTES:
            break
        charts[name] = chart | {"axis": list(axes).index(key)}
    return Drawings(chosen.sort_index(), charts, list(axes.values()))


def _packed(place: int, values: Floats) -> list[Any]:
    """Where [line, step] or [step] values begin, their range, and each line in 4,095 grades of that."""
    values, seen = np.atleast_2d(values), np.isfinite(values)
    low, high = (
        (float(f"{end(values[np.atleast_2d(seen)]):.9g}") for end in (np.min, np.max))
        if seen.any()
        else (0, 0)
    )
    grades = (
        np.nan_to_num(((values - low) / ((high - low) or 1)).clip(0, 1) * (GAP - 1), nan=GAP)
        .round()
        .astype(int)
    )
    letters = ALPHABET[np.stack(np.divmod(grades, len(ALPHABET)), -1)]
    return [int(place), low, high, *(line.tobytes().decode() for line in letters)]
