import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from synthetic import seasonal_series


def smoothcast(folder, *words, **options):
    command = [sys.executable, "-m", "smoothcast", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    when = pd.date_range("2022-03-01", periods=500, freq="h")
    frame = pd.DataFrame({"when": when, "mw": seasonal_series(500, 24), "other": np.arange(500) % 5})
    frame.drop(index=7).to_csv(folder / "load.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def compared(folder):
    flags = ["--target", "mw", "--horizon", "6", "--models", "ar,alpha_t", "--out", "run"]
    return smoothcast(folder, "compare", "load.csv", "preset=quick", *flags, "seed=3")


def test_compare_writes_the_run_folder(folder, compared):
    assert compared.returncode == 0, compared.stderr
    assert "Champion: " in compared.stdout
    assert "\x1b" not in compared.stdout + compared.stderr
    assert "Warning" not in compared.stderr
    promised = {
        "report.html",
        "leaderboard.csv",
        "backtest.parquet",
        "forecast.csv",
        "diagnostics.json",
        "models",
    }
    assert promised <= {path.name for path in (folder / "run").iterdir()}
    board = pd.read_csv(folder / "run" / "leaderboard.csv")
    assert ",".join(board.columns[:11]) == (
        "model,champion,status,mae,rmse,mase,nd,wql,coverage_80,coverage_95,fit_seconds"
    )
    assert board["champion"].sum() == 1
    assert {path.name for path in (folder / "run" / "models").iterdir()} == set(board["model"])


def test_forecast_repeats_the_runs_forecast_from_a_file_or_a_pipe(folder, compared):
    published = (folder / "run" / "forecast.csv").read_text()
    assert smoothcast(folder, "forecast", "run", "load.csv").stdout == published
    assert (
        smoothcast(folder, "forecast", "run", "-", input=(folder / "load.csv").read_text()).stdout
        == published
    )


def test_forecast_takes_a_model_folder_and_writes_a_file(folder, compared):
    done = smoothcast(folder, "forecast", "run/models/alpha_t", "load.csv", "--out", "run/next.csv")
    assert (done.returncode, done.stdout) == (0, "")
    assert pd.read_csv(folder / "run" / "next.csv")["ds"][0] == "2022-03-21 20:00:00"


def test_inspect(folder):
    flags = "inspect", "load.csv", "--target", "mw"
    tidy = pd.read_csv(io.StringIO(smoothcast(folder, *flags, "--tidy").stdout))
    assert list(tidy) == ["unique_id", "ds", "y"]
    assert tidy.index[tidy["y"].isna()].tolist() == [7]
    found = json.loads(smoothcast(folder, *flags, "--json").stdout)
    assert (found["rows"], found["missing"], found["diagnostics"]["task"]["seasons"]) == (500, 1, [24])
    assert "500, 1 values missing" in smoothcast(folder, *flags).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compair load.csv", "Did you mean 'compare'"),
        ("compare load.csv --horizn 3", "Did you mean '--horizon'"),
        ("compare load.csv --horizon 0", "--horizon"),
        ("compare absent.csv --out bad", "absent.csv"),
        ("compare load.csv --out bad", "--target"),
        ("compare load.csv --target mw --test 900 --out bad", "--test 900"),
        ("compare load.csv dataset=taylor", "Give one of them"),
        ("forecast absent load.csv", "holds no model.json"),
        ("forecast run load.csv --out load.csv", "would overwrite"),
    ],
)
def test_bad_input_exits_2_with_one_message(folder, words, message):
    done = smoothcast(folder, *words.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1
    assert message in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        "forecast run parts/*.csv --out parts/b.csv",
        "forecast run parts --out parts/../parts/b.csv",
        "forecast run load.csv --out link.csv",
        "forecast run load.csv --out run/models/ar/model.json",
        "forecast run/models/ar load.csv --totals-out run/models/ar/arrays.safetensors",
        "compare run/forecast.csv --target mean --out run",
        "retrain production/smoothcast/forecast.csv --target mean",
    ],
)
def test_no_output_replaces_what_the_command_reads(folder, compared, tmp_path, words):
    shutil.copytree(folder / "run", tmp_path / "run")
    for name in "load.csv", "parts/b.csv", "production/smoothcast/forecast.csv":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "load.csv", tmp_path / name)
    (tmp_path / "link.csv").symlink_to("load.csv")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    done = smoothcast(tmp_path, *words.split())
    assert done.returncode == 2 and "which this command reads" in done.stderr
    assert before == {file: file.read_bytes() for file in before}


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_ends_a_networks_fit_with_its_own_code(folder, tmp_path, sent, code):
    endless = [f"training.{key}" for key in ("steps=9000000", "max_epochs=9000000", "checks=1", "patience=0")]
    words = [
        "compare",
        folder / "load.csv",
        "--target=mw",
        "--models=gru",
        "--verbose",
        "workers=1",
        *endless,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "smoothcast", *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            assert any("GPU available" in line for line in process.stderr)
            time.sleep(1)
            process.send_signal(sent)
            said = process.communicate(timeout=120)[1]  # the only check is hours away
        finally:
            process.kill()
    assert process.returncode == code and "Run the same command to resume" in said


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_that_arrives_in_a_finaliser_is_not_lost(sent, code):
    program = f"""
import signal, time, weakref
from smoothcast.runtime.program import as_program
signal.signal(signal.SIGINT, signal.default_int_handler)
with as_program():
    weakref.finalize(set(), signal.raise_signal, {int(sent)})
    time.sleep(60)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == code and "Traceback" not in done.stderr


def test_help_imports_nothing_slow(folder):
    code = "import sys, smoothcast.cli; print({'numpy', 'pandas', 'torch', 'hydra'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert "smoothcast compare load.csv" in smoothcast(folder, "--help").stdout


def test_libraries_speak_only_when_asked(folder, compared):
    flags = "load.csv", "--target", "mw", "--models", "nar", "preset=quick", "--out", "loud"
    assert "GPU available" in smoothcast(folder, "compare", *flags, "--verbose").stderr
    assert "GPU" not in compared.stderr and "INFO" not in compared.stderr
    assert "Traceback" in smoothcast(folder, "inspect", "absent.csv", "-v").stderr


def test_models_are_listed_with_a_line_each(folder):
    lines = [line.split(maxsplit=1) for line in smoothcast(folder, "models").stdout.splitlines()]
    assert len(lines) == 35 and lines[-1][0] == "ensemble" and {len(line) for line in lines} == {2}


def test_update_saves_a_model_that_has_caught_up(folder, compared):
    when = pd.date_range("2022-03-01", periods=700, freq="h")
    pd.DataFrame({"when": when, "mw": seasonal_series(700, 24)}).to_csv(folder / "later.csv", index=False)
    assert "200 steps behind" in smoothcast(folder, "forecast", "run", "later.csv").stderr
    for source in "run", "updated":
        assert smoothcast(folder, "update", source, "later.csv", "--out", "updated").returncode == 0
    done = smoothcast(folder, "forecast", "updated", "later.csv")
    expected = seasonal_series(706, 24, noise=0)[-6:]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(done.stdout))["q0.5"], expected, atol=0.6)
    assert "behind" not in done.stderr
    for out in "run", "later.csv":
        refused = smoothcast(folder, "update", "run", "later.csv", "--out", out)
        assert refused.returncode == 2 and "Name a new folder" in refused.stderr


def test_the_terminal_gives_the_reports_answer(folder, compared):
    printed, page = (
        " ".join(compared.stdout.split()),
        (folder / "run/report.html").read_text(encoding="utf-8"),
    )
    for words in (
        "refitted on all the data",
        "Against seasonal naive",
        "Were its prediction intervals reliable?",
    ):
        assert words in printed and words in page
    assert "sql" not in printed.lower()


def test_another_horizon_and_more_quantiles(folder, compared):
    done = smoothcast(
        folder, "forecast", "run/models/ar", "load.csv", "--horizon", "9", "--quantiles", "0.99"
    )
    assert "not backtested" in done.stderr
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert rows["step"].tolist() == list(range(1, 10))
    assert (rows["q0.99"] > rows["q0.975"]).all()


def test_an_ascii_locale(tmp_path):
    (tmp_path / "own.csv").write_text("date,Größe,b\n2020-01-01,1,2\n2020-01-02,3,4\n", encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = smoothcast(
        tmp_path, "inspect", "own.csv", "--target", "Größe", "--tidy", env=plain, encoding="utf-8"
    )
    assert done.stdout.splitlines()[1] == "Größe,2020-01-01,1.0", done.stderr
