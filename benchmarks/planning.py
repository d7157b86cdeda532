"""The default's totals over a hierarchy, its periods, and its forecasts of new series.

python -m benchmarks.planning hierarchy TOURISM.csv
python -m benchmarks.planning periods NN5.parquet
python -m benchmarks.planning launches ORANGE_JUICE.csv
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import smoothcast
from benchmarks.runs import FOLDER, keep
from smoothcast.config.composition import compose
from smoothcast.data.sources import fetch
from smoothcast.reading import read_table
from smoothcast.reading.frames import frame_of
from smoothcast.runtime.files import read_json

ONE_CORE, WITHOUT_CHRONOS = ["workers=1"], "model.chronos2.candidate=null"


def hierarchy(path: str) -> pd.DataFrame:
    table = smoothcast.read(path, totals=["all", "State", "State,Purpose"])
    levels = smoothcast.compare(table, 8, stride=1, overrides=ONE_CORE).levels
    assert levels is not None
    ours = levels[levels["method"] == "reconciled"].set_index("level")
    theirs = levels.drop_duplicates("level").set_index("level")  # the series' forecasts, summed
    columns = {"Level": [f"`{level}`" for level in ours.index], "Count": ours["count"]}
    for score in "mae", "rmse":
        columns[f"{score.upper()}, summed"] = theirs[score].map("{:.4g}".format)
        columns[f"{score.upper()}, reconciled"] = ours[score].map("{:.4g}".format)
    held = {f"{band}% coverage": ours[f"coverage_{band}"].map("{:.1%}".format) for band in (80, 95)}
    return pd.DataFrame(columns | held)


def periods(nn5: str) -> pd.DataFrame:
    """As each comparison's own backtest reports them."""
    peaks = {"over": "D", "statistic": "max"}
    runs = {
        "`nn5`, the sum of 56 days": (smoothcast.read(nn5), 56, {"over": "all"}),
        "`dk2`, the sum of 24 hours": (catalogued("dk2"), 24, {"over": "all"}),
        "`vic_elec`, each day's peak": (catalogued("vic_elec"), 48, peaks | {"stride": 48}),
    }
    rows = []
    for name, (table, horizon, asked) in runs.items():
        out = FOLDER / "periods" / name.split("`")[1]
        smoothcast.compare(table, horizon, out=out, overrides=[*ONE_CORE, "tracking.enabled=false"], **asked)
        found = read_json(out / "stages/backtest/periods.json")
        held = {f"{band}% coverage": f"{found[f'coverage_{band}']:.1%}" for band in (80, 95)}
        rows.append({"Periods": name, "Count": found["count"], **held})
    return pd.DataFrame(rows)


def catalogued(name: str) -> pd.DataFrame:
    dataset = compose([f"dataset={name}"]).dataset
    with tempfile.TemporaryDirectory() as folder:
        return frame_of(read_table(fetch(dataset, Path(folder)), dataset.layout))


def launches(path: str, horizon: int = 8, windows: tuple[int, ...] = (3, 2, 1)) -> pd.DataFrame:
    """Each window hides the whole history of another tenth of the series. One model serves them all."""
    ids, future = ["store", "brand"], ["price", "deal", "feature"]
    table = smoothcast.read(path, id=ids, target="units", future=future).copy()
    weeks, names = (
        np.sort(table["ds"].unique()),
        np.random.default_rng(0).permutation(table["unique_id"].unique()),
    )
    model, found = None, []
    for window in windows:
        first, last = weeks[-window * horizon], weeks[-window * horizon + horizon - 1]
        new = table["unique_id"].isin(names[window % 10 :: 10])
        known = table[(table["ds"] <= last) & (~new | (table["ds"] >= first))]
        known = known.assign(y=known["y"].where(known["ds"] < first))
        as_of = pd.Timestamp(weeks[-window * horizon - 1])
        if model is None:  # on none of the series that will be hidden
            seen = known[
                ~known["unique_id"].isin([name for own in windows for name in names[own % 10 :: 10]])
            ]
            model = smoothcast.compare(
                seen, horizon, as_of=as_of, overrides=[*ONE_CORE, WITHOUT_CHRONOS]
            ).champion
        rows = model.predict(known, as_of=as_of).merge(table[["unique_id", "ds", "y"]])
        hidden = rows["unique_id"].isin(names[window % 10 :: 10])
        others = rows[~hidden].groupby(["brand", "ds"], as_index=False).agg(forecasts=("q0.5", "mean"))
        past = known[known["ds"] >= weeks[-window * horizon - 13]].groupby("brand")["y"].mean()
        found.append(rows[hidden].merge(others).assign(history=lambda own, past=past: own["brand"].map(past)))
    rows = pd.concat(found).dropna(subset="y")
    methods = {"q0.5": "smoothcast", "forecasts": "The mean of the product's forecasts in the other stores"}
    methods["history"] = "The mean of its last 13 weeks there"
    held = f"{rows['y'].between(rows['q0.1'], rows['q0.9']).mean():.1%}"
    return pd.DataFrame(
        {"Method": name, "ND": f"{(rows['y'] - rows[own]).abs().sum() / rows['y'].sum():.3f}"}
        | {"80% coverage": held if own == "q0.5" else ""}
        for own, name in methods.items()
    )


if __name__ == "__main__":
    part, *files = sys.argv[1:]
    keep(part, {"hierarchy": hierarchy, "periods": periods, "launches": launches}[part](*files))
