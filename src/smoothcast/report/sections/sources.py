"""What was read and repaired, and what it takes to run this again."""

import yaml

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Code, Facts, Notes, Section, counted, stamp
from smoothcast.runtime.passwords import without_passwords


def data_section(results: Results) -> Section:
    data, source = results.data, results.data.dataset
    columns, steps = data.columns, sum(data.split_steps.values())
    facts = {
        "Data": without_passwords(source.about or source.path or source.name) if source else "A pandas table",
        "Query": source.query or "" if source else "",
        "Target": ", ".join(columns.layout.target[:12])
        + (", ..." if len(columns.layout.target) > 12 else ""),
        "Size": f"{data.series:,} series, {counted(steps, 'step')}, {data.missing:,} missing",
        "Time": f"{stamp(data.first)} to {stamp(data.last)}, {columns.calendar.describe()}",
        "Steps": ", ".join(f"{size:,} {part}" for part, size in data.split_steps.items()),
        "Past covariates": ", ".join(columns.past),
        "Future covariates": ", ".join(columns.future),
        "Static covariates": ", ".join(columns.static),
        "Credit": source.credit if source else "",
        "Licence": source.licence if source else "",
    }
    return Section("data", "Data", [Facts(facts), Notes("Inferred and repaired", list(data.notes))])


def provenance_section(results: Results) -> Section:
    origin = results.provenance
    facts = {
        "Hash of the download": origin.hashes.get("download", ""),
        "Hash of the data as read": origin.hashes["normalize"],
        "Git commit": origin.commit or "",
        "Version": f"smoothcast {origin.version}",
    }
    config = Code("Configuration", yaml.safe_dump(origin.config, sort_keys=False, allow_unicode=True), True)
    return Section("reproduce", "Reproduce", [Code("Command", origin.command), Facts(facts), config])
