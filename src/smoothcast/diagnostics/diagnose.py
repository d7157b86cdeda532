"""From the rows known at some moment to the task that every model is given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smoothcast.data.calendar import WEEK
from smoothcast.data.panel import Floats, Ints, Panel
from smoothcast.data.prepared import Prepared
from smoothcast.data.screening import Screening
from smoothcast.data.timeline import begun
from smoothcast.data.wall_clock import WallGrid
from smoothcast.data.zeros import closed_rows
from smoothcast.diagnostics.demand import are_counts, best_season, is_sparse
from smoothcast.diagnostics.diagnosis import Diagnosis, SeasonEvidence, SeriesEvidence, Stationarity
from smoothcast.diagnostics.growth import LOG_FROM, level_power
from smoothcast.diagnostics.memory import correlogram
from smoothcast.diagnostics.relevance import copies_of_target, idle_covariates, net_of
from smoothcast.diagnostics.seasons import anchors_on_season, choose_seasons, examine
from smoothcast.diagnostics.series import (
    difference,
    is_flat,
    remove_seasons,
    standardize,
    tame_outliers,
    typical_length,
)
from smoothcast.diagnostics.settings import DiagnosticsSettings
from smoothcast.diagnostics.stationarity import MIN_RHO2, assess
from smoothcast.diagnostics.stretches import stretch_warnings
from smoothcast.diagnostics.task import Task, Tasks

ROW_BUDGET = 150_000  # shared by the sample; a longer series gives its latest rows
AMPLE_STEPS = 10_000  # of training, over all series
MIN_LOOKBACK = 8
MEMORY_LAGS = 400  # a low max_lookback must not hide the memory


def diagnose_blocks(
    prepared: Prepared, settings: DiagnosticsSettings, rolling: bool
) -> tuple[Tasks, Diagnosis]:
    """When validation opens, when the test does, and on all the rows, whose evidence is also given.
    Without `rolling` origins, the training rows decide all three."""
    moments = [*prepared.openings, prepared.panel.lengths] if rolling else [prepared.split.train] * 3
    distinct = {known.tobytes(): known for known in moments}
    found = {key: diagnose_known(prepared, known, settings) for key, known in distinct.items()}
    validation, test, final = (found[known.tobytes()] for known in moments)
    return Tasks(validation=validation.task, test=test.task, final=final.task), final


def diagnose_known(prepared: Prepared, known: Ints, settings: DiagnosticsSettings) -> Diagnosis:
    """On each series' first `known` steps."""
    summary, kept = prepared.summary, begun(known, prepared.split.train)
    panel, calendar = prepared.panel.until(known).select(kept), summary.columns.calendar
    panel, timestamps = Screening.of(panel, summary.columns, panel.lengths).panel, prepared.timestamps
    timestamps = timestamps[kept[prepared.panel.row_series]]
    change = calendar.clock_change(timestamps[panel.lengths[0] - 1]) if settings.wall_clock else 0
    if change:
        grid = WallGrid.of(panel, change)
        panel, timestamps = grid.panel, timestamps[grid.sources]
    names = summary.encoding.names(
        summary.columns.past + summary.columns.future + summary.encoding.calendar_effects
    )
    open_panel = (
        replace(panel, y=np.where(closed_rows(panel), np.nan, panel.y)) if settings.closures else panel
    )
    monthly = len(summary.encoding.calendar_effects) if calendar.duration <= WEEK else 0
    found = diagnose(open_panel, summary.horizon, calendar.seasons, settings, names, monthly)
    rows, lasting = _sample_rows(panel, calendar.seasons, settings), calendar.lasting
    task = found.task.replace(
        intraday=summary.encoding.time_features[:1] == ("day_sin",),
        ample=bool(prepared.split.train.sum() >= AMPLE_STEPS and not panel.holidays.shape[1]),
        stops_after=lasting if settings.closures else None,
        day=calendar.cycle if settings.closures and 0 < calendar.steps_in(1) == calendar.cycle > 2 else 0,
        limits=settings.limits,
        clock_change=change,
    )
    if settings.effects:
        task = _with_covariates(task, summary.encoding.given(panel), rows)
        task = task.replace(effects=bool(panel.future.shape[1] or panel.holidays.shape[1]))
    idle = [names[place] for place in (*task.idle_past, *(panel.past.shape[1] + k for k in task.idle_future))]
    sample = [(panel.ids[index], open_panel.y[span], timestamps[span]) for index, span in rows.items()]
    unusual = stretch_warnings(sample, task, lasting, calendar.steps_in(366))
    pairs = [(panel.y[span], summary.encoding.given(panel).future[span]) for span in rows.values()]
    copies = [names[panel.past.shape[1] + k] for k in copies_of_target(pairs)]
    return found.replace(task=task, idle=idle, copies=copies, warnings=(*found.warnings, *unusual))


