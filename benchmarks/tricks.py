"""The experiments on the twelve tricks. Name `load`, `markets` or `ablation` to run only those."""

import sys

import pandas as pd

from benchmarks.runs import keep, leaderboard
from smoothcast.config.composition import compose

SEEDS = (0, 1, 2)


def over_seeds(experiment: str, column: str, seeds: tuple[int, ...] = SEEDS) -> pd.DataFrame:
    """[model, seed]"""
    boards = (
        leaderboard(f"{experiment}_{seed}", f"experiment={experiment}", f"seed={seed}") for seed in seeds
    )
    return pd.concat([board.set_index("model")[column] for board in boards], axis=1)


def with_spread(table: pd.DataFrame, style: str) -> pd.Series:
    return table.apply(lambda row: f"{row.mean():{style}} ± {row.std():{style}}", axis=1)


def load() -> pd.DataFrame:
    variants = {
        "MAPE, calendar only": "tricks_load_curve",
        "MAPE, with temperature": "tricks_load_curve_weather",
    }
    table = pd.DataFrame(
        {title: with_spread(over_seeds(name, "mape"), ".2%") for title, name in variants.items()}
    )
    return table.drop("naive").rename_axis("Model").reset_index()


def markets() -> pd.DataFrame:
    variants = {"Exchange rates": "tricks_markets", "WTI": "tricks_markets_oil"}
    errors = pd.DataFrame(
        {title: over_seeds(name, "mase", (0,)).iloc[:, 0] for title, name in variants.items()}
    )
    return (errors / errors.loc["naive"]).drop("seasonal_naive").round(3).rename_axis("Model").reset_index()


def ablation() -> pd.DataFrame:
    rows = []
    for experiment in "tricks_ablation_inputs", "tricks_ablation_curves", "tricks_ablation":
        config, errors = compose([f"experiment={experiment}"]), over_seeds(experiment, "rmse")
        ratios = with_spread(errors / errors.loc["seasonal_naive"], ".3f")
        rows += [
            (f"`{config.dataset.name}`", config.model[name]["about"], ratios[name]) for name in config.models
        ]
    return pd.DataFrame(rows, columns=["System", "Variant", "RMSE over the naive forecast's"])


if __name__ == "__main__":
    for part in load, markets, ablation:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            keep(f"tricks_{part.__name__}", part())
