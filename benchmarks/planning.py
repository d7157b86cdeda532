"""The default's totals over a hierarchy, and its totals over the horizon.

python -m benchmarks.planning hierarchy TOURISM.csv
python -m benchmarks.planning dk2
python -m benchmarks.planning nn5 NN5.parquet
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import smoothcast
from benchmarks.runs import keep
from smoothcast.config.composition import compose
from smoothcast.data.sources import fetch
from smoothcast.reading import read_table

ONE_CORE = ["workers=1"]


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


def over_the_horizon(name: str, table: pd.DataFrame, horizon: int, origins: int) -> pd.DataFrame:
    """At each of the last `origins` horizons. The model is updated at every seventh."""
    times, model, totals, steps = table["ds"].drop_duplicates().sort_values(), None, [], []
    for number, moment in enumerate(times.iloc[-origins * horizon - 1 : -1 : horizon]):
        known = table[table["ds"] <= moment]
        if model is None:
            model = smoothcast.compare(known, horizon, as_of=moment, overrides=ONE_CORE).champion
        elif number % 7 == 0:
            model = model.update(known, as_of=moment)
        rows = model.predict(known, as_of=moment, quantiles=[0.01, 0.99]).merge(table).dropna(subset="y")
        paths = model.paths(known, as_of=moment).merge(rows[["unique_id", "ds"]])
        bands = paths.groupby(["unique_id", "path"])["y"].sum().groupby("unique_id").quantile([0.1, 0.9])
        totals.append(rows.groupby("unique_id")["y"].sum().between(*bands.unstack().T.to_numpy()))
        steps.append(rows)
    rows, held = pd.concat(steps), pd.concat(totals)
    found = {
        "80% coverage of the total": held.mean(),
        "80% coverage of a step": rows["y"].between(rows["q0.1"], rows["q0.9"]).mean(),
        "Under `q0.01`": (rows["y"] < rows["q0.01"]).mean(),
        "Over `q0.99`": (rows["y"] > rows["q0.99"]).mean(),
    }
    about = {"Data": f"`{name}`", "Steps": horizon, "Totals": len(held)}
    return pd.DataFrame([about | {heading: f"{share:.1%}" for heading, share in found.items()}])


def dk2() -> pd.DataFrame:
    dataset = compose(["dataset=dk2"]).dataset
    with tempfile.TemporaryDirectory() as folder:
        return read_table(fetch(dataset, Path(folder)), dataset.layout).frame[["unique_id", "ds", "y"]]


if __name__ == "__main__":
    part, *files = sys.argv[1:]
    if part == "hierarchy":
        keep("hierarchy", hierarchy(*files))
    elif part == "dk2":
        keep("paths_dk2", over_the_horizon(part, dk2(), 24, 250))
    else:
        keep("paths_nn5", over_the_horizon(part, smoothcast.read(*files), 56, 1))
