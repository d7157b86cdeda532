"""Real installs in empty environments, which need the network and so stay out of the tests.

`python -m benchmarks.installs [PART ...]`: `serving` runs the commands of the Dockerfile's serving target,
`plain` counts what `pip install .` brings, and `lowest` runs a comparison and a flow at the lower bounds.
"""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.runs import RESULTS, ROOT, keep

Shell = Callable[[str], str]
MODEL = ROOT / "tests/formats/8"
BOUNDED = ("dvc", "prefect", "prefect-dask", "sqlalchemy", "distributed", "optuna")


def shell(folder: Path, line: str) -> str:
    path = f"{folder}/venv/bin{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": "", "PIP_COMPILE": "false"}
    environment |= {
        "PREFECT_HOME": f"{folder}/prefect",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    }
    return subprocess.check_output(line, shell=True, cwd=folder, env=environment, text=True)


def counted(run: Shell) -> str:
    packages = len(json.loads(run("pip list --format json --exclude pip --exclude setuptools")))
    return f"{packages} packages, {int(run('du -sb venv').split()[0]) / 1e6:,.0f} MB"


def serving(run: Shell) -> str:
    stage = (ROOT / "Dockerfile").read_text().split("\nFROM ")[2]
    for line in re.findall(r"(?m)^RUN (.*)", stage):
        run(f"export PIP_CONSTRAINT=constraints.txt && {line}")
    found = counted(run)
    assert "q0.975" in run(f"smoothcast forecast '{MODEL}/models/pretrained' '{MODEL}/input.csv'")
    return found


def plain(run: Shell) -> str:
    """Without downloading anything, and without the CUDA packages that a CPU build of torch leaves out."""
    report = json.loads(run("pip install --dry-run --quiet --report - --constraint constraints.txt ."))
    names = [each["metadata"]["name"] for each in report["install"]]
    return f"{sum(not re.match('nvidia|cuda|triton', name) for name in names)} packages"


def lowest(run: Shell) -> str:
    """Whatever those versions allow is borrowed from this environment, so torch is not downloaded again."""
    own = run("python -c 'import site; print(site.getsitepackages()[0])'").strip()
    Path(own, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [
        line for own in (project["dependencies"], *project["optional-dependencies"].values()) for line in own
    ]
    bounds = dict(found.groups() for line in lines if (found := re.match(r"([\w-]+)>=([\d.]+)", line)))
    pins = [f"{name}=={bounds[name]}" for name in BOUNDED]
    run(f"pip install --quiet --editable '.[cluster,pipeline,tuning]' {' '.join(pins)}")
    run("smoothcast retrain examples/load.csv --horizon 24 --models ets")
    run("""python -c 'from flows.compare import compare; compare(["models=[ets]", "preset=quick"])'""")
    return f"A cycle and a flow pass with {', '.join(pins)}"


if __name__ == "__main__":
    parts = {"serving": "The serving image's packages", "plain": "`pip install .`", "lowest": "Lower bounds"}
    earlier = RESULTS / "installs.csv"
    rows = pd.read_csv(earlier, index_col="Install")["Measured"].to_dict() if earlier.exists() else {}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            subprocess.run(["git", "clone", "--quiet", ROOT, name], check=True)
            subprocess.run([sys.executable, "-m", "venv", f"{name}/venv"], check=True)
            rows[parts[part]] = globals()[part](partial(shell, Path(name)))
        keep("installs", pd.DataFrame(rows.items(), columns=["Install", "Measured"]))
