"""`make pretrain`: `prepare` makes a DVC workspace from `conf/pretrain.yaml`, and its one stage runs `train`.

The workspace is apart from the project's pipeline, so that `dvc repro` never starts hours of training.
"""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

import yaml

from smoothcast.config.composition import composed_values
from smoothcast.config.params import write_params
from smoothcast.config.pretraining import PretrainSettings
from smoothcast.execution.ranks import leading
from smoothcast.pipeline.locks import release_abandoned
from smoothcast.pipeline.run.folder import hash_of
from smoothcast.pretraining.run import pretrain
from smoothcast.runtime import progress
from smoothcast.runtime.extras import require
from smoothcast.runtime.imports import PACKAGE, code_digest, code_files
from smoothcast.runtime.program import as_program
from smoothcast.tracking.store import tracking_uri

CODE = "smoothcast.pretraining.run"
DVC_CONFIG = "[core]\n    no_scm = true\n    analytics = false\n    check_update = false\n"


def prepare(workspace: Path, overrides: list[str]) -> None:
    require("dvc", "Pretraining")
    settings = PretrainSettings.parse(composed_values(overrides, root="pretrain"))
    tracking = settings.tracking.replace(uri=tracking_uri(settings.tracking))  # the project's store
    values = settings.replace(tracking=tracking).model_dump(mode="json")
    stage = {
        "cmd": shlex.join([sys.executable, "-m", "smoothcast.pretraining", "train", "."]),
        "deps": [f"src/{file.relative_to(PACKAGE.parent).as_posix()}" for file in code_files(CODE)],
        "params": [key for key in values if key != "tracking"],
        "outs": [{"weights": {"persist": True}}],  # the earlier weights stay until the new ones are whole
    }
    (workspace / ".dvc").mkdir(parents=True, exist_ok=True)
    (workspace / ".dvc" / "config").write_text(DVC_CONFIG, encoding="utf-8")
    (workspace / ".dvcignore").write_text("__pycache__/\n", encoding="utf-8")
    (workspace / "dvc.yaml").write_text(yaml.safe_dump({"stages": {"pretrain": stage}}), encoding="utf-8")
    if not (workspace / "src").is_symlink():
        (workspace / "src").symlink_to(os.path.relpath(PACKAGE.parent, workspace.resolve()))
    write_params(workspace, values)
    release_abandoned(workspace)


def train(workspace: Path) -> None:
    settings = PretrainSettings.parse(yaml.safe_load((workspace / "params.yaml").read_text(encoding="utf-8")))
    checkpoints = (
        workspace / "checkpoints" / hash_of([settings.model_dump(exclude={"tracking"}), code_digest(CODE)])
    )
    with leading(settings.trainer) as leads:
        if leads:
            pretrain(settings, workspace / "weights", checkpoints / "fit")
            shutil.rmtree(checkpoints, ignore_errors=True)
            progress.note(f"The weights are in {(workspace / 'weights').resolve()}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m smoothcast.pretraining", description=__doc__)
    parser.add_argument("step", choices=("prepare", "train"))
    parser.add_argument("workspace", type=Path)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    given = parser.parse_args()
    with as_program():
        if given.step == "prepare":
            prepare(given.workspace, given.overrides)
        else:
            train(given.workspace)


if __name__ == "__main__":
    main()
