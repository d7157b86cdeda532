"""Every `sh` and `python` block of the manual, run in order in a clone.

Comparisons get `preset=quick`. Only those of the README and the tutorial start processes of their own and
log to MLflow. The others run in this process.
"""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from clone import fresh_clone, python_path
from processes import eventually, free_port

import smoothcast
from smoothcast.cli import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PLAN, DAY_AHEAD = ROOT / "docs/how-to/plan.md", ROOT / "docs/how-to/day-ahead.md"
PAGES = [
    page
    for page in [README, *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text()) and page.name != "api.md"  # test_reference.py runs its examples
]
NOT_RUN = (
    "make setup",
    "make test",
    "source .venv/bin/activate",
    "pip install",
    "srun ",
    "torchrun ",
    'make serve OVERRIDES="dataset=file dataset.path=postgresql',
)  # this suite, its PATH, test_package.py, test_ranks.py and test_production.py
SERVERS = {  # what each prints once it is ready
    "make serve": "Ready",
    "prefect worker start": "started!",
    "dask scheduler": "Scheduler at",
    "dask worker": "Registered to",
    "smoothcast serve": "Serving",
    "mlflow ui": "Uvicorn running",
    "mlflow models serve": "Uvicorn running",
}
RESULTS = {"schedule.md": "production/load/forecast.csv", "pipeline.md": "artifacts/forecast.csv"}
AFTER_LOAD = "2024-01-29 00:00:00"
PRINTS = {  # what each command must print, unless it writes a file with --out
    "compare": r"(?s)MASE.*Champion: \w+",
    "forecast": r"unique_id,.*ds,steps?,mean,|Intervals",
    "inspect": r"(?i)series|unique_id",
    "models": r"seasonal_naive",
    "rollback": r"Version \d",
    "update": r"Saved the updated",
}
QUICK = """
import functools, smoothcast
for name in "fit", "compare":
    setattr(smoothcast, name, functools.partial(getattr(smoothcast, name), overrides=["preset=quick"]))
"""


def write_options(folder):
    stock = 100 + np.random.default_rng(0).standard_normal(400).cumsum()
    pd.DataFrame({"option": np.logaddexp(0, stock - 90), "stock": stock}).to_csv(
        folder / "options.csv", index=False
    )


