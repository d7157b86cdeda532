"""`dvc.yaml`, written from the stage graph."""

from pathlib import Path
from typing import Any

import yaml

from smoothcast.config.schema import FROM_DATASET
from smoothcast.pipeline.walk import Graph, Stage
from smoothcast.runtime.imports import PACKAGE, code_files

HEADER = """\
# `make params` writes this from src/smoothcast/pipeline/graph.py and the stages' imports. Do not edit it.
# Stages read params.yaml themselves, so that no setting passes through a shell.
"""
COMMAND = 'env PATH="$DVC_ROOT/.venv/bin:$PATH" python -m smoothcast.pipeline'
METRICS = "artifacts/metrics.json"
PLOTS = [
    {
        "Error by step": {
            "x": "step",
            "y": {"artifacts/stages/backtest/steps.csv": "mae"},
            "template": ".dvc/plots/by_model.json",
        }
    },
    {
        "Leaderboard": {
            "template": "bar_horizontal_sorted",
            "x": "mase",
            "y": {"artifacts/leaderboard.csv": "model"},
        }
    },
]


def dvc_yaml(graph: Graph) -> str:
    content = {"vars": [{"stage": COMMAND}], "stages": {stage.name: _entry(stage) for stage in graph.stages}}
    return HEADER + yaml.safe_dump(content | {"plots": PLOTS}, sort_keys=False, width=110)


def _entry(stage: Stage) -> dict[str, Any]:
    """DVC has no optional outputs, so a stage's optional files are listed only as part of its folder."""
    folder = f"artifacts/stages/{stage.name}" + "/${key}" * stage.per_model
    shown = [f"artifacts/{name}" for name in (*stage.publishes, *stage.places)]
    inputs = [f"artifacts/stages/{name}" for name in stage.inputs] or ["${dataset.depends}"]
    entry = {
        "cmd": f"${{stage}} {stage.name}" + " ${key}" * stage.per_model,
        "deps": [*inputs, *code_deps(stage.module)],
        "params": _params(stage),
        # `persist` keeps a stage out of DVC's run cache, so that going back to earlier settings runs it.
        "outs": [
            {folder: {"persist": True}} if stage.always else folder,
            *(name for name in shown if name != METRICS),
        ],
    } | ({"metrics": [METRICS]} if METRICS in shown else {})
    return {"foreach": "${model}", "do": entry} if stage.per_model else entry


def _params(stage: Stage) -> list[str]:
    """`params.yaml` is composed but not resolved, so a key comes with the data set's key that it may take."""
    keys = [*stage.settings]
    keys += [source for key, source in FROM_DATASET.items() if {key, key.split(".")[0]} & {*stage.settings}]
    return ["model.${key}" if key == "model" and stage.per_model else key for key in keys] + [
        "models"
    ] * stage.per_model


def code_deps(module: str) -> list[str]:
    """From the project's folder. A package that the module imports whole is named as a folder."""
    files = set(code_files(module))
    packages = {file.parent for file in files} - {PACKAGE}
    whole = {folder for folder in packages if files.issuperset(folder.rglob("*.py"))}

    def outermost(file: Path) -> Path:
        return next((folder for folder in reversed(file.parents) if folder in whole), file)

    return sorted({f"src/smoothcast/{outermost(file).relative_to(PACKAGE).as_posix()}" for file in files})
