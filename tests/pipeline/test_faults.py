"""Kills and full disks."""

import resource
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from processes import eventually
from synthetic import frame_of, seasonal_series

WORDS = "compare ../data.csv --horizon=6 --models=ar,overshoot_rnn preset=quick tracking.enabled=false"
LONG = "training.steps=800 training.max_epochs=999 training.checks=20 training.patience=0"
COMMAND = [sys.executable, "-m", "smoothcast", *WORDS.split(), *LONG.split(), "training.checkpoint_seconds=0"]


def finish(folder, **options):
    folder.mkdir(exist_ok=True)
    return subprocess.run(COMMAND, cwd=folder, capture_output=True, text=True, check=False, **options)


def results(folder):
    run = folder / "smoothcast-run"
    return (run / "forecast.csv").read_text(), pd.read_parquet(run / "backtest.parquet").to_csv()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("faults")
    frame_of(seasonal_series(400, 24)).to_csv(home / "data.csv", index=False)
    assert finish(home / "whole").returncode == 0
    return home


def test_a_run_killed_again_and_again_resumes_to_the_same_result(home):
    folder, log = home / "killed", home / "log"
    folder.mkdir()
    for sign in "normalize", "train/naive", ".checkpoints/train/*/*.safetensors", "backtest":
        with (
            log.open("a") as notes,
            subprocess.Popen(COMMAND, cwd=folder, stderr=notes, stdout=notes) as process,
        ):
            eventually(lambda sign=sign: any(folder.glob(f"smoothcast-run/stages/{sign}")))
            process.kill()
    assert "overshoot_rnn: going on from step" in log.read_text()
    done = finish(folder)
    assert done.returncode == 0
    assert "fitted in" not in done.stderr
    assert results(folder) == results(home / "whole")
    assert not list(folder.rglob("*.partial"))


def test_a_full_disk_gives_one_message_and_loses_nothing(home):
    """A limit on file size makes writes fail part of the way, as a full disk does."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    before, report = results(home / "whole"), (home / "whole/smoothcast-run/report.html").read_bytes()
    done = finish(home / "whole", preexec_fn=limit)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert "Finished work is kept" in done.stderr
    assert results(home / "whole") == before
    assert (home / "whole/smoothcast-run/report.html").read_bytes() == report


def test_a_worker_that_dies_fails_only_its_model(home):
    """The first process takes gru, so the worker has nar by the time that nar has a checkpoint."""
    words = [*WORDS.replace("ar,overshoot_rnn", "nar,gru").split(), *COMMAND[-5:], "training.steps=1500"]
    command = [sys.executable, "-m", "smoothcast", *words, "workers=2", "--out=crashed"]
    with subprocess.Popen(command, cwd=home / "whole", stdout=subprocess.DEVNULL) as process:
        eventually((home / "whole/crashed/stages/.checkpoints/train/nar").exists)
        children = psutil.Process(process.pid).children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
    board = pd.read_csv(home / "whole/crashed/leaderboard.csv")
    assert process.returncode == 1
    assert board["status"].value_counts().to_dict() == {"ok": 3, "failed": 1}
    assert "was killed or crashed" in (home / "whole/crashed/report.html").read_text(encoding="utf-8")
