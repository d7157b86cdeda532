"""Every series, the worst first."""

from smoothcast.charts.fan import FANS, fan_layout
from smoothcast.charts.parts import BLUE, INK, ORANGE, label
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Explorer, Section
from smoothcast.report.sections.effects import COLOURS
from smoothcast.runtime.files import strict

SCORES = {"volume": "Volume", "nd": "Error", "bias": "Bias", "coverage_80": "80% held", "skill": "Gain"}


def section(results: Results) -> Section:
    if not (drawings := results.drawings):
        return Section("series", "Series", [])
    scores, total = drawings.scores, len(results.series)
    labels = list(scores.loc[:, :"volume"])[:-1]
    reading = (
        "Click a row to draw its series. Volume is the sum of its test values, and the error and the"
        " bias of the means"
        " are shares of that. Gain is the share of seasonal naive's error that the champion saves."
    )
    if len(scores) < total:
        reading += (
            f" These are the largest and the worst {len(scores):,} of the {total:,} series in series.csv."
        )
    content = {
        "labels": labels,
        "scores": list(SCORES.values()),
        "rows": strict(
            scores[[*labels, *SCORES]].round(dict.fromkeys(list(SCORES)[1:], 4)).to_numpy().tolist()
        ),
        "charts": [
            chart and chart | {"effects": [[label(name), own] for name, own in chart["effects"]]}
            for chart in map(drawings.charts.get, scores["unique_id"])
        ],
        "axes": drawings.axes,
        "decimals": results.outlook.decimals if results.outlook else 2,
        "layout": fan_layout(results.samples[0].recent["ds"], "", results.data.columns.calendar),
        "colours": {
            "actual": INK,
            "test": ORANGE,
            "forecast": BLUE,
            "band": FANS[80],
            "effects": COLOURS[2:],
        },
    }
    return Section("series", "Series", [Explorer("Every series, the worst first", reading, content)])
