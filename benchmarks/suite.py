"""Score smoothcast with the runner of a local copy of the benchmark tasks, and tabulate what it writes."""

import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from benchmarks.leaderboards import BASELINE, CHRONOS, WITHOUT_CHRONOS
from benchmarks.leaderboards.tables import best_peer
from benchmarks.runs import FOLDER, keep

SHORT = {
    "m3_monthly_alone": "80 series of 48 months, each in a file of its own",
    "m3_quarterly_alone": "80 series of 24 quarters, likewise",
    "orange_juice_stores": "Weekly sales of 80 stores",
    "pasta_brands_1M": "Monthly sales of four brands",
    "madrid_transport_1W": "Two years of weekly riders",
    "bicimad_1W": "Weekly bicycle hires, with a closure",
    "orange_juice": "Weekly sales, with prices and promotions",
    "pasta_promotions_1W": "Weekly sales, with promotions",
    "pasta_promotions_1D": "The same by day",
    "uk_flights": "Daily flights, after a collapse",
    "madrid_transport_1D": "Daily riders",
    "madrid_transport_1D --set dataset.layout.holidays=ES-MD": "The same, given Madrid's holidays",
}


def measured(copy: Path, arguments: str) -> pd.DataFrame:
    """[task, score], each loss over seasonal naive's. A run that has finished is not repeated."""
    if not (out := FOLDER / "suite" / f"{arguments}.csv").exists():
        out.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, copy / "run.py", *arguments.split(), "--jobs", "1", "--out", out]
        subprocess.run(list(map(str, command)), check=True)
    if "error" in (found := pd.read_csv(out, index_col="task")):
        out.unlink()
        sys.exit(f"{arguments} failed: {found['error'].dropna().iloc[0]}")
    return found


def _ratios(copy: Path, tasks: pd.Index, loss: str) -> pd.DataFrame:
    """[task, peer] of the peers that have a figure for every task."""
    scores = pd.concat(pd.read_csv(copy / name) for name in ("published.csv", "measured.csv"))
    peers = scores.drop_duplicates(["task", "model"]).pivot_table(loss, "task", "model").reindex(tasks)
    return peers.div(peers.pop(BASELINE), axis=0).dropna(axis=1)


def _published(copy: Path, tasks: pd.Index, loss: str) -> str:
    return "" if (ratios := _ratios(copy, tasks, loss)).empty else best_peer(ratios.apply(gmean))


def short(copy: Path) -> pd.DataFrame:
    rows = []
    for arguments, data in SHORT.items():
        found = measured(copy, arguments)
        own = found.iloc[0]
        rows.append(
            {
                "Task": f"`{own.name}`",
                "Data": data,
                "smoothcast": f"{own['sql']:.3f}",
                "Peer": _published(copy, found.index, "sql"),
                **{f"{band}% coverage": f"{own[f'cover_{band}']:.1%}" for band in (80, 95)},
                "CPU seconds": f"{own['cpu_s']:.0f}",
            }
        )
    return pd.DataFrame(rows)


def pretrained(copy: Path) -> pd.DataFrame:
    losses = {
        "m3_monthly_alone": "sql",
        "m3_quarterly_alone": "sql",
        "chronos_zeroshot": "wql",
        "gift_m4_hourly": "wql",
        "wide": "sql",
        **dict.fromkeys(
            ("taxi_30min", "weather_10min", "cloud_cpu_5min", "epf_np", "pasta_promotions_1W"), "sql"
        ),
    }
    rows = []
    for name, loss in losses.items():
        part = name in (whole := measured(copy, "wide --model pretrained")).index
        found = whole.loc[[name]] if part else measured(copy, f"{name} --model pretrained")
        rows.append(
            {
                "Tasks": f"`{name}`",
                "Loss": loss.upper(),
                "`pretrained`": f"{gmean(found[loss]):.3f}",
                "Best peer": _published(copy, found.index, loss),
                "80% coverage": f"{found['cover_80'].mean():.1%}",
            }
        )
    return pd.DataFrame(rows)


def wide(copy: Path) -> pd.DataFrame:
    found, without = measured(copy, "wide"), measured(copy, f"wide --set {WITHOUT_CHRONOS}")
    rows = pd.DataFrame(
        {
            "smoothcast": found["sql"],
            "Without `chronos2`": without["sql"],
            "Chronos-2 alone": _ratios(copy, found.index, "sql")[CHRONOS],
        }
    ).rename("`{}`".format)
    rows.loc["Geometric mean"] = rows.apply(gmean)
    rows = rows.map("{:.3f}".format)
    title = {"Benchmark": "Servers, traffic, weather and the web", "Tasks": len(found)}
    keep("headline_wide", pd.DataFrame([title | rows.iloc[-1].to_dict()]))
    rows["80% coverage"] = [f"{own:.1%}" for own in (*found["cover_80"], found["cover_80"].mean())]
    for heading, seconds in ("CPU seconds", found["cpu_s"]), ("Those without `chronos2`", without["cpu_s"]):
        rows[heading] = [*seconds.map("{:.0f}".format), f"{seconds.sum():.0f} in all"]
    return rows.reset_index(names="Task")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (short, wide, pretrained)}
    parser = argparse.ArgumentParser("python -m benchmarks.suite", description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("copy", type=Path, help="The folder that holds run.py and published.csv.")
    given = parser.parse_args()
    keep(f"suite_{given.part}", parts[given.part](given.copy))
