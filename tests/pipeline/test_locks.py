"""Going on after the real DVC was killed in a stage."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
import yaml
from clone import Project
from processes import eventually, running

from smoothcast.pipeline.locks import release_abandoned

WAITS_ONCE = "test -e begun || { touch begun; sleep 600; }; cp given made"


@pytest.fixture
def workspace(tmp_path):
    root = tmp_path / "workspace"
    (root / ".dvc").mkdir(parents=True)
    (root / ".dvc/config").write_text("[core]\nno_scm = true\nanalytics = false\ncheck_update = false\n")
    stage = {"cmd": WAITS_ONCE, "deps": ["given"], "outs": ["made"]}
    (root / "dvc.yaml").write_text(yaml.safe_dump({"stages": {"copy": stage}}))
    (root / "given").write_text("42")
    return Project(root, os.environ | {"DVC_SITE_CACHE_DIR": str(tmp_path / "site")})


@contextmanager
def in_its_stage(workspace):
    with running(["dvc", "repro"], workspace.root, workspace.environment) as process:
        eventually(lambda: (workspace.root / "begun").exists() or process.poll() is not None)
        yield process


def repro(workspace):
    return workspace.call(sys.executable, "-m", "dvc", "repro", check=False)


def goes_on_once_released(workspace, complaint):
    assert complaint in repro(workspace).stderr
    release_abandoned(workspace.root)
    done = repro(workspace)
    assert done.returncode == 0, done.stderr
    assert (workspace.root / "made").read_text() == "42"


def test_a_running_dvc_keeps_its_locks_and_a_killed_one_that_is_not_reaped_loses_them(workspace):
    record = workspace.root / ".dvc/tmp/rwlock"
    with in_its_stage(workspace) as process:
        held = json.loads(record.read_text())
        release_abandoned(workspace.root)
        assert held["read"] and held["write"] and json.loads(record.read_text()) == held
        os.killpg(process.pid, signal.SIGKILL)
        eventually(lambda: psutil.Process(process.pid).status() == psutil.STATUS_ZOMBIE)
        goes_on_once_released(workspace, "is busy")


def test_a_later_process_with_the_holders_id_holds_nothing(workspace):
    record = workspace.root / ".dvc/tmp/rwlock"
    with in_its_stage(workspace) as killed:
        held = record.read_text()
    record.write_text(held.replace(f'"pid": {killed.pid}', f'"pid": {os.getpid()}'))
    os.utime(record, (0, psutil.Process().create_time() - 60))
    goes_on_once_released(workspace, "is busy")


def test_a_record_that_was_cut_short_is_cleared(workspace):
    with in_its_stage(workspace):
        pass
    (workspace.root / ".dvc/tmp/rwlock").write_text("")
    goes_on_once_released(workspace, "corrupted")


def test_a_workspace_where_dvc_never_ran_is_left_alone(tmp_path):
    subprocess.run([sys.executable, "-m", "smoothcast.pipeline", "unlock"], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
