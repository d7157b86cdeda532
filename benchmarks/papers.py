"""The alpha-RNN, stochastic GRU and lecture experiments: `python -m benchmarks.papers [NAME ...]`."""

import sys

import pandas as pd

from benchmarks.runs import FOLDER, keep
from smoothcast.config.composition import compose
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.scores import read_figures
from smoothcast.runtime import progress

EXPERIMENTS = ["alpha_dk2", "alpha_synthetic", "alpha_jena_piece", "alpha_ibm", "lecture"]
EXPERIMENTS += ["stochastic_pm25", "stochastic_metro", "stochastic_chickenpox"]


def cell(figure: pd.Series) -> str:
    """Ours, with the spread over seeds, and the paper's in brackets."""
    digits = 4 if figure["least"] < 2 else 2 if figure["least"] < 200 else 0
    text = f"{figure['value']:.{digits}f}" + f" ± {figure['sd']:.{digits}f}" * (figure["seeds"] > 1)
    return text + f" ({figure['published']:g})" if pd.notna(figure["published"]) else text


def measure(name: str) -> None:
    run = Run(FOLDER / name)
    with progress.shown():
        compare(run, compose([f"experiment={name}"]), until="paper")
    figures = read_figures(run)
    figures["least"] = figures.groupby(["setting", "figure"])["value"].transform("min")
    figures["cell"] = figures.apply(cell, axis=1)
    if name == "lecture":  # one figure for each of its series
        figures = figures.assign(figure=figures["setting"], setting="")
    for number, (_, own) in enumerate(figures.groupby("setting", sort=False)):
        table = own.pivot_table("cell", "model", "figure", "first", sort=False)
        if name == "alpha_dk2":
            table["Seconds to fit"] = [
                f"{read_fit(run, model).outcome.fit_seconds:.0f}" for model in table.index
            ]
        table.insert(0, "Model", "`" + table.index + "`")
        keep(f"paper_{name}{'_rolling' * number}", table)


if __name__ == "__main__":
    for experiment in sys.argv[1:] or EXPERIMENTS:
        measure(experiment)
