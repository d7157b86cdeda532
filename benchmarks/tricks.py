"""The experiments on the twelve tricks. Name some of the functions at the end to run only those."""

import sys

import numpy as np
import pandas as pd

from benchmarks.runs import compared, keep, leaderboard
from smoothcast.config.composition import compose
from smoothcast.models.dynamical.parts import SPREAD
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_holdouts, read_prepared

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


def stopping() -> pd.DataFrame:
    """Why the CRCNN loses on the exchange rates."""
    variants = {
        "HCNN, stopped early": ("hcnn",),
        "HCNN, trained to the end on the CRCNN's 96 days": (
            "hcnn",
            "split.validation=0",
            "model.hcnn.history=96",
        ),
        "CRCNN, trained to the end": ("crcnn",),
        "The same, with its origins left at their dates": ("crcnn", "model.crcnn.origin_steps=0"),
        "CRCNN, trained for 15 steps": ("crcnn", "model.crcnn.step_share=0.01"),
        "The same, with no adjustment at the cutoffs": (
            *("crcnn", "model.crcnn.step_share=0.01"),
            *("model.crcnn.origin_steps=0", "model.crcnn.refit_steps=0"),
        ),
    }
    rows = []
    for number, (title, (model, *changes)) in enumerate(variants.items()):
        board = leaderboard(f"stopping_{number}", "experiment=tricks_markets", f"models={model}", *changes)
        errors = board.set_index("model")["mae"]
        rows.append({"Model": title, "MAE over no change": f"{errors[model] / errors['naive']:.3f}"})
    return pd.DataFrame(rows)


def ablation() -> pd.DataFrame:
    rows = []
    for experiment in "tricks_ablation_inputs", "tricks_ablation_curves", "tricks_ablation":
        config, errors = compose([f"experiment={experiment}"]), over_seeds(experiment, "rmse")
        ratios = with_spread(errors / errors.loc["seasonal_naive"], ".3f")
        rows += [
            (f"`{config.dataset.name}`", config.model[name]["about"], ratios[name]) for name in config.models
        ]
    return pd.DataFrame(rows, columns=["System", "Variant", "RMSE over the naive forecast's"])


def _errors(run: Run, model: str) -> np.ndarray:
    """[series, cutoff, step] on the test."""
    holdouts = read_holdouts(run)
    errors = read_fit(run, model).backtest.mean[holdouts.tested] - holdouts.test.y
    return errors.reshape(len(read_prepared(run).panel), -1, errors.shape[1])


def origins() -> pd.DataFrame:
    """RMSE over the naive forecast's, by the steps since the fit."""
    variants = {
        "CRCNN, with its origins left at their dates": ("retro_causal", "+model.retro_causal.origin_steps=0"),
        "CRCNN, with its origins found again": ("retro_causal",),
        "CRCNN, trained afresh at each cutoff": (
            "retro_causal",
            "refit.every=1",
            "+model.retro_causal.origin_steps=0",
        ),
        "HCNN": ("closed",),
    }
    rows = {}
    for number, (title, (model, *changes)) in enumerate(variants.items()):
        words = "experiment=tricks_ablation", f"models={model}", *changes
        runs = [compared(f"origins_{number}_{seed}", *words, f"seed={seed}") for seed in SEEDS]
        own, naive = (
            np.square([_errors(run, name) for run in runs]).mean((0, 1, 3)) for name in (model, "naive")
        )
        rows[title] = {f"{4 * n} steps on": f"{ratio:.2f}" for n, ratio in enumerate(np.sqrt(own / naive))}
    return pd.DataFrame(rows).T.rename_axis("Model").reset_index()


def risk() -> pd.DataFrame:
    """The members' spread as a prediction interval, at the paper's size."""
    run = compared("tricks_risk", "experiment=tricks_risk", "tracking.enabled=false", until="report")
    fit, holdouts = read_fit(run, "hcnn"), read_holdouts(run)
    errors, naive = _errors(run, "hcnn"), _errors(run, "naive")
    members = fit.backtest.members[holdouts.tested].reshape(*errors.shape, -1)
    y, spread = holdouts.test.y.reshape(errors.shape), np.nanstd(members, axis=-1, ddof=1)
    # A change has an sd of 1 / SPREAD in the network's units, which is the error of forecasting none.
    print(
        f"Training RMSE over no change's: {SPREAD * fit.outcome.info.curves['train_loss'][-1][1] ** 0.5:.3f}"
    )
    every, rows = slice(None), []
    parts = {"The fitted date, days 1-20": (slice(1), every), "All 20 cutoffs, days 1-20": (every, every)}
    parts |= {f"All 20 cutoffs, day {day}": (every, slice(day - 1, day)) for day in (1, 5, 20)}
    for title, part in parts.items():
        at = (every, *part)
        row = {
            "Forecasts": title,
            "MAE over no change": f"{np.abs(errors[at]).mean() / np.abs(naive[at]).mean():.2f}",
        }
        for band, share in ("Middle 80%", 0.8), ("Middle 95%", 0.95), ("Whole range", 1.0):
            low, high = np.nanquantile(members[at], [0.5 - share / 2, 0.5 + share / 2], axis=-1)
            row[f"{band} covers"] = f"{((low <= y[at]) & (y[at] <= high)).mean():.1%}"
        rows.append(
            row | {"RMS of error over spread": f"{np.sqrt(np.square(errors / spread)[at].mean()):.2f}"}
        )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    for part in load, markets, stopping, ablation, origins, risk:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            keep(f"tricks_{part.__name__}", part())
