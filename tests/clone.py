import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]


def python_path(*folders):
    """A `PYTHONPATH` that keeps the tests' `sitecustomize`."""
    return os.pathsep.join(map(str, [*folders, ROOT / "tests/startup"]))


@dataclass
class Project:
    root: Path
    environment: dict

    def call(self, *command, check=True):
        done = subprocess.run(command, cwd=self.root, env=self.environment, capture_output=True, text=True)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done.stdout if check else done

    def dvc(self, *arguments, check=True):
        return self.call(".venv/bin/dvc", *arguments, check=check)


def fresh_clone(home, **settings):
    """What a fresh clone holds, cut down to three quick models. Its .venv is not activated."""
    root = home / "a clone"
    shutil.copytree(ROOT / "src", root / "src")  # with its compiled kernels
    listed = subprocess.check_output(["git", "ls-files", "-zco", "--exclude-standard"], cwd=ROOT, text=True)
    for name in listed.split("\0"):
        if (ROOT / name).is_file() and not name.startswith("src/") and name != "dvc.lock":
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, root / name)
    (root / ".venv").symlink_to(sys.prefix)

    config = yaml.safe_load((root / "conf/config.yaml").read_text())
    small = {"model": ["naive", "seasonal_naive", "gru"], "preset": "quick"}
    config["defaults"] = [
        {group: small.get(group, choice) for group, choice in entry.items()} if entry != "_self_" else entry
        for entry in config["defaults"]
    ]
    (root / "conf/config.yaml").write_text(yaml.safe_dump(config | settings, sort_keys=False))
    quick = yaml.safe_load((root / "conf/preset/quick.yaml").read_text())
    del quick["model"]  # settings of the models that were left out
    quick["ensemble"]["repeated"] = 0
    (root / "conf/preset/quick.yaml").write_text("# @package _global_\n" + yaml.safe_dump(quick))

    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "MLFLOW", "DVC", "GIT"))}
    own = {
        "PYTHONPATH": python_path(root / "src"),
        "PREFECT_HOME": str(home / "prefect"),
        "DVC_SITE_CACHE_DIR": str(home / "dvc"),
        "DO_NOT_TRACK": "true",
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    }
    project = Project(root, inherited | own)
    project.call(sys.executable, "-m", "smoothcast.pipeline", "params")
    project.call("git", "init")
    project.call("git", "config", "user.name", "test")
    project.call("git", "config", "user.email", "test@example.invalid")
    project.call("git", "add", ".")
    project.call("git", "commit", "--no-gpg-sign", "-m", "Start")
    return project
