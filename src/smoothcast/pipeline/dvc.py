"""`dvc.yaml`, written from the stage graph."""

from pathlib import Path
from typing import Any

import yaml

from smoothcast.config.composition import composed_values
from smoothcast.config.params import write_params
from smoothcast.config.schema import FROM_DATASET
from smoothcast.pipeline.code import CODE, hash_file
from smoothcast.pipeline.graph import GRAPH
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.walk import Graph, Stage
from smoothcast.runtime.files import atomic_file

HEADER = """\
# `make params` writes this from src/smoothcast/pipeline/graph.py. Do not edit it.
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


def write_project(folder: Path) -> None:
    """`params.yaml` and `dvc.yaml`."""
    write_params(folder, composed_values())
    with atomic_file(folder / "dvc.yaml") as draft:
        draft.write_text(dvc_yaml(GRAPH), encoding="utf-8")


def dvc_yaml(graph: Graph) -> str:
    code = {"cmd": f"${{stage}} {CODE}", "deps": ["src/smoothcast"], "outs": [f"artifacts/stages/{CODE}"]}
    stages = {CODE: code} | {stage.name: _entry(stage) for stage in graph.stages}
    content = {"vars": [{"stage": COMMAND}], "stages": stages}
    return HEADER + yaml.safe_dump(content | {"plots": PLOTS}, sort_keys=False, width=110)


def _entry(stage: Stage) -> dict[str, Any]:
    """DVC has no optional outputs, so a stage's optional files are listed only as part of its folder."""
    folder = f"artifacts/stages/{stage.name}"
    shown = [f"artifacts/{name}" for name in (*stage.publishes, *stage.places)]
    inputs = [f"artifacts/stages/{name}" for name in stage.inputs] or ["${dataset.depends}"]
    return {
        "cmd": f"${{stage}} {stage.name}" + (" --owner=$PPID" if stage.per_model else ""),
        "deps": [*inputs, hash_file(Run(Path("artifacts")), stage.name).as_posix()],
        "params": _params(stage),
        # With `persist`, DVC neither deletes finished models nor restores a report from its run cache.
        "outs": [
            {folder: {"persist": True}} if stage.always or stage.per_model else folder,
            *(name for name in shown if name != METRICS),
        ],
    } | ({"metrics": [METRICS]} if METRICS in shown else {})


def _params(stage: Stage) -> list[str]:
    """`params.yaml` is composed but not resolved, so a key comes with the data set's key that it may take."""
    keys = [*stage.settings]
    keys += [source for key, source in FROM_DATASET.items() if {key, key.split(".")[0]} & {*stage.settings}]
    return keys
