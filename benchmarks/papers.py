"""The alpha-RNN, stochastic GRU and lecture experiments: `python -m benchmarks.papers [NAME ...]`."""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.runs import FOLDER, experiment, keep, without_variants
from smoothcast.pipeline.run.fits import read_fit
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_holdouts
from smoothcast.pipeline.run.scores import read_correlograms, read_figures

STOCHASTIC = ["stochastic_pm25", "stochastic_metro", "stochastic_chickenpox"]
EXPERIMENTS = ["alpha_dk2", "alpha_synthetic", "alpha_jena_piece", "alpha_ibm", "lecture", *STOCHASTIC]


def cell(figure: pd.Series) -> str:
    """Ours, with the spread over seeds, and the paper's in brackets."""
    digits = 4 if figure["size"] < 2 else 2 if figure["size"] < 200 else 0
    text = f"{figure['value']:.{digits}f}" + f" ± {figure['sd']:.{digits}f}" * (figure["seeds"] > 1)
    return text + f" ({figure['published']:g})" if pd.notna(figure["published"]) else text


def measure(name: str) -> None:
    figures = read_figures(run := experiment(name, name))
    figures["size"] = figures.groupby(["setting", "figure"])["value"].transform("min")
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
        keep(f"paper_{name}{'_variant' * number}", table)


def _by_lag(run: Run, source: str, lags: list[int]) -> pd.DataFrame:
    table = read_correlograms(run).pivot_table("pacf", source, "lag", sort=False)[lags]
    return table.map("{:.2f}".format).add_prefix("Lag ")


def alpha_memory() -> pd.DataFrame:
    table = _by_lag(experiment("alpha_memory", "alpha_memory"), "series", [1, 2, 3, 4, 5, 6])
    return table.rename_axis("Series").reset_index()


def alpha_correlograms() -> pd.DataFrame:
    """On the raw series, as in the paper, and with the level taken out by a first difference."""
    tables = []
    for differences, inputs in enumerate(["raw", "differenced"]):
        changes = ["diagnostics.differences=1", "network.anchor=last"] * differences
        run = experiment("alpha_correlograms" + "_1" * differences, "alpha_correlograms", *changes)
        table = _by_lag(run, "model", [1, 2, 24, 48, 72, 96])
        table["MSE"] = read_figures(run).set_index("model")["value"].map("{:.0f}".format)
        table.index = [f"`{model}`, {inputs}" for model in table.index]
        tables.append(table.rename({"``, raw": "The data", "`arima`, raw": "`arima`"}))
    return pd.concat(tables).drop(["``, differenced", "`arima`, differenced"]).reset_index(names="Source")


def _among_seeds(run: Run, model: str, figure: str) -> dict[str, str]:
    found = read_figures(run).set_index(["model", "figure"]).dropna(subset="published").loc[model, figure]
    return {
        "Mean": f"{found['value']:.3f}",
        "Lowest seed": f"{found['least']:.3f}",
        "Highest seed": f"{found['most']:.3f}",
        "Paper": f"{found['published']:.3f}",
        "Seeds below the paper": f"{found['below']:.0f} of {found['seeds']}",
    }


def stochastic_seeds() -> pd.DataFrame:
    """After the three experiments."""
    return pd.DataFrame(
        {"Experiment": f"`{name}`", "Steps": steps}
        | _among_seeds(Run(FOLDER / name), "stochastic_gru", f"NRMSE {steps}")
        for name in STOCHASTIC
        for steps in (5, 10, 30)
    )


def stochastic_choices() -> pd.DataFrame:
    """With one of the paper's choices changed at a time."""
    choices = {
        "The first weights pass y through z": "model.stochastic_gru.start=autoencoder",
        "The weights are averaged": "training.averaging=0.98",
        "No state is carried": "model.stochastic_gru.carry=0",
    }
    rarer = {"Rain and snow are left out": "dataset.layout.future=[TEMP,PRES,Iws,DEWP]"}
    rows = []
    for name, own in ("stochastic_pm25", choices | rarer), ("stochastic_metro", choices):
        for number, (change, override) in enumerate(own.items()):
            run = without_variants(f"{name}_{number}", name, "models=stochastic_gru", override)
            found = _among_seeds(run, "stochastic_gru", "NRMSE 30")
            rows.append({"Experiment": f"`{name}`", "Change": change} | found)
    return pd.DataFrame(rows)


def alpha_first_sd() -> pd.DataFrame:
    """How far the IBM intervals depend on where the weights' sd starts."""
    rows = []
    for sd in 0.007, 0.05, 1.0:
        run = without_variants(f"ibm_{sd}", "alpha_ibm", "models=alpha_t", f"model.alpha_t.first_sd={sd}")
        figures = read_figures(run).query("model == 'alpha_t'")
        cells = figures.assign(size=figures["value"], published=None).apply(cell, axis=1)
        rows.append({"First sd": sd} | dict(list(zip(figures["figure"], cells, strict=True))[:4]))
        holdouts, held = read_holdouts(run), []
        for seed in range(3):
            forecast = read_fit(run, "alpha_t", seed).backtest[holdouts.tested]
            first_width = (forecast.quantiles[..., -1] - forecast.mean)[:, :1]
            held.append((abs(holdouts.test.y - forecast.mean) <= first_width).mean())
        rows[-1]["The same, at day 1's width"] = f"{np.mean(held):.4f} ± {np.std(held, ddof=1):.4f}"
    return pd.DataFrame(rows)


STUDIES: dict[str, Callable[[], pd.DataFrame]] = {
    study.__name__: study
    for study in (alpha_memory, alpha_correlograms, alpha_first_sd, stochastic_seeds, stochastic_choices)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*EXPERIMENTS, *STUDIES]:
        if name in STUDIES:
            keep(f"paper_{name}", STUDIES[name]())
        else:
            measure(name)
