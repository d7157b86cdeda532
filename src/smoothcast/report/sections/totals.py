"""The totals: their forecast, and the backtest of each level."""

from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Section, Table, Text, numeric, percent
from smoothcast.report.sections.fans import ahead_figure

METHODS = {"summed": "Sum of the series' means", "alone": "Forecast on its own", "reconciled": "Reconciled"}


def section(results: Results) -> Section:
    if results.levels is None:
        return Section("totals", "Totals", [])
    elements: list[Element] = [
        Text(
            "Each total is forecast from its own history, and then reconciled with the series, so that the"
            " means in forecast.csv add up to those in totals.csv. Quantiles do not add up."
        )
    ]
    if results.totals:
        reading = "The black line is the recent total. Its forecast follows, with 80% and 95% intervals."
        elements.append(ahead_figure("The forecast of the totals", reading, results.totals, results, "Total"))
    if len(results.levels):
        rows = [
            [
                *(Cell(row.level), Cell(f"{row.count:,}", row.count), Cell(METHODS[row.method])),
                *map(numeric, (row.rmse, row.mae, row.mase, row.wql)),
                *(Cell(percent(share), numeric(share).value) for share in (row.coverage_80, row.coverage_95)),
            ]
            for row in results.levels.itertuples()
        ]
        header = ["Level", "Count", "Method", "RMSE", "MAE", "MASE", "WQL", "80% coverage", "95% coverage"]
        reading = (
            "These are scores on the test. The published forecasts are the reconciled ones, and so are the"
            " champion's on the leaderboard."
        )
        elements.append(Table("Each level on the test", reading, header, rows))
    return Section("totals", "Totals", elements)
