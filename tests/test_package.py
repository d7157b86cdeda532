"""The package as users install it, in an environment that has its dependencies but not the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pandas as pd
from clone import ROOT
from synthetic import frame_of, seasonal_series

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def test_the_wheel_holds_the_configs_and_assets(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    held = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    wanted = {f"smoothcast/{path.relative_to(ROOT)}" for path in ROOT.glob("conf/**/*.yaml")}
    wanted |= {str(path.relative_to(ROOT / "src")) for path in ROOT.glob("src/smoothcast/**/assets/**/*.*")}
    assert wanted | {"smoothcast/py.typed"} <= held
    assert not [name for name in held if "__pycache__" in name or not name.startswith("smoothcast")]


def test_make_builds_the_environment_again_only_once_its_folder_has_moved(tmp_path):
    def planned(folder):
        return subprocess.check_output(
            ["make", "-n", "-f", ROOT / "Makefile", "setup"], cwd=folder, text=True
        )

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "a clone/.venv"], check=True)
    for name in "pyproject.toml", "constraints.txt", ".venv/.installed":
        (tmp_path / "a clone" / name).touch()
    assert "pip install" not in planned(tmp_path / "a clone")
    assert "venv --clear" in planned((tmp_path / "a clone").rename(tmp_path / "moved"))


def test_an_install_from_git_compares_and_leaves_only_its_results(tmp_path):
    source, venv, work = (tmp_path / name for name in ("source", "venv", "work"))
    source.mkdir()
    git = [
        "git",
        f"--git-dir={source}/.git",
        f"--work-tree={ROOT}",
        "-c",
        "user.name=t",
        "-c",
        "user.email=t@t.invalid",
    ]
    subprocess.run(["git", "init", source], check=True)
    subprocess.run(
        [*git, "add", "src", "conf", "pyproject.toml", "README.md", "LICENSE"], cwd=ROOT, check=True
    )
    subprocess.run([*git, "commit", "--no-gpg-sign", "-qm", "Start"], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    # A path in a .pth file lends its packages, but not its own .pth files, one of which is the checkout.
    packages = next(venv.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    install = [
        "--python",
        venv / "bin/python",
        "install",
        "--ignore-installed",
        *OFFLINE,
        f"git+{source.as_uri()}",
    ]
    subprocess.run([*PIP, *install], check=True)

    work.mkdir()
    frame_of(seasonal_series(300, 24)).to_csv(work / "load.csv", index=False)
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "MLFLOW", "SMOOTHCAST"))
    }
    options = {"cwd": work, "env": environment, "text": True}
    where = "from smoothcast.config.composition import CONF; print(CONF)"
    assert Path(subprocess.check_output([venv / "bin/python", "-c", where], **options)).is_relative_to(
        packages
    )
    compare = ["compare", "load.csv", "--horizon", "6", "--models", "nar,ensemble", "preset=quick"]
    subprocess.run([venv / "bin/smoothcast", *compare], check=True, **options)
    assert {path.name for path in work.iterdir()} == {"load.csv", "smoothcast-run", "mlflow.db", "mlruns"}
    assert len(pd.read_csv(work / "smoothcast-run/forecast.csv")) == 6
    assert "Plotly.react" in (work / "smoothcast-run/report.html").read_text(encoding="utf-8")
