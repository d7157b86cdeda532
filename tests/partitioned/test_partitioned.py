"""A folder of Parquet files on real Dask clusters, against the same models on the whole panel in memory."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake
from processes import eventually, free_port, running
from sites import Site
from stores import s3_environment
from synthetic import shops

import smoothcast
from smoothcast.execution.cluster import connected, on_workers
from smoothcast.partitioned import shuffle
from smoothcast.partitioned.partitions import refined
from smoothcast.retraining.gate import HeldError
from smoothcast.runtime import memory
from smoothcast.tracking.settings import TrackingSettings

FAULTS = smoothcast.InputError, smoothcast.RunError
PANEL = shops(30, steps=120).drop(columns="expected").rename(columns={"unique_id": "shop"})
COLUMNS = {"id": "shop", "time": "ds", "target": "y", "future": ["promotion", "price"]}
SMALL = ["preset=quick", "partitions.rows=800", "partitions.sample=10", "champion.tolerance=9"]
SMALL += ["tracking.enabled=false", "ensemble.repeated=0"]


def write(frame, place, **options):
    """By month, so that every series is spread over all the files."""
    frame.assign(month=frame["ds"].dt.month).to_parquet(place, partition_cols=["month"], **options)


def compare(place, out, *overrides, **options):
    options = {"models": "ets,nar,ensemble", "quantiles": [0.99], **COLUMNS, **options}
    return smoothcast.compare_folder(place, 7, out=out, overrides=[*SMALL, *overrides], **options)


def by_series(frame):
    return frame.sort_values(["unique_id", "ds"], ignore_index=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write(PANEL, folder := tmp_path_factory.mktemp("panel") / "sales")
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return compare(folder, folder.with_name("run"), "workers=1")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, s3_port):
    """Its address, and its three workers."""
    address, home = f"tcp://127.0.0.1:{(port := free_port())}", tmp_path_factory.mktemp("dask")
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker, environment = (
        ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet],
        os.environ | s3_environment(s3_port),
    )
    with ExitStack() as stack:
        stack.enter_context(running(["dask", "scheduler", "--port", port, *quiet], home, environment))
        yield address, [stack.enter_context(running(worker, home, environment)) for _ in range(3)]


def test_the_forecasts_are_the_champions_with_what_each_partition_has_learned(result):
    assert len(list(result.forecast.iterdir())) == 5 and result.champion.name == "ensemble"
    found = by_series(pd.read_parquet(result.forecast))
    expected = by_series(smoothcast.load(result.forecast.parent).predict(PANEL, quantiles=[0.99]))
    pd.testing.assert_frame_equal(found.iloc[:, :3], expected.iloc[:, :3])
    assert 1e-6 < (found["q0.9"] / expected["q0.9"] - 1).abs().mean() < 0.05
    assert "random sample of 10" in (result.forecast.parent / "report.html").read_text(encoding="utf-8")


def test_totals_are_the_sums_over_every_partition(cluster, tmp_path):
    write(PANEL.assign(region=np.where(PANEL["shop"] < "shop2", "north", "south")), tmp_path / "sales")
    ids = {"id": ["region", "shop"], "totals": ["region", "all"]}
    found = compare(tmp_path / "sales", tmp_path / "run", cluster=cluster[0], models="ets", **ids)
    rows, totals = pd.read_parquet(found.forecast), pd.read_csv(tmp_path / "run/totals.csv")
    assert (
        len(totals) == 3 * 7
        and (totals["q0.1"] < totals["mean"]).all()
        and (totals["mean"] < totals["q0.9"]).all()
    )
    np.testing.assert_allclose(
        totals[totals["region"].isna()]["mean"], rows.groupby("ds")["mean"].sum(), rtol=1e-5
    )
    np.testing.assert_allclose(
        totals.groupby(["region", "step"])["mean"].sum(),
        rows.groupby(["region", "step"])["mean"].sum(),
        rtol=1e-5,
    )


def test_a_shuffle_in_several_passes_keeps_each_series_whole_and_in_order(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(shuffle, "FAN", 3)
    names = sorted(str(file.relative_to(folder)) for file in folder.rglob("*.parquet"))
    files = shuffle.described(str(folder), [shuffle.File(*each) for each in enumerate(names)])
    own = shuffle.Shuffle(str(folder), ["shop"], 20, 100, tmp_path)
    shares = refined(own, own.scatter(files), lambda call, items: list(map(call, items)))
    assert len(shares) == 20
    parts = [own.gather(share).to_pandas() for share in shares]
    assert sum(map(len, parts)) == len(PANEL) and sum(part["shop"].nunique() for part in parts) == 30
    assert all(part[shuffle.ROW].is_monotonic_increasing for part in parts)
    assert max(len(share.batches) for share in shares) <= 3


def test_a_cycle_forecasts_every_partition_learns_in_each_and_is_held_by_any(cluster, tmp_path):
    rows = shops(30, steps=130, ahead=0)[["unique_id", "ds", "y"]]
    (home := tmp_path / "sales").mkdir()
    site, days = Site(home, TrackingSettings(uri=f"sqlite:///{tmp_path}/mlflow.db")), rows["ds"].unique()

    def night(rows):
        shutil.rmtree(home / "load.csv", ignore_errors=True)
        write(rows, home / "load.csv")
        shared = f"cluster={cluster[0]}", "partitions.rows=800", "partitions.sample=10", "models=[ets]"
        site.cycle(None, *shared, "dataset.layout.totals=[all]")
        return by_series(pd.read_parquet(site.production / "forecast"))

    def learned():
        return [
            file.read_bytes()
            for file in sorted(site.production.glob("partitions/*/learned/calibration.safetensors"))
        ]

    first, before = night(rows[rows["ds"] < days[120]]), learned()
    assert first["unique_id"].nunique() == 30 and first["ds"].min() == days[120]
    second = night(rows := rows[rows["ds"] < days[127]])
    assert second["ds"].min() == days[127] and site.version().number == 2
    assert len(before) == 5 and all(old != new for old, new in zip(before, learned(), strict=True))
    totals = pd.read_csv(site.production / "totals.csv")
    np.testing.assert_allclose(totals["mean"], second.groupby("ds")["mean"].sum(), rtol=1e-5)
    night(rows)
    assert "nothing new" in site.notes

    unsampled = set(rows["unique_id"]) - set(site.version().model.record.series)
    with pytest.raises(HeldError, match="partitions"):
        night(rows.assign(y=rows["y"].mask(rows["unique_id"].isin(unsampled), rows["y"] * 1000)))
    pd.testing.assert_frame_equal(by_series(pd.read_parquet(site.production / "forecast")), second)


def test_the_scores_are_those_of_the_backtests_rows(result):
    rows, board = pd.read_parquet(result.backtest), result.leaderboard.set_index("model")
    assert rows["unique_id"].nunique() == 30 and {"naive", "seasonal_naive", "ensemble"} < set(board.index)
    error, first = (rows["y"] - rows["q0.5"]).abs(), rows["cutoff"].min()
    scales = (
        PANEL[PANEL["ds"] <= first]
        .groupby("shop")["y"]
        .apply(lambda y: y.diff(result.champion.context.task.season).abs().mean())
    )
    expected = {
        "mae": error.mean(),
        "nd": error.sum() / rows["y"].sum(),
        "mase": (error.groupby(rows["unique_id"]).mean() / scales).mean(),
        "rmse": ((rows["y"] - rows["mean"]) ** 2).mean() ** 0.5,
        "coverage_80": rows["y"].between(rows["q0.1"], rows["q0.9"]).mean(),
    }
    assert board.loc["ensemble", list(expected)].to_dict() == pytest.approx(expected)
    assert (board["status"] == "ok").all() and board.loc["nar", "fit_seconds"] > 0
    assert (rows["q0.99"] > rows["q0.975"]).all()
    last = rows.merge(PANEL.rename(columns={"shop": "unique_id", "ds": "cutoff", "y": "last"}))
    assert board.loc["naive", "mae"] == pytest.approx((last["y"] - last["last"]).abs().mean())


def test_other_workers_of_which_one_is_killed_give_the_same_from_a_bucket(result, cluster, bucket, tmp_path):
    def kill():
        eventually(lambda: any(tmp_path.glob("stages/partitions/.*.partial")))
        os.killpg(cluster[1][0].pid, signal.SIGKILL)

    write(PANEL, "s3://sales/panel", storage_options=bucket.options)
    threading.Thread(target=kill, daemon=True).start()
    other = compare("s3://sales/panel", tmp_path, "workers=1", cluster=cluster[0])
    assert cluster[1][0].poll() == -signal.SIGKILL
    boards = (each.leaderboard.drop(columns="fit_seconds") for each in (other, result))
    pd.testing.assert_frame_equal(*boards, check_exact=True)
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(each.forecast) for each in (other, result)), check_exact=True
    )


def test_nothing_in_the_test_reaches_its_first_forecasts(result, cluster, tmp_path):
    rows = pd.read_parquet(result.backtest)
    first = rows["cutoff"].min()
    write(PANEL.assign(y=np.where(PANEL["ds"] > first, 3 * PANEL["y"], PANEL["y"])), tmp_path / "sales")
    other = pd.read_parquet(
        compare(tmp_path / "sales", tmp_path / "run", "workers=1", cluster=cluster[0]).backtest
    )
    pd.testing.assert_frame_equal(
        *(each[each["cutoff"] == first].drop(columns="y") for each in (other, rows))
    )


def test_the_command_line_logs_the_whole_panel_reuses_partitions_and_leaves_no_process(
    folder, cluster, tmp_path
):
    from mlflow import MlflowClient

    words = f"compare {folder} --id shop --target y --horizon 7 --models naive partitions.rows=800"
    command = [sys.executable, "-m", "smoothcast", *words.split()]
    with subprocess.Popen(
        [*command, "cluster=local"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as process:
        eventually(lambda: any(tmp_path.glob("*/stages/partitions")) or process.poll() is not None)
        children = psutil.Process(process.pid).children(recursive=True)
        assert "all 30 series" in process.communicate()[0]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(children, timeout=30)[1])
    (run,) = MlflowClient(f"sqlite:///{tmp_path}/mlflow.db").search_runs(["1"], "tags.kind = 'comparison'")
    board = pd.read_csv(tmp_path / "smoothcast-run/leaderboard.csv").query("champion")
    assert run.data.metrics["panel/mae"] == pytest.approx(board["mae"].item())
    written = (part := tmp_path / "smoothcast-run/forecast/part-00000.parquet").stat().st_mtime_ns
    subprocess.run([*command, f"cluster={cluster[0]}", "tracking.enabled=false"], cwd=tmp_path, check=True)
    assert part.stat().st_mtime_ns == written


@pytest.mark.parametrize("kind", ["string_view", "delta"])
def test_other_writers_folders_give_the_same(kind, cluster, tmp_path):
    if kind == "delta":
        for mode in "error", "overwrite":
            write_deltalake(tmp_path / "sales", PANEL, mode=mode)
    else:
        (tmp_path / "sales").mkdir()
        table = pa.table(PANEL).set_column(0, "shop", pa.array(PANEL["shop"].tolist(), pa.string_view()))
        pq.write_table(table, tmp_path / "sales/a.parquet")
    found = compare(tmp_path / "sales", tmp_path / "run", cluster=cluster[0], models="naive")
    rows = pd.read_parquet(found.backtest).merge(PANEL, left_on=["unique_id", "ds"], right_on=["shop", "ds"])
    assert rows["shop"].nunique() == 30 and (rows["y_x"] == rows["y_y"]).all()


@pytest.mark.parametrize("fault", ["has stopped answering", "does not have smoothcast"])
def test_a_scheduler_that_cannot_serve_is_named(fault, tmp_path):
    address, environment = f"tcp://127.0.0.1:{(port := free_port())}", dict(os.environ)
    command = ["dask", "scheduler", "--port", port, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    if "smoothcast" in fault:
        (tmp_path / "without.py").write_text("import sys\nsys.modules['smoothcast'] = None\n")
        command += ["--preload", tmp_path / "without.py"]
    with (
        running(command, tmp_path, environment) as scheduler,
        pytest.raises(FAULTS, match=fault),
        connected(address, 0) as client,
    ):
        scheduler.kill()
        list(on_workers(client, abs, [1], "work"))


def test_bad_files_are_named(cluster, tmp_path):
    def refused(message, **options):
        with pytest.raises(smoothcast.InputError, match=message):
            compare(tmp_path / "sales", tmp_path / "run", cluster=cluster[0], models="naive", **options)

    (tmp_path / "sales").mkdir()
    rows = PANEL.astype({"y": str})
    rows[:1000].to_parquet(tmp_path / "sales/a.parquet")
    rows[1000:].assign(y=rows["y"].mask(rows.index == 1004, "many")).to_parquet(tmp_path / "sales/b.parquet")
    refused(r"b\.parquet, row 5.*'many'")
    refused(r"no column 'unique_id'.*--id", id=())
    rows.drop(columns="price").to_parquet(tmp_path / "sales/b.parquet")
    refused(r"'price' is in only one of a\.parquet and b\.parquet")
    (tmp_path / "sales/b.parquet").write_text("PAR1, cut short")
    refused(r"b\.parquet is not a whole Parquet file")


@pytest.mark.parametrize("name", ["sales.csv", "sales.parquet"])
def test_a_file_beyond_the_memory_is_refused_with_the_way_out(tmp_path, monkeypatch, name):
    (PANEL.to_csv if name.endswith("csv") else PANEL.to_parquet)(tmp_path / name)
    monkeypatch.setattr(memory, "FEW_ROWS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1000 * memory.ROW_BYTES)
    with pytest.raises(smoothcast.InputError, match=rf"{name} has 3,81\d rows.*cluster=local"):
        smoothcast.read(tmp_path / name)
