"""The content of a model folder of an earlier format, as today's code would have written it."""

from typing import Any

Content = dict[str, Any]


def upgraded(content: Content) -> Content:
    """In place."""
    if content["format"] < 6:
        _to_format_6(content)
    return content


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
    if sums := (content["calibration"] or {}).get("totals"):
        truth, mean, demands, horizons, prior = [*sums, 10.0][:5]  # format 3 does not store its prior
        sums[:] = demands, demands * mean / (truth or 1), demands, horizons, prior, False, True
    if content.get("sums"):
        _to_format_6(content["sums"]["model"])
