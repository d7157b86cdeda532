"""Whole fits on DK2: the kernels against plain torch, and against neuralforecast."""

import shutil
from collections.abc import Iterator

import numpy as np

from benchmarks.runs import ROOT, leaderboard
from benchmarks.speed.timing import Row, peer, row
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.inputs import read_prepared

FOLDER = ROOT / "runs/benchmarks/fits"
DK2 = "dataset=dk2", "horizon=24", "split.test=6000", "split.stride=24", "workers=1"
SAME_STEPS = "training.patience=0"  # or else rounding decides which backend stops first
STEPS, BATCH, UNITS, LOOKBACK = 300, 128, 48, 48
# One input, one recurrent layer and a point forecast by absolute error, as the peer has.
LIKE_THE_PEER = [
    f"network.{part}" for part in ("anchor=none", "strategy=direct", "head=point", "point_loss=mae")
]
LIKE_THE_PEER += ["network.calendar=false", f"network.units={UNITS}", f"network.lookback={LOOKBACK}"]
LIKE_THE_PEER += [f"training.steps={STEPS}", f"training.batch_size={BATCH}", "split.validation=0"]
LIKE_THE_PEER += ["split.origins=0"]  # a refit in the backtest would add steps that the peer does not take


def fit(name: str, *overrides: str) -> tuple[float, float]:
    """Seconds to fit, and the test MAE."""
    shutil.rmtree(FOLDER / "stages/train", ignore_errors=True)
    found = leaderboard("fits", *DK2, SAME_STEPS, f"models=[{name}]", *overrides).set_index("model").loc[name]
    return found["fit_seconds"], found["mae"]


def measure() -> Iterator[Row]:
    fit("alpha_t", "training.steps=2")  # pays for the imports
    (fused, fused_error), (plain, plain_error) = fit("alpha_t"), fit("alpha_t", "training.backend=torch")
    yield row("A whole `alpha_t` fit on DK2 against `training.backend=torch`", plain / fused, "x")
    yield row("Its test MAE over that backend's", fused_error / plain_error, "x")
    np.save(FOLDER / "y.npy", read_prepared(Run(FOLDER)).panel.history(0)[:-6000])
    seconds = peer("training_speed.py", FOLDER / "y.npy", STEPS, BATCH, UNITS, LOOKBACK, threads=2)
    for name in "gru", "lstm":
        fit(name, *LIKE_THE_PEER, "training.steps=2")  # compiles its kernels
        ratio = seconds[name] / fit(name, *LIKE_THE_PEER)[0]
        yield row(f"Training windows per second against neuralforecast's {name.upper()}", ratio, "x")
