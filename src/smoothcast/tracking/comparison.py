"""What the runs of a comparison hold. Every model gets the same keys, so that the UI can compare them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from smoothcast.evaluation.results import Results
from smoothcast.tracking.entries import Entry, Points, finite, flat, key_of, opening_entry


def comparison_entry(results: Results, files: list[Path]) -> Entry:
    """It carries the champion's scores, so that comparisons can be compared in turn."""
    champion, opening = results.choice.name, opening_entry(results.data.name, results.provenance.command)
    return replace(
        opening,
        params=_params(results),
        tags=_tags(results) | opening.tags | {"champion": champion, "reason": results.choice.reason},
        metrics=_scores(results, champion) | _panel_scores(results, champion),
        files={path.name: str(path.resolve()) for path in files},
        data=_data(results),
        children=tuple(_model_entry(results, name) for name in results.models),
    )


def _model_entry(results: Results, name: str) -> Entry:
    model, row = results.models[name], results.leaderboard.set_index("model").loc[name]
    own = {"model": {"name": name, **model.settings}, "chosen": model.chosen}
    outcome = {key: str(row[key]) for key in ("status", "reason")}
    flags = {key: str(row[key]).lower() for key in ("champion", "baseline")}
    curves = {f"curve/{key_of(key)}": finite(points) for key, points in model.curves.items()}
    curves |= _by_step(results, name) | _bands(results, name)
    return Entry(
        name=name,
        params=_params(results) | flat(own),
        tags=_tags(results) | {"kind": "model", "notes": " ".join(model.notes)} | outcome | flags,
        metrics=_scores(results, name) | _panel_scores(results, name) | curves
        if row["status"] == "ok"
        else {},
        files={key: str(path.resolve()) for key, path in model.files.items()},
        data=_data(results),
        seconds=float(row[["fit_seconds", "forecast_seconds"]].astype(float).sum()),
        children=tuple(_trial_entries(results, name)),
        status="FAILED" if row["status"] == "failed" else "FINISHED",
    )


def _trial_entries(results: Results, name: str) -> list[Entry]:
    return [
        Entry(
            name=f"{name} trial {number}",
            params=flat({"model": {"name": name, **trial.settings}}),
            tags=_tags(results) | {"kind": "trial", "outcome": trial.outcome},
            metrics={"fold_loss": finite(enumerate(trial.losses, 1)), "cv_loss": finite([(0, trial.loss)])},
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


def _data(results: Results) -> dict[str, str]:
    dataset, digest = results.data.dataset, results.provenance.hashes["normalize"]
    return {
        "name": results.data.name,
        "digest": digest,
        "source": (dataset and dataset.path) or results.data.name,
    }


def _tags(results: Results) -> dict[str, str]:
    source = results.provenance
    tags = {"mlflow.source.name": source.command, "smoothcast.version": source.version}
    return tags | ({"mlflow.source.git.commit": source.commit} if source.commit else {})


def _scores(results: Results, name: str) -> dict[str, Points]:
    row = results.leaderboard.set_index("model").select_dtypes("number").loc[name]
    return {key_of(column): finite([(0, value)]) for column, value in row.items()}


def _panel_scores(results: Results, name: str) -> dict[str, Points]:
    if not results.panel or (board := results.panel.scored) is None:
        return {}
    own = board[board["model"] == name].select_dtypes("number")
    return {f"panel/{column}": finite(enumerate(own[column])) for column in own}


def _by_step(results: Results, name: str) -> dict[str, Points]:
    steps = results.steps[results.steps["model"] == name].set_index("step").select_dtypes("number")
    return {f"by_step/{key_of(column)}": finite(steps[column].items()) for column in steps}


def _bands(results: Results, name: str) -> dict[str, Points]:
    curves = results.bands[results.bands["model"] == name].set_index("x").groupby(["intervals", "curve"])
    return {
        f"bands/{'raw_' if intervals == 'raw' else ''}{curve}": finite(rows["value"].items())
        for (intervals, curve), rows in curves
    }
