"""What `smoothcast inspect` reports."""

from typing import Any

import pandas as pd

from smoothcast.data.layout import COVARIATE_ROLES
from smoothcast.data.prepared import prepare
from smoothcast.data.screening import Screening
from smoothcast.data.screening.listing import anomalies, screening_notes
from smoothcast.data.splits import SplitSettings
from smoothcast.data.table import Table
from smoothcast.diagnostics.diagnose import diagnose_known
from smoothcast.diagnostics.settings import DiagnosticsSettings


def findings(table: Table, horizon: int | None, seasons: list[int] | None) -> dict[str, Any]:
    """The diagnostics are those that `compare` would give the model that it ships: from all the rows."""
    prepared = prepare(table, horizon, SplitSettings())
    diagnosis = diagnose_known(
        prepared, prepared.panel.lengths, DiagnosticsSettings.parse({"seasons": seasons})
    )
    panel, timestamps, y = prepared.panel, prepared.timestamps, pd.Series(prepared.panel.y)
    screening = Screening.of(panel, table.schema, panel.lengths)
    found = anomalies(screening, timestamps, 0 * panel.lengths)
    return {
        "series": len(panel),
        "ids": panel.ids,
        "rows": int(panel.lengths.sum()),
        "missing": int(panel.lengths.sum() - y.count()),
        "shortest": int(panel.lengths.min()),
        "longest": int(panel.lengths.max()),
        "first": str(timestamps[panel.starts].min()),
        "last": str(timestamps[panel.starts + panel.lengths - 1].max()),
        "least": float(y.min()),
        "most": float(y.max()),
        "calendar": table.schema.calendar.describe(),
        "columns": table.schema.model_dump(mode="json"),
        "notes": [*prepared.summary.notes, *screening_notes(screening, found), *diagnosis.leak_warnings()],
        "summary": diagnosis.summary(),
        "diagnostics": diagnosis.model_dump(mode="json"),
    }


def findings_text(found: dict[str, Any]) -> str:
    ids = ", ".join(found["ids"][:5]) + (", ..." if found["series"] > 5 else "")
    lengths = sorted({found["shortest"], found["longest"]})
    facts = {
        "Series": f"{found['series']:,} ({ids})",
        "Steps": " to ".join(f"{length:,}" for length in lengths) + f", {found['missing']:,} values missing",
        "Time": f"{found['first']} to {found['last']}, {found['calendar']}",
        "Values": f"{found['least']:.6g} to {found['most']:.6g}",
    } | {role.title(): ", ".join(found["columns"][role]) for role in COVARIATE_ROLES}
    lines = [f"{name:8}{fact}" for name, fact in facts.items() if fact]
    sections = {"Read": found["notes"], "Diagnosis": [*found["summary"], *found["diagnostics"]["warnings"]]}
    for title, sentences in sections.items():
        lines += ["", title, *(f"- {sentence}" for sentence in sentences)] if sentences else []
    return "\n".join(lines)
