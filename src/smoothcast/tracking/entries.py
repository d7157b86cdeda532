"""What each MLflow run holds. Every model gets the same keys, so that the UI can compare them."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from smoothcast.evaluation.results import Results

Points = list[tuple[int, float]]  # (step, value)


@dataclass(frozen=True)
class Entry:
    name: str
    params: dict[str, str]
    tags: dict[str, str]
    metrics: dict[str, Points]
    files: dict[str, Path] = field(default_factory=dict)
    status: str = "FINISHED"


def comparison_entry(results: Results, files: list[Path]) -> Entry:
    """It carries the champion's scores, so that comparisons can be compared in turn."""
    champion = results.choice.name
    return Entry(
        name=f"compare {results.data.name}"[:200],
        params=_params(results),
        tags=_tags(results) | {"kind": "comparison", "champion": champion, "reason": results.choice.reason},
        metrics=_scores(results, champion),
        files={path.name: path for path in files},
    )


def model_entry(results: Results, name: str) -> Entry:
    model, row = results.models[name], results.leaderboard.set_index("model").loc[name]
    own = {"model": {"name": name, **model.settings}, "chosen": model.chosen}
    outcome = {key: str(row[key]) for key in ("status", "reason")}
    flags = {key: str(row[key]).lower() for key in ("champion", "baseline")}
    curves = {f"curve/{_key(key)}": _finite(points) for key, points in model.curves.items()}
    curves |= _by_step(results, name) | _bands(results, name)
    return Entry(
        name=name,
        params=_params(results) | flat(own),
        tags=_tags(results) | {"kind": "model", "notes": " ".join(model.notes)} | outcome | flags,
        metrics=_scores(results, name) | curves if row["status"] == "ok" else {},
        files=model.files,
        status="FAILED" if row["status"] == "failed" else "FINISHED",
    )


def trial_entries(results: Results, name: str) -> list[Entry]:
    return [
        Entry(
            name=f"{name} trial {number}",
            params=flat({"model": {"name": name, **trial.settings}}),
            tags=_tags(results) | {"kind": "trial", "outcome": trial.outcome},
            metrics={"fold_loss": _finite(enumerate(trial.losses, 1)), "cv_loss": _finite([(0, trial.loss)])},
            status="FAILED" if trial.outcome == "failed" else "FINISHED",
        )
        for number, trial in enumerate(results.models[name].trials, 1)
    ]


def _params(results: Results) -> dict[str, str]:
    apart = ("model", "network", "tracking", "protocol")  # a model's run has its own settings in full
    shared = {key: value for key, value in results.provenance.config.items() if key not in apart}
    data: dict[str, Any] = {f"{stage}_hash": digest for stage, digest in results.provenance.hashes.items()}
    data |= {"name": results.data.name, "series": results.data.series, "steps": results.data.split_steps}
    found = {"horizon": results.horizon, "task": results.diagnosis.task.model_dump(mode="json"), "data": data}
    return flat(shared | found)


def _tags(results: Results) -> dict[str, str]:
    source = results.provenance
    tags = {"mlflow.source.name": source.command, "smoothcast.version": source.version}
    return tags | ({"mlflow.source.git.commit": source.commit} if source.commit else {})


def _scores(results: Results, name: str) -> dict[str, Points]:
    row = results.leaderboard.set_index("model").select_dtypes("number").loc[name]
    return {_key(column): _finite([(0, value)]) for column, value in row.items()}


def _by_step(results: Results, name: str) -> dict[str, Points]:
    steps = results.steps[results.steps["model"] == name].set_index("step").select_dtypes("number")
    return {f"by_step/{_key(column)}": _finite(steps[column].items()) for column in steps}


def _bands(results: Results, name: str) -> dict[str, Points]:
    curves = results.bands[results.bands["model"] == name].set_index("x").groupby(["intervals", "curve"])
    return {
        f"bands/{'raw_' * (intervals == 'raw')}{curve}": _finite(rows["value"].items())
        for (intervals, curve), rows in curves
    }


def _finite(points: Any) -> Points:
    return [(int(step), float(value)) for step, value in points if value is not None and math.isfinite(value)]


def flat(values: dict[str, Any], prefix: str = "") -> dict[str, str]:
    params: dict[str, str] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            params |= flat(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            params[_key(f"{prefix}{key}")] = text
    return params


def _key(name: Any) -> str:
    return re.sub(r"[^\w.-]", "_", str(name))[:200]
