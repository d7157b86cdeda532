"""One peer's forecast past the end of a file: METHOD TRAIN.csv OUT.csv HORIZON FREQ SEASON[,SEASON]"""

import logging
import sys

import pandas as pd

STEPS = 1000  # neuralforecast's default


def statistical(
    method: str, train: pd.DataFrame, horizon: int, freq: str, seasons: list[int]
) -> pd.DataFrame:
    from statsforecast import StatsForecast, models

    model = getattr(models, method)(season_length=seasons if method == "MSTL" else seasons[0])
    return StatsForecast([model], freq).forecast(horizon, train, level=[95])


def neural(method: str, train: pd.DataFrame, horizon: int, freq: str, seasons: list[int]) -> pd.DataFrame:
    import torch
    from neuralforecast import NeuralForecast, models
    from neuralforecast.losses.pytorch import MQLoss

    torch.set_num_threads(1)
    logging.disable(logging.WARNING)
    model = getattr(models, method)(
        h=horizon,
        input_size=max(2 * horizon, seasons[-1]),
        loss=MQLoss(level=[80, 95]),
        scaler_type="robust",
        max_steps=STEPS,
        windows_batch_size=128,
        start_padding_enabled=True,
        logger=False,
        enable_progress_bar=False,
        enable_checkpointing=False,
    )
    peer = NeuralForecast([model], freq)
    peer.fit(train)
    return peer.predict().rename(columns={f"{method}-median": method})


if __name__ == "__main__":
    method, source, target, horizon, freq, seasons = sys.argv[1:]
    forecast = (neural if method in ("LSTM", "NHITS") else statistical)(
        method, pd.read_csv(source, parse_dates=["ds"]), int(horizon), freq, [*map(int, seasons.split(","))]
    )
    names = {method: "q0.5", f"{method}-lo-95": "q0.025", f"{method}-hi-95": "q0.975"}
    forecast.rename(columns=names).to_csv(target, index=False)
