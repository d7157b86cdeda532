"""The periods that `--over` asked for, and what a second plan changes."""

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Card, Cell, Section, Table, counted, percent, rounded, stamp

SHOWN, UNFOLDED = 200, 12
ENOUGH_PERIODS = 20  # with fewer, a coverage says little


def period_card(results: Results) -> Card | None:
    if not (tested := results.periods_tested):
        return None
    question = tested["question"]
    label = f"Intervals of the {'peaks' if question['statistic'] == 'max' else 'sums'}"
    if not tested["count"]:
        return Card(label, "Not tested", "The test holds no whole period.", True)
    text = (
        f"In the test, the 80% interval held this share of {counted(tested['count'], 'period')}, and the 95%"
        f" interval held {percent(tested['coverage_95'])}."
    )
    if "above" in tested:
        text += (
            f" They passed {question['above']:g} in {percent(tested['above'])} of cases, where the"
            " mean chance given"
            f" was {percent(tested['p_above'])}."
        )
    return Card(
        label,
        percent(tested["coverage_80"]),
        text,
        tested["count"] < ENOUGH_PERIODS or tested["coverage_80"] < 0.7,
    )


def what_if_card(results: Results) -> Card | None:
    if (rows := results.what_if) is None or not (outlook := results.outlook):
        return None
    change = rows["difference"].sum() if outlook.adds else rows["difference"].mean()
    text = "The second plan changes the first figure by this much. what_if.csv has both forecasts."
    return Card("What if", f"{'+' * bool(change > 0)}{rounded(change, outlook.decimals)}", text)


def section(results: Results) -> Section:
    if (periods := results.periods) is None or not (outlook := results.outlook):
        return Section("periods", "Periods", [])
    largest = (
        periods.groupby("unique_id")["mean"].transform("mean").sort_values(ascending=False, kind="stable")
    )
    rows = [
        [
            Cell(row["unique_id"]),
            Cell(stamp(row["ds"])),
            *(
                Cell(rounded(row[name], outlook.decimals), row[name])
                for name in ("mean", "q0.1", "q0.9", "q0.95")
            ),
            *([Cell(percent(row["p_above"]), row["p_above"])] if "p_above" in row else []),
        ]
        for row in periods.loc[largest.index[:SHOWN]].to_dict("records")
    ]
    header = [
        "Series",
        "From",
        "Mean",
        "10%",
        "90%",
        "95%",
        *["Chance above the limit"] * ("p_above" in periods),
    ]
    reading = "The percentages are quantiles. A period that has begun includes its actual values so far."
    reading += f" These are {SHOWN} of the {len(periods):,} rows in periods.csv." * (len(periods) > SHOWN)
    return Section("periods", "Periods", [Table("Each period", reading, header, rows, len(rows) > UNFOLDED)])
