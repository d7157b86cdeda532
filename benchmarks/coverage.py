"""The coverage of the networks' and stochastic models' intervals, on the last fifth of five data sets.

Name some of the sets as arguments to measure only those.
"""

import sys

import pandas as pd

from benchmarks.runs import ROOT, keep, leaderboard
from smoothcast.config.composition import compose

KINDS = ("network", "stochastic")

# A day or five trading days ahead, with a stride that gives at least 500 cutoffs.
SETS = {
    "ibm": ("horizon=5", "split.test=604", "split.stride=1"),
    "wti": ("horizon=5", "split.test=2045", "split.stride=2"),
    "dk2": ("horizon=24", "split.test=6000", "split.stride=11"),
    "vic_elec": ("horizon=48", "split.test=10522", "split.stride=19"),
    "metro": ("horizon=24", "split.test=10510", "split.stride=19"),
}


def span(values: pd.Series, style: str = ".1%") -> str:
    return f"{values.min():{style}} to {values.max():{style}}"


def measure(name: str) -> pd.DataFrame:
    """One row, with the range over the models."""
    models = [model for model, entry in compose().model.items() if entry["kind"] in KINDS]
    board = leaderboard(f"coverage_{name}", f"dataset={name}", f"models={','.join(models)}", *SETS[name])
    board = board[~board["baseline"] & (board["status"] == "ok")]
    found, held, ratios = {"Data": name}, True, []
    for band in 80, 95:
        found[f"{band}% raw"] = span(board[f"raw_coverage_{band}"])
        found[f"{band}% calibrated"] = span(board[f"coverage_{band}"])
        held &= (board[f"coverage_{band}"] - band / 100).abs() <= board[f"coverage_{band}_error"].clip(
            lower=0.03
        )
        ratios.append(board[f"interval_score_{band}"] / board[f"raw_interval_score_{band}"])
    found["Models on target"] = f"{sum(held)} of {len(board)}"
    found["Interval score, calibrated over raw"] = f"{pd.concat(ratios).mean():.3f}"
    steps = pd.read_csv(ROOT / f"runs/benchmarks/coverage_{name}/stages/backtest/steps.csv")
    bayes = steps[steps["model"].str.startswith("bayes") & steps["step"].isin([1, steps["step"].max()])]
    found["Bayesian raw 95%, first and last step"] = span(bayes["raw_coverage_95"])
    return pd.DataFrame([found])


if __name__ == "__main__":
    for name in sys.argv[1:] or SETS:
        keep(f"coverage_{name}", measure(name))
