"""Data-parallel training, on two CPU processes."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from clone import ROOT
from processes import free_port
from ranked import fail_in_rank_one, fit_each
from synthetic import frame_of, request_of, seasonal_series

import smoothcast
from smoothcast.config.composition import compose
from smoothcast.data.encoding import Encoding
from smoothcast.data.layout import Layout
from smoothcast.diagnostics.task import Task
from smoothcast.execution.launch import launch_of
from smoothcast.execution.ranks import leading, on_ranks
from smoothcast.fitting.loop.context import Context
from smoothcast.fitting.loop.members import fit_here
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.reading.frames import table_of
from smoothcast.runtime.errors import RunError

CONFIG = compose(
    ["preset=quick", "trainer=ddp", "training.steps=200", "training.checks=40", "training.patience=2"]
)
FRAME = frame_of(seasonal_series(260))
TABLE = table_of(FRAME, Layout())
ENCODING = Encoding.of(TABLE, TABLE.lengths)
PANEL, _ = ENCODING.panel(TABLE, 4)
CONTEXT = Context(columns=TABLE.schema, encoding=ENCODING, task=Task(horizon=4, seasons=(12,)))
REQUEST = request_of(PANEL, 4, 40, training=CONFIG.training)


# A model of each gradient family. Those with random weights or noise share out their draws otherwise.
EXACT, RANDOM = (
    ["gru", "nar", "ecnn", "hcnn", "finetuned"],
    ["bayes_gru", "stochastic_gru", "bottleneck_ecnn", "crcnn"],
)
COMPARE = "compare data.csv --horizon=4 --models=gru preset=quick split.origins=0 champion.refit=false"


@pytest.fixture(autouse=True)
def ranks_find_the_tests(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)


def test_every_family_ends_equal_on_all_ranks_and_matches_one_process(monkeypatch):
    """Each rank has half of a batch, so matching the whole batch shows that they saw different halves.

    It runs as the one task of `srun -n 1`, where Lightning would not start the second rank.
    """
    specs = [CONFIG.spec(name) for name in EXACT + RANDOM]
    assert {spec.kind for spec in specs} == {
        spec.kind for spec in map(CONFIG.spec, CONFIG.model) if spec.by_gradients
    }
    slurm = {
        "NTASKS": "1",
        "STEP_NUM_TASKS": "1",
        "PROCID": "0",
        "JOB_NAME": "x",
        "LOCALID": "0",
        "NODEID": "0",
    }
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    call = partial(fit_each, specs, CONTEXT, replace(REQUEST, trainer=CONFIG.trainer))
    for spec, first, second in zip(specs, *on_ranks(call, CONFIG.trainer, 1), strict=True):
        together, info, other = Forecaster.alone(CONTEXT, first), first.info, second.model.state().arrays
        for key, weights in together.model.state().arrays.items():
            if "noise" not in key:  # the errors that a rank has met in its own share, to draw noise from
                np.testing.assert_array_equal(weights, other[key])
        assert second.info == info and info.curves["train_loss"]
        if spec.name in EXACT:
            alone = Forecaster.alone(CONTEXT, fit_here(spec, CONTEXT, REQUEST))
            expected = alone.members[0].info
            assert info.chosen == expected.chosen
            np.testing.assert_allclose(info.curves["train_loss"], expected.curves["train_loss"], rtol=1e-2)
            np.testing.assert_allclose(
                together.predict(FRAME)["mean"], alone.predict(FRAME)["mean"], rtol=2e-3
            )
        if spec.name == "gru":
            assert info.curves["train_loss"][-1][0] < info.chosen["schedule"]  # they stopped early together


def test_a_rank_that_fails_ends_the_others_and_its_whole_traceback_is_kept():
    with pytest.raises(RunError, match="KeyError") as raised:
        on_ranks(partial(fail_in_rank_one, None), CONFIG.trainer, 1)
    assert "In rank 1" in (note := raised.value.__notes__[0]) and "in fail_in_rank_one" in note
    with pytest.raises(RunError, match="Rank 1 ended with code -9"):
        on_ranks(partial(fail_in_rank_one, signal.SIGKILL), CONFIG.trainer, 1)


def test_too_few_ranks_are_refused():
    with pytest.raises(RunError, match="ask for 2 ranks, and 1 started"):
        fit_here(CONFIG.spec("gru"), CONTEXT, replace(REQUEST, trainer=CONFIG.trainer))


def launched(folder, commands):
    """The gru's backtest, from some commands that run at once, each with its own variables."""
    FRAME.to_csv(folder / "data.csv", index=False)
    processes = [
        subprocess.Popen([sys.executable, "-m", *words.split()], cwd=folder, env=os.environ | own)
        for words, own in commands
    ]
    assert [process.wait() for process in processes] == [0] * len(commands)
    return pd.read_parquet(folder / "smoothcast-run/backtest.parquet").query("model == 'gru'")["mean"]


@pytest.mark.parametrize("launcher", ["srun", "torchrun", "hand"])
def test_two_tasks_or_nodes_on_loopback_train_as_one(tmp_path, launcher):
    """`srun` stands for the variables that it sets."""
    ours, port = f"smoothcast {COMPARE} trainer.nodes=2 tracking.enabled=false", str(free_port())
    slurm = {
        "SLURM_NTASKS": "2",
        "SLURM_STEP_NUM_TASKS": "2",
        "SLURM_STEP_NUM_NODES": "1",
        "MASTER_PORT": port,
    }
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port}
    torchrun = f"torch.distributed.run --nproc-per-node 2 --master-addr 127.0.0.1 --master-port {port}"
    commands = {
        "srun": [(ours, slurm | {"SLURM_PROCID": task}) for task in "01"],
        "torchrun": [
            (
                f"{torchrun} -m {ours}",
                {},
            )
        ],
        "hand": [
            (ours, meeting | {"NODE_RANK": "0"}),
            (f"{ours} --out second", meeting | {"NODE_RANK": "1"}),
        ],
    }
    alone = smoothcast.compare(FRAME, 4, models="gru", overrides=COMPARE.split()[4:]).backtest
    np.testing.assert_allclose(
        launched(tmp_path, commands[launcher]), alone.query("model == 'gru'")["mean"], rtol=2e-3
    )


def test_a_launch_is_read_from_its_variables(monkeypatch):
    assert launch_of({"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}) is None  # a batch script, without srun
    step = {"SLURM_STEP_NUM_TASKS": "3", "SLURM_PROCID": "2", "SLURM_STEP_NODELIST": "gpu[07-09,12],login"}
    assert launch_of(step)[1:3] == (2, 3) and launch_of(step).address.host == "gpu07"
    for name, value in (step | {"MASTER_ADDR": "127.0.0.1"}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(smoothcast.InputError, match="srun started 3 tasks"), leading(CONFIG.trainer):
        pass
