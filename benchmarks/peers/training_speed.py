"""Seconds that neuralforecast's GRU and LSTM take over some steps: SERIES STEPS BATCH UNITS LOOKBACK."""

import json
import sys
import time

import numpy as np
import pandas as pd
from neuralforecast import NeuralForecast
from neuralforecast.models import GRU, LSTM

y = np.load(sys.argv[1])
frame = pd.DataFrame({"unique_id": "y", "ds": np.arange(len(y)), "y": (y - y.mean()) / y.std()})
steps, batch, units, lookback = map(int, sys.argv[2:])
sizes = {
    "encoder_n_layers": 1,
    "encoder_hidden_size": units,
    "decoder_layers": 1,
    "decoder_hidden_size": units,
}
quiet = {
    "logger": False,
    "enable_progress_bar": False,
    "enable_checkpointing": False,
    "enable_model_summary": False,
}


def seconds(kind: type, steps: int) -> float:
    model = kind(
        24, lookback, max_steps=steps, windows_batch_size=batch, scaler_type="identity", **sizes, **quiet
    )
    started = time.perf_counter()
    NeuralForecast([model], freq=1).fit(frame)
    return time.perf_counter() - started


seconds(GRU, 2)  # pays for the first call
print(json.dumps({"gru": seconds(GRU, steps), "lstm": seconds(LSTM, steps)}))
