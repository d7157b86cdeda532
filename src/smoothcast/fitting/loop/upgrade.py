"""A model folder of an earlier format, as today's code would have written it. No other code knows of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.timeline import stamps
from smoothcast.evaluation.scores import RATIOS
from smoothcast.fitting.loop.forecaster import F
from smoothcast.fitting.loop.record import SeriesRecord
from smoothcast.models.store import Arrays, Content, prefixed, under

# By kind, how a model behaved that was stored before these settings existed.
FORMER_SETTINGS: dict[str, Content] = {"closed_system": {"origin_steps": 0}, "tagi": {"own_draws": False}}


def upgraded(content: Content, arrays: Arrays) -> tuple[Content, Arrays]:
    """`content` is changed in place."""
    if content["format"] < 6:
        _to_format_6(content)
    number = content["format"]
    content, arrays = _to_format_7(content, arrays) if number < 7 else (content, arrays)
    if number < 9:
        _to_format_9(content)
    return content, arrays


def _to_format_9(content: Content) -> None:
    """Young series were forecast from their own history alone, and only sparse series' means were mended."""
    content["context"]["hands_over"] = False
    if content["calibration"]:
        content["calibration"]["upside"] = None
    if content["totals"]:
        _to_format_9(content["totals"]["model"])


def upgraded_version(number: int, model: F, lineage: Content) -> tuple[F, Content]:
    """Of a registered model. Its lineage kept scores without their sums, and knows the rows that a model of
    format 1 has seen."""
    if not model.record.series:
        read, ends = pd.Timestamp if model.context.columns.calendar.dated else int, lineage["fitted_through"]
        series = {
            name: SeriesRecord(int(stamps(pd.Index([read(end)]))[0]), 0, 0, 0, 0)
            for name, end in ends.items()
        }
        known = {key: lineage["config"][key] for key in ("seed", "training")}
        model = replace(model, record=model.record.replace(series=series, **known))
    sums = {}
    if "score_sums" not in lineage and (count := lineage.get("values_scored")):
        scores = pd.Series(lineage["since_fit"], dtype=float)
        scores["rmse"] **= 2
        sums = {
            "values": count,
            "series": count,
            "size": count * scores["mae"] / scores["nd"] if scores["nd"] > 0 else 0,
        }
        scores = scores.reindex(list(RATIOS)).fillna(0)
        sums |= {top: scores[name] * sums[bottom] for name, (top, bottom) in RATIOS.items()}
        sums["percentage"] = scores["mape"] * count
    sums = lineage.get("score_sums", sums)
    return model, {"chosen_in": number} | lineage | {"score_sums": sums and {"excess": 0.0} | sums}


def _to_format_6(content: Content) -> None:
    """Fits were not screened, rows were merged by a rule that nobody had named, and the means' bias was
    summed in the data's units."""
    columns, encoding = content["context"]["columns"], content["context"]["encoding"]
    content["context"]["unscreened"] = True
    encoding["holiday_dates"] = [[] for _ in encoding.get("holidays", ())]
    layout, kind = columns["layout"], columns["calendar"]["kind"]
    counted = layout.get("start") or layout.get("meta_rows")
    resampled = layout.get("freq") and kind not in ("steps", "sessions") and not counted
    if layout.get("duplicates") == "sum":
        layout["absent"] = layout.get("absent") or "missing"
    layout["duplicates"] = layout.get("duplicates") or ("mean" if resampled else "same")
    if calibration := content["calibration"]:
        content["calibration"] = {"prior": 0.0, "horizons": 0.0, "totals": None, "whole": False} | calibration
        if sums := calibration.get("totals"):
            truth, mean, demands, horizons, prior = [*sums, 10.0][:5]  # format 3 does not store its prior
            sums[:] = demands, demands * mean / (truth or 1), demands, horizons, prior, False, True
    if content.get("sums"):
        _to_format_6(content["sums"]["model"])


def _to_format_7(old: Content, arrays: Arrays) -> tuple[Content, Arrays]:
    """An ensemble kept its members and weights in its state, and totals were always reconciled in full.
    Format 1 has no record, so all rows are new to it, and its ensemble's weights become the prior."""
    record, state = old.get("experience") or {}, old["state"]
    calibration = prefixed("calibration.", under("calibration.", arrays))
    own = {name: array for name, array in arrays.items() if not name.startswith(("sums.", "calibration."))}
    if old["recipe"]["kind"] != "ensemble":
        state, own = {"members": [old], "ids": []}, prefixed("member0.", own) | {"weights": np.ones((1, 1))}
    names, table = np.array([each["name"] for each in state["members"]]), own.pop("weights")
    fits = record.pop("fits", None) or [(name, 0, {}) for name in names]
    members = [
        {"name": each["name"], "state": each["state"], "repeat": repeat, "chosen": chosen}
        | {"spec": FORMER_SETTINGS.get(each["recipe"]["kind"], {}) | each["recipe"]}
        | {"task": each.get("task", old["context"]["task"])}
        for each, (_, repeat, chosen) in zip(state["members"], fits, strict=True)
    ]
    prior = np.array([table[-1, names == name].sum() for name in dict.fromkeys(names)])
    none = {
        "prior": prior,
        "losses": np.zeros((len(table) - 1, len(prior))),
        "horizons": np.zeros(len(table) - 1),
    }
    losses = under("tally.", own)
    weights = {"ids": state["ids"], "metric": record.pop("metric", "sql"), "guarded": bool(losses)}
    weights["most"] = old["recipe"].get("most_members", 8)
    new = {name: array for name, array in own.items() if name.startswith("member")} | calibration
    new |= prefixed("weights.", {"table": table} | (losses or none))
    if totals := old.get("sums"):
        totals["model"], of_totals = _to_format_7(totals["model"], under("sums.", arrays))
        totals, new = (
            totals | {"strength": 1.0},
            new | prefixed("totals.", of_totals | {"errors": arrays["sums.errors"]}),
        )
    spec = FORMER_SETTINGS.get(old["recipe"]["kind"], {}) | old["recipe"]
    kept = {key: old[key] for key in ("name", "context", "calibration")}
    return kept | {
        "spec": spec,
        "members": members,
        "weights": weights,
        "record": record,
        "totals": totals,
    }, new