@contextmanager
def serving(line, ready, folder, environment):
    log = folder.parent / f"{free_port()}.log"
    with log.open("w") as out:
        process = subprocess.Popen(line, shell=True, cwd=folder, env=environment, stdout=out, stderr=out)
    try:
        eventually(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [*(parent := psutil.Process(process.pid)).children(recursive=True), parent]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        process.wait()


class Terminal:
    def __init__(self, project, stack, frugal):
        self.folder, self.stack, self.frugal = project.root, stack, frugal
        self.ports = {usual: str(free_port()) for usual in ("4200", "5000", "5001", "8000", "8786", "8787")}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        ports = {"PREFECT_PORT": self.ports["4200"], "MLFLOW_PORT": self.ports["5000"]}
        self.environment = project.environment | ports | {"PATH": path, "PYTHONUNBUFFERED": "1"}

    def call(self, command, whole=False):
        """`whole` takes the package with all its models, in place of the clone's three."""
        environment = self.environment | ({"PYTHONPATH": python_path()} if whole else {})
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout

    @contextmanager
    def here(self):
        """This process as the terminal, since a new one takes seconds to import. Gives what is printed."""
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(printed := io.StringIO()):
            patch.chdir(self.folder)
            patch.setenv("SMOOTHCAST_CONFIG_DIR", self.environment.get("SMOOTHCAST_CONFIG_DIR", ""))
            yield patch, printed

    def smoothcast(self, line):
        words = shlex.split(line)
        if self.frugal and not re.search(r"[|>$]", line):
            with self.here() as (patch, stream):
                patch.setattr(sys, "argv", words)
                main()
            printed = stream.getvalue()
        else:
            printed = self.call(["bash", "-ec", line], whole=True)
        if words[1] == "forecast" and "--out" in words:
            printed = (self.folder / words[words.index("--out") + 1]).read_bytes()
            printed = (
                " ".join(pd.ExcelFile(io.BytesIO(printed)).sheet_names)
                if ".xlsx" in words[-1]
                else printed.decode()
            )
        assert re.search(PRINTS.get(words[1], ""), printed), f"{line}\n{printed}"

    def python(self, text):
        if not self.frugal:
            return self.call([sys.executable, "-c", QUICK + text], whole=True)
        with self.here() as (patch, stream):
            for name in "fit", "compare":
                patch.setattr(smoothcast, name, getattr(smoothcast, name))  # to undo QUICK
            exec(QUICK + text, {})
        return stream.getvalue()

    def on_free_ports(self, text):
        return re.sub(r"\b(4200|500[01]|8000|878[67])\b", lambda port: self.ports[port[0]], text)

    def type(self, line):
        line = self.on_free_ports(line)
        line = re.sub(r"^make ", "make --assume-old=.venv/.installed ", typed := line)
        if line.startswith("prefect deployment run"):
            line = line.removesuffix(" --watch") + " --watch --watch-interval 1"
        line += f" --port {free_port()} --workers 1" * line.startswith("mlflow ui")
        line += " protocol.seeds=1" * ("experiment=" in line)
        line += " preset=quick" * (
            bool(re.match("smoothcast (compare|retrain)", line)) and "preset=" not in line
        )
        if self.frugal and line.startswith("smoothcast compare"):
            line += " workers=1 tracking.enabled=false" + " split.origins=0" * ("trainer=ddp" in line)
        if ready := next((ready for start, ready in SERVERS.items() if typed.startswith(start)), None):
            self.stack.enter_context(serving(line, ready, self.folder, self.environment))
        elif exported := re.fullmatch(r"export (\w+)=(.*)", line):
            name, value = exported[1], exported[2].replace("$PWD", str(self.folder))
            self.environment[name] = python_path(value) if name == "PYTHONPATH" else value
        elif line.startswith("smoothcast "):
            self.smoothcast(line)
        else:
            self.call(["bash", "-ec", line])


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """DVC and the flows train only the naive models here. tests/flows/ gives them a network."""
    return fresh_clone(tmp_path_factory.mktemp("home"), models=["naive"])


def follow(page, project):
    """What its snippets printed."""
    printed = ""
    with ExitStack() as stack:
        terminal = Terminal(project, stack, frugal=page not in (README, TUTORIAL))
        for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if title:
                (project.root / title).parent.mkdir(parents=True, exist_ok=True)
                (project.root / title).write_text(text)
            elif language == "python":
                printed += terminal.python(terminal.on_free_ports(text))
            else:
                assert language == "sh"
                for line in (line.split("  #")[0].strip() for line in text.splitlines()):
                    if line and not line.startswith(NOT_RUN):
                        terminal.type(line)
    return printed


def test_the_tutorial_ends_with_what_it_promises(project):
    without, promoted = map(int, re.findall(r"(\d+) units", follow(TUTORIAL, project)))
    assert promoted > 1.03 * without
    forecast = pd.read_csv(project.root / "sales-run/forecast.csv")
    assert list(forecast.query("mean == 0")["ds"]) == ["2024-10-03"] * 6
    published = pd.read_csv(project.root / "production/sales/forecast.csv")
    assert published[["unique_id", "ds"]].equals(forecast[["unique_id", "ds"]])
    assert (project.root / "production/sales/status.html").exists()


def test_a_planner_gets_from_order_lines_to_an_order_quantity(project):
    order = float(re.search(r"0410 +([\d.]+)", follow(PLAN, project))[1])
    changes = pd.read_excel(project.root / "adjusted.xlsx", "Adjustments", dtype={"unique_id": str})
    assert changes[["unique_id", "ds", "value"]].to_numpy().tolist() == [
        ["0410", pd.Timestamp("2024-09-29"), 600]
    ]
    # Three usual weeks of 186 and the 600, less the stock of 300, and then a safety stock.
    assert 820 < order < 1300


def test_an_analyst_gets_from_a_load_file_to_tomorrows_peak(project):
    printed = follow(DAY_AHEAD, project)
    low, high = map(int, re.search(r"2024-01-29 should lie between (\d+) and (\d+)", printed).groups())
    peaks = pd.read_csv(project.root / "examples/load.csv")["mw"].to_numpy().reshape(-1, 24).max(1)
    assert low < np.median(peaks) < high < peaks.max() + 20


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in (TUTORIAL, PLAN, DAY_AHEAD)], ids=lambda page: page.name
)
def test_its_commands_and_snippets_run(page, project):
    write_options(project.root)
    follow(page, project)
    if result := RESULTS.get(page.name):
        assert pd.read_csv(project.root / result)["ds"][0] == AFTER_LOAD