def _with_covariates(task: Task, panel: Panel, rows: dict[int, slice]) -> Task:
    """A future covariate may act a few steps early or late. A past one must come before the target."""
    past, future = (
        idle_covariates([(standardize(panel.y[span]), x[span]) for span in rows.values()], task.seasons, lags)
        for x, lags in (
            (panel.past, range(task.horizon + task.lookback + 1)),
            (panel.future, range(-2, task.lookback + 1)),
        )
    )
    return task.replace(idle_past=past, idle_future=future)


def _sample_rows(panel: Panel, candidates: Sequence[int], settings: DiagnosticsSettings) -> dict[int, slice]:
    """The series that are tested, with the rows of each."""
    chosen = np.linspace(0, len(panel) - 1, min(len(panel), settings.max_series)).round().astype(int)
    limit = max(ROW_BUDGET // max(len(chosen), 1), 4 * max([1, *candidates, *(settings.seasons or ())]))
    return {int(index): _latest_rows(panel, index, limit) for index in chosen}


def diagnose(
    panel: Panel,
    horizon: int,
    candidates: Sequence[int],
    settings: DiagnosticsSettings,
    covariate_names: Sequence[str] = (),
    monthly: int = 0,
) -> Diagnosis:
    """Choose seasons, differences and look-back from all that a panel holds.

    `candidates` are the calendar's periods. `covariate_names` label `panel.past`, then `panel.future`.
    The last `monthly` of those are days of the month, which are taken out, or they would pass for a year.
    """
    rows = _sample_rows(panel, candidates, settings)
    levels = {index: standardize(panel.y[span]) for index, span in rows.items()}
    if monthly:
        levels = {index: net_of(y, panel.future[rows[index], -monthly:]) for index, y in levels.items()}
    sample = [tame_outliers(y) for y in levels.values() if not is_flat(y)]

    warnings: list[str] = []
    if settings.seasons is None:
        seasons = choose_seasons(sample, candidates, settings.significance)
        if settings.effects and panel.future.shape[1] and not any(season.kept for season in seasons):
            # Promotions can drown a season that the models will see once their effects are out.
            nets = (net_of(y, panel.future[rows[index]]) for index, y in levels.items())
            again = choose_seasons(
                [tame_outliers(y) for y in nets if not is_flat(y)], candidates, settings.significance
            )
            again = [season for season in again if season.source != "data"]  # a second search finds flukes
            seasons = again if any(season.kept for season in again) else seasons
    else:
        seasons, warnings = _given_seasons(sample, settings.seasons, settings.significance)
    periods = tuple(season.period for season in seasons if season.kept)
    anchored = bool(periods) and anchors_on_season(sample, periods[0])

    def adjust(y: Floats) -> Floats:
        return difference(y, periods[0]) if anchored else remove_seasons(y, periods)

    series = [
        SeriesEvidence(
            id=panel.ids[index],
            observations=int(np.isfinite(y).sum()),
            levels=assess(y, _covariates(panel, rows[index], covariate_names), settings.significance),
            adjusted=assess(adjust(y), {}, settings.significance) if periods else None,
        )
        for index, y in levels.items()
    ]
    verdicts = [one.verdict for one in series]
    voted = int(verdicts.count("unit root") > verdicts.count("stationary"))
    differences = voted if settings.differences is None else settings.differences

    stationary = [adjust(y) for y in sample] if anchored else sample
    stationary = [difference(y, 1) for y in stationary] if differences else stationary
    lags = correlogram(stationary, max(settings.max_lookback, MEMORY_LAGS), settings.significance)
    season = periods[0] if periods else 1
    length = typical_length(sample or list(levels.values()))
    wanted = max(lags.memory + differences, season, MIN_LOOKBACK)
    room = min(max(length // 3, season), max(length - 1, 1), settings.max_lookback)
    power = level_power([panel.y[span] for span in rows.values()], season)
    logged = settings.transform == "log" if settings.transform else (power or 0) > LOG_FROM
    task = Task(
        horizon=horizon,
        seasons=periods,
        lookback=settings.lookback or min(wanted, room),
        differences=differences,
        seasonal_differences=int(anchored),
        transform="log" if logged else None,
        long_season=best_season(sample, periods, horizon) if settings.long_season else None,
        sparse=is_sparse([panel.y[span] for span in rows.values()]),
        counts=are_counts([panel.y]),
    )
    return Diagnosis(
        task=task,
        warnings=(*warnings, *_warnings(series)),
        total_series=len(panel),
        series=tuple(series),
        seasons=tuple(seasons),
        correlogram=lags,
        level_power=power,
    )


def _latest_rows(panel: Panel, series: int, limit: int) -> slice:
    """At most `limit` rows of a series' history, from an observed value to its last."""
    seen = panel.starts[series] + np.flatnonzero(np.isfinite(panel.history(series)))
    return slice(seen[seen > seen[-1] - limit][0], seen[-1] + 1) if len(seen) else slice(0, 0)


def _covariates(panel: Panel, rows: slice, names: Sequence[str]) -> dict[str, Floats]:
    columns = [*panel.past[rows].T, *panel.future[rows].T]
    return {names[i] if i < len(names) else f"covariate {i + 1}": one for i, one in enumerate(columns)}


def _given_seasons(
    sample: Sequence[Floats], given: Sequence[int], significance: float
) -> tuple[list[SeasonEvidence], list[str]]:
    """The user's seasons are all kept, with a warning for each that the data does not show."""
    periods = sorted(set(given) - {1})
    evidence, warnings = [], []
    for position, period in enumerate(periods):
        finding = examine(sample, period, periods[:position], significance)
        evidence.append(finding.evidence(period, "user", kept=True))
        if not finding.real:
            fault = "does not vary over two full cycles of" if finding.strength is None else "does not show"
            warnings.append(
                f"The data {fault} a season of {period} steps. It is used as asked; "
                "leave out --season to have the seasons chosen."
            )
    return evidence, warnings


def _is_determined(tests: Stationarity) -> bool:
    """Whether the covariates leave next to nothing unexplained. An exact fit has no CADF result."""
    if tests.cadf is None:
        return bool(tests.covariates and tests.adf)
    return (tests.cadf.rho2 or 0) < MIN_RHO2


def _warnings(series: Sequence[SeriesEvidence]) -> list[str]:
    warnings = []
    determined = [one for one in series if _is_determined(one.levels)]
    if determined:
        first = determined[0]
        others = f" and {len(determined) - 1} more" if len(determined) > 1 else ""
        warnings.append(
            f"The covariates ({', '.join(first.levels.covariates)}) almost determine series "
            f"{first.id!r}{others} (rho^2 < {MIN_RHO2}), so the covariate-augmented test is set aside. "
            "Drop any covariate that is computed from the target."
        )
    return warnings
