"""`make pretrain`, through the real DVC, Lightning and MLflow."""

import os
import signal
import subprocess

import numpy as np
import pytest
from clone import fresh_clone
from processes import eventually
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.models.pretrained.forward import Architecture
from smoothcast.models.store import read_model
from smoothcast.pretraining.batches import simulated_batch
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened

SMALL = (
    "architecture.units=8 architecture.width=16 architecture.context=24 queries=4"
    " precision=float32 training.steps=60 training.batch_size=64 training.checks=6"
    " training.checkpoint_seconds=0"
)


def make(workspace, *overrides):
    words = " ".join([SMALL, *overrides])
    return [
        "make",
        "--assume-old=.venv/.installed",
        "pretrain",
        f"WORKSPACE={workspace}",
        f"OVERRIDES={words}",
    ]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    # Compiled here, once for the clone and the other tests.
    simulated_batch(np.random.default_rng(0), 32, 1, Architecture(context=8, long_view=True))
    return fresh_clone(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="module")
def whole(project):
    project.call(*make("runs/whole"))
    return read_model(project.root / "runs/whole/weights")


def test_it_learns_logs_its_run_and_gives_weights_that_forecast(project, whole):
    about, _ = whole
    losses = [loss for _, loss in about["curves"]["validation_loss"]]
    assert len(losses) == 6 and losses[-1] < losses[0] and about["architecture"]["units"] == 8
    settings = TrackingSettings(
        uri=f"sqlite:///{project.root}/mlflow.db", experiment="smoothcast-pretraining"
    )
    with opened(settings) as store:
        run = store.client.search_runs([store.experiment_id])[-1]
    assert (run.data.params["architecture.units"], run.data.metrics["curve/validation_loss"]) == (
        "8",
        losses[-1],
    )
    frame, own = (
        frame_of(seasonal_series(60), freq="MS"),
        f"model.pretrained.weights='{project.root}/runs/whole/weights'",
    )
    assert smoothcast.fit(frame, "pretrained", 3, overrides=[own]).model.architecture.units == 8
    assert "up to date" in project.call(*make("runs/whole"))
    assert project.call("git", "status", "--porcelain") == ""


def test_two_ranks_that_are_killed_resume_to_the_weights_of_one_process(project, whole):
    command, folder = make("runs/killed", "trainer=ddp"), project.root / "runs/killed"
    with subprocess.Popen(
        command, cwd=project.root, env=project.environment, start_new_session=True
    ) as process:
        eventually(lambda: any(folder.glob("checkpoints/*/fit.safetensors")) or process.poll() is not None)
        os.killpg(process.pid, signal.SIGKILL)
    done = project.call(*command, check=False)
    assert done.returncode == 0 and "going on from step" in done.stderr, done.stderr
    about, weights = read_model(folder / "weights")
    np.testing.assert_allclose(
        about["curves"]["validation_loss"], whole[0]["curves"]["validation_loss"], rtol=2e-3
    )
    np.testing.assert_allclose(weights["last.weight"], whole[1]["last.weight"], atol=0.01)


def test_a_batch_that_the_devices_cannot_share_is_refused(project):
    done = project.call(*make("runs/refused", "trainer=ddp", "training.batch_size=32"), check=False)
    assert "multiple of 64" in done.stderr and not (project.root / "runs/refused").exists()
