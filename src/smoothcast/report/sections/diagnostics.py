"""The evidence for the seasons, the differencing and the look-back."""

from smoothcast.charts.parts import BLUE, GREY, axis, layout, rule, values, whole_axis
from smoothcast.diagnostics.diagnosis import Correlogram, Diagnosis, UnitRootTest
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Figure, Notes, Section, Table, Text, numeric, p_value


def section(results: Results) -> Section:
    diagnosis = results.diagnosis
    elements: list[Element] = [
        Text(" ".join(diagnosis.summary())),
        Notes("Warnings", list(diagnosis.warnings), "warning"),
        _unit_roots(diagnosis),
    ]
    if diagnosis.seasons:
        elements.append(_seasons(diagnosis))
    if diagnosis.correlogram.pacf:
        elements.append(_pacf(diagnosis.correlogram))
    return Section("diagnostics", "Diagnostics", elements)


def _unit_roots(diagnosis: Diagnosis) -> Table:
    rows = [
        [
            Cell(series.id),
            Cell(form),
            *map(_test, (tests.adf, tests.kpss, tests.cadf)),
            Cell(tests.verdict, tag="tests disagree" if tests.disagreement else ""),
        ]
        for series in diagnosis.series
        for form, tests in (("as it is", series.levels), ("net of seasons", series.adjusted))
        if tests
    ]
    reading = (
        "Each cell gives a test statistic and its p-value. A small p-value is evidence of stationarity in the"
        " augmented Dickey-Fuller test (ADF) and in its version with covariates (CADF). It is evidence"
        " against stationarity in the KPSS test, whose p-values only run from 0.01 to 0.1. If both tests"
        " reject, an ADF test on the means of blocks of values decides."
    )
    header = ["Series", "Tested", "ADF", "KPSS", "CADF", "Verdict"]
    return Table("Unit-root tests", reading, header, rows, folded=len(rows) > 8)


def _test(test: UnitRootTest | None) -> Cell:
    return (
        Cell(f"{test.statistic:.2f} (p {p_value(test.p_value).text})", test.p_value)
        if test
        else numeric(None)
    )


def _seasons(diagnosis: Diagnosis) -> Table:
    rows = [
        [
            Cell(f"{season.period:,} steps", season.period),
            Cell(season.source),
            numeric(season.strength, 2),
            p_value(season.p_value),
            numeric(None) if season.share is None else Cell(f"{season.share:.0%}", season.share),
            Cell("yes" if season.kept else "no"),
        ]
        for season in diagnosis.seasons
    ]
    reading = "Strength is the share of variance that a season explains, net of trend and shorter seasons."
    header = ["Period", "Proposed by", "Strength", "p-value", "Series with it", "Used"]
    return Table("Seasons", reading, header, rows)


def _pacf(correlogram: Correlogram) -> Figure:
    pacf, band = correlogram.pacf, correlogram.band
    bars = {
        "type": "bar",
        "name": "PACF",
        "x": list(range(1, len(pacf) + 1)),
        "y": values(pacf),
        "marker": {"color": [BLUE if band and abs(value) > band else GREY for value in pacf]},
    }
    limits = [rule(band), rule(-band)] if band else []
    frame = layout(whole_axis("Lag", len(pacf)), axis("Partial autocorrelation"), shapes=limits)
    reading = (
        "A bar beyond the dotted lines marks a significant lag, which carries information that the shorter"
        " lags do not. The series is differenced first, if the tests call for that."
    )
    return Figure("Memory", reading, [bars], frame)
