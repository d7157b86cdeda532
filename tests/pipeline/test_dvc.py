import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from smoothcast.config.composition import composed_values, options
from smoothcast.config.params import read_params, write_params
from smoothcast.pipeline.code import stage_names, write_hashes
from smoothcast.pipeline.dvc import dvc_yaml
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.runtime.imports import code_digest
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened

ROOT = Path(__file__).parents[2]
PIPELINE = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
STAGES = ("code", *(stage.name for stage in GRAPH.stages))


def stages_run(output):
    return set(re.findall(r"Running stage '(.+)':", output))


@pytest.fixture(scope="module")
def first_repro(project):
    return project.call("make", "--assume-old=.venv/.installed", "run")


def test_params_match_conf():
    assert yaml.safe_load((ROOT / "params.yaml").read_text()) == composed_values(), "run `make params`"


def test_dvc_yaml_is_the_graph():
    assert (ROOT / "dvc.yaml").read_text() == dvc_yaml(GRAPH), "run `make params`"


def test_dvc_watches_the_code_that_the_fingerprint_covers(tmp_path):
    write_hashes(Run(tmp_path / "artifacts"))
    assert stage_names() == sorted(STAGES[1:])
    for stage in GRAPH.stages:
        assert (tmp_path / PIPELINE[stage.name]["deps"][-1]).read_text().strip() == code_digest(stage.module)


def test_every_setting_reruns_some_stage():
    watched = {key for stage in PIPELINE.values() for key in stage.get("params", ())}
    values = composed_values()
    del values["network"]  # which reaches a stage through `model`
    del (
        values["workers"],
        values["cluster"],
        values["partitions"],
        values["retrain"],
    )  # they change no stage's result
    for group, value in values.items():
        keys = {f"{group}.{key}" for key in value} if isinstance(value, dict) else {group}
        assert group in watched or keys <= watched


@pytest.mark.parametrize("dataset", options("dataset"))
def test_every_data_set_has_the_keys_that_dvc_reads(dataset):
    read = set(re.findall(r"\bdataset\.(\w+)", yaml.safe_dump(PIPELINE)))
    assert read <= composed_values([f"dataset={dataset}"])["dataset"].keys()


def test_no_setting_reaches_a_shell():
    assert tuple(PIPELINE) == STAGES
    for name, stage in PIPELINE.items():
        assert stage["cmd"] == f"${{stage}} {name}" + (" --owner=$PPID" if name == "train" else "")


def test_column_names_stay_text_in_params(tmp_path):
    names = ["${seed}", "no", "1e3", "Größe: $(x)"]
    values = composed_values(["dataset=file"])
    values["dataset"]["layout"]["target"] = names
    write_params(tmp_path, values)
    assert list(read_params(tmp_path).dataset.layout.target) == names


def test_a_fresh_clone_reproduces_once(project, first_repro):
    assert stages_run(first_repro) == set(STAGES)
    assert "seasonal_naive" in (project.root / "artifacts/report.html").read_text()
    assert not list(project.root.glob("artifacts/stages/.live"))
    again = project.dvc("repro")
    assert stages_run(again) == set()
    assert "up to date" in again
    assert project.call("git", "status", "--porcelain") == "?? dvc.lock\n"


def test_an_edit_reruns_only_the_stages_that_import_it(project, first_repro):
    with (project.root / "src/smoothcast/report/page.py").open("a") as file:
        file.write("# edited\n")
    assert stages_run(project.dvc("repro")) == {"code", "report"}


def test_metrics_and_plots(project, first_repro):
    board = pd.read_csv(project.root / "artifacts/leaderboard.csv")
    shown = json.loads(project.dvc("metrics", "show", "--json"))[""]["data"]["artifacts/metrics.json"]["data"]
    assert shown["mae"] == pytest.approx(board.loc[board["champion"], "mae"].item())
    plots = json.loads(project.dvc("plots", "show", "--json"))
    assert not plots.get("errors")
    for name, rows in {"Error by step": 4 * 48, "Leaderboard": 4}.items():
        assert len(plots["data"][name][0]["content"]["data"]["values"]) == rows


def test_a_models_setting_reruns_only_it_and_what_follows(project, first_repro):
    def size():
        return pd.read_csv(project.root / "artifacts/leaderboard.csv", index_col=0).at["gru", "parameters"]

    before, naive = size(), project.root / "artifacts/stages/train/naive/fit.json"
    fitted = naive.read_text()  # with its seconds
    output = project.dvc("exp", "run", "-S", "model.gru.units=8")
    assert stages_run(output) == {
        "train",
        "ensemble",
        "champion",
        "backtest",
        "paper",
        "totals",
        "forecast",
        "explain",
        "report",
    }
    assert size() < before and naive.read_text() == fitted


def test_an_experiment_in_a_temporary_copy_trains_on_two_ranks_and_logs_to_the_project(project, first_repro):
    changes = "trainer=ddp", "split.origins=0", "champion.refit=false", "tracking.experiment=copy"
    project.dvc("exp", "run", "--temp", *(word for change in changes for word in ("-S", change)))
    with opened(TrackingSettings(uri=f"sqlite:///{project.root}/mlflow.db", experiment="copy")) as store:
        runs = {run.info.run_name: run for run in store.client.search_runs([store.experiment_id])}
        assert store.client.list_artifacts(runs["gru"].info.run_id)
    assert len(runs) == 5 and {run.info.status for run in runs.values()} == {"FINISHED"}
    assert runs["gru"].data.params["trainer.devices"] == "2" and "live/train_loss" in runs["gru"].data.metrics


def test_data_survives_a_push_and_a_pull(project, tmp_path):
    data = project.root / "data"
    project.dvc("pull", "data.dvc")
    (data / "mine.csv").write_text("day,sales\n2024-01-01,3\n")
    files = {path.name: path.read_bytes() for path in data.iterdir()}
    project.dvc("add", "data")
    project.dvc("remote", "add", "--local", "--default", "mine", str(tmp_path))
    project.dvc("push", "data.dvc")
    shutil.rmtree(data)
    shutil.rmtree(project.root / ".dvc/cache")
    project.dvc("pull", "data.dvc")
    assert {path.name: path.read_bytes() for path in data.iterdir()} == files
    assert files.keys() == {"sample.csv", "mine.csv"}
