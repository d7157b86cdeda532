"""The Python API, on pandas frames in the `unique_id, ds, y` layout."""

import html
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from smoothcast.charts.fan import fan_chart
from smoothcast.data.keywords import Columns, with_column_keywords
from smoothcast.data.layout import Layout
from smoothcast.fitting.loop.tables import Attachment, Forecaster
from smoothcast.forecasts.prediction import unnamed
from smoothcast.planning.attached import attached, no_reference
from smoothcast.planning.workbook import workbook
from smoothcast.reading import read_source
from smoothcast.reading.frames import as_pandas, frame_of, table_of, with_ids_of
from smoothcast.report.elements import number
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file, read_json, unsynced
from smoothcast.runtime.passwords import hidden

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from smoothcast.config.schema import Config

# Overrides that say where data is, or how its file was saved.
_NOT_FOR_FRAMES = re.compile(
    r"cluster|dataset(\.(path|query|sha256|files|layout\.(sheet|member|delimiter|encoding|skip|header)))?"
)
_SHOWN: dict[str, Any] = {"index": False, "na_rep": "", "float_format": number}
Place = str | PathLike[str]


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. In a notebook it shows its answer and its leaderboard.

    Attributes:
        leaderboard: A row for each model, with its scores on the test period.
        backtest: Every test forecast of every model, with the outcome `y`.
        forecast: The champion's forecast. It is None if the future covariates end with the target.
        champion: The best model, refitted on all the data.
        totals: The forecast of the totals, or None without `totals=`.
        levels: The test scores at each level of the totals, or None without `totals=`.
        answer: The report's conclusion, in a few sentences.
        anomalies: The readings that were ignored, kept as explained, or followed as a shift.
        series: The champion's test scores in each series, the worst first.
        periods: The forecast of each period, or None without `over=` or `above=`.
        what_if: The forecast under both plans, or None without `what_if=`.
    """

    leaderboard: pd.DataFrame
    backtest: pd.DataFrame
    forecast: pd.DataFrame | None
    champion: Forecaster
    totals: pd.DataFrame | None = None
    levels: pd.DataFrame | None = None
    answer: str = ""
    anomalies: pd.DataFrame = field(default_factory=pd.DataFrame)
    _history: pd.DataFrame = field(default_factory=pd.DataFrame)
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame | None = None
    what_if: pd.DataFrame | None = None

    def plot(self, series: str | None = None) -> "Figure":
        """Draw the champion's forecast with its prediction intervals.

        Args:
            series: A `unique_id`. By default the first few series are drawn, with a menu.

        Returns:
            A plotly figure.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> smoothcast.compare(table, 24, models="ets").plot().write_html("forecast.html")
        """
        return fan_chart(self._history, self._ahead(), self.champion.context.columns.calendar, series)

    def to_excel(self, path: Place) -> None:
        """Write the workbook that a run folder has as `forecast.xlsx`.

        Args:
            path: The file to write.

        Example:
            >>> table = smoothcast.read("examples/load.csv")
            >>> smoothcast.compare(table, 24, models="ets").to_excel("forecast.xlsx")
        """
        others = {"Totals": self.totals, "Periods": self.periods, "What if": self.what_if}
        content = workbook(
            self._ahead(),
            self._history,
            self.champion.context.columns.calendar,
            others | {"Scores": self.series, "Anomalies": self.anomalies},
        )
        with atomic_file(Path(path)) as draft:
            draft.write_bytes(content)

    def _ahead(self) -> pd.DataFrame:
        if self.forecast is None:
            raise InputError(
                "There is no forecast: the future covariates end with the target."
                f" Add {self.champion.reach} rows after each series' last value, with those filled in."
            )
        return self.forecast.astype({"unique_id": "str"})

    def __repr__(self) -> str:
        title = f"Comparison(champion={self.champion.name!r}, models={len(self.leaderboard)})"
        return "\n\n".join([title, self.answer, self._board().to_string(**_SHOWN)])

    def _repr_html_(self) -> str:
        sentences = re.split(r"\n(?! )", self.answer)
        return "".join(
            [*(f"<p>{html.escape(text)}</p>" for text in sentences), self._board().to_html(**_SHOWN)]
        )

    def _board(self) -> pd.DataFrame:
        return self.leaderboard.loc[:, :"coverage_95"]


@dataclass(frozen=True, repr=False)
class PartitionedComparison:
    """What `compare_folder` returns. The forecasts stay on disk.

    Attributes:
        leaderboard: The scores over all series, or None if there was no test period.
        backtest: A folder of Parquet files with the champion's test forecasts.
        forecast: A folder of Parquet files with its forecasts.
        champion: The best model on the sample, which can forecast any of the series.
        answer: The report's conclusion, in a few sentences.
    """

    leaderboard: pd.DataFrame | None
    backtest: Path
    forecast: Path
    champion: Forecaster
    answer: str

    def __repr__(self) -> str:
        board = "" if self.leaderboard is None else self.leaderboard.to_string(**_SHOWN)
        return "\n\n".join([f"PartitionedComparison(champion={self.champion.name!r})", self.answer, board])


@with_column_keywords
def read(path: Place, *, query: str | None = None, **columns: Unpack[Columns]) -> pd.DataFrame:
    """Read data as a tidy table on a regular time grid.

    Args:
        path: A file, a folder, a glob, or the URL of a file, a bucket or a database.
        query: The SQL to run, if `path` is a database.
        **columns: The column flags as keywords, such as `target="mw"`. What is obvious is inferred.

    Returns:
        A frame with `unique_id`, `ds`, `y` and the covariates. It remembers which columns are covariates.

    Example:
        >>> table = smoothcast.read("examples/sales.csv", target="units", future="promotion")
        >>> table["unique_id"].nunique()
        6
    """
    table = read_source(fspath(path), query, Layout.parse(dict(columns)))
    if columns.get("reference") is not None and not table.schema.layout.reference:
        raise InputError(
            f"{fspath(path)} has no column {columns['reference']!r}. Give a file's reference= to compare."
        )
    progress.note(*table.notes)
    return frame_of(table)


@with_column_keywords
def compare(
    table: pd.DataFrame,
    horizon: int | None = None,
    *,
    models: str | Sequence[str] | None = None,
    test: int | None = None,
    stride: int | None = None,
    season: int | Sequence[int] | None = None,
    quantiles: float | Sequence[float] | None = None,
    gap: int | None = None,
    over: int | str | None = None,
    statistic: Literal["sum", "max"] | None = None,
    above: float | None = None,
    adjustments: Attachment = None,
    what_if: Attachment = None,
    out: Place | None = None,
    time_limit: float | None = None,
    overrides: Sequence[str] = (),
    **columns: Unpack[Columns],
) -> Comparison:
    """Backtest the models, name a champion and forecast. A model that fails is marked on the leaderboard.

    Args:
        table: A pandas, Polars or Arrow table.
        horizon: The number of steps to forecast. By default it is one season.
        models: The models' names, or `"all"`. By default the diagnostics choose them.
        test: The number of steps to hold out at the end of each series.
        stride: The number of steps between test cutoffs.
        season: The seasonal periods in steps, or 1 for none. By default they are detected.
        quantiles: Levels to add to the usual thirteen, such as 0.99.
        gap: The steps between the cutoff and the first that is forecast and scored.
        over: Also forecast periods: of so many steps, `"all"`, or such as `"MS"` or `"D"`.
        statistic: What a period is forecast by: its `"sum"`, or its peak as `"max"`.
        above: A limit. Each period gets the chance of passing it.
        adjustments: A file or a frame with a planner's changes, which give the column `adjusted`.
        what_if: A file or a frame with a second plan for the future covariates.
        out: A folder in which to keep the run. With it, the run is also recorded in MLflow.
        time_limit: The seconds that the call may take. The answer says what had to be left out.
        overrides: Any other settings, as in `["preset=quick", "seed=1"]`.
        **columns: The column flags as keywords, such as `future="promotion"` or `holidays="DE"`.
            `reference` is a column, a file or a frame.

    Returns:
        A `Comparison`.

    Example:
        >>> table = smoothcast.read("examples/load.csv")
        >>> result = smoothcast.compare(table, horizon=24, models=["ets"])
        >>> sorted(result.leaderboard["model"])
        ['ets', 'naive', 'seasonal_naive']
    """
    from smoothcast.pipeline import graph
    from smoothcast.pipeline.budget import Budget
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.pipeline.run.results import read_results
    from smoothcast.pipeline.run.scores import read_outputs
    from smoothcast.report.sections.answer import plain_text

    budget = Budget.of(time_limit)
    changes: dict[str, Any] = {
        "horizon": horizon,
        "models": models,
        "split.test": test,
        "split.stride": stride,
    }
    changes |= {"quantiles": quantiles, "gap": gap, "over": over, "statistic": statistic, "above": above}
    config, reference = _config(overrides, season, changes), columns.get("reference")
    if not isinstance(reference, str):
        columns.pop("reference", None)
    checked = table_of(table := as_pandas(table), layout := _layout(config, overrides, columns))
    given = {
        "reference": None if isinstance(reference, str) else reference,
        "adjustments": adjustments,
        "what_if": what_if,
    }
    files: dict[str, Any] = config.changed({"dataset.layout.reference": layout.reference}).attachments
    if checked.schema.layout.reference:  # a column comes before a file of its name
        files.pop("reference", None)
    elif layout.reference and "reference" not in files:
        raise InputError(
            f"{no_reference(layout.reference, checked)} To keep a file's column, give reference= to read too."
        )
    checked = attached(
        checked, files | {name: source for name, source in given.items() if source is not None}
    )

    def typed(rows: pd.DataFrame) -> pd.DataFrame:
        return with_ids_of(table, rows, checked.schema)

    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch, unsynced(out is None):
        run = Run(Path(scratch if out is None else out))
        config = graph.compare(
            run, config, "smoothcast.compare(...)", checked, "forecast" if out is None else None, budget
        )
        frames = {
            name: typed(unnamed(rows) if name == "totals" else rows)
            for name, rows in read_outputs(run).items()
        }
        results = read_results(run, config, "", samples=False)
        return Comparison(
            results.leaderboard,
            typed(pd.read_parquet(run.root / "backtest.parquet")),
            frames.get("forecast"),
            load(run.root),
            frames.get("totals"),
            results.levels,
            plain_text(results),
            typed(results.anomalies),
            checked.frame[["unique_id", "ds", "y"]],
            typed(results.series),
            frames.get("periods"),
            frames.get("what_if"),
        )


@with_column_keywords
def compare_folder(
    path: Place,
    horizon: int | None = None,
    *,
    out: Place,
    cluster: str = "local",
    models: str | Sequence[str] | None = None,
    test: int | None = None,
    stride: int | None = None,
    season: int | Sequence[int] | None = None,
    quantiles: float | Sequence[float] | None = None,
    overrides: Sequence[str] = (),
    **columns: Unpack[Columns],
) -> PartitionedComparison:
    """Compare models on a panel that is too large for one process, by sharing its series among workers.

    Args:
        path: A folder of Parquet files, here or in a bucket.
        horizon: The number of steps to forecast. By default it is one season.
        out: The run folder, which every worker must be able to write to.
        cluster: `"local"`, or the address of a Dask scheduler, such as `"tcp://HOST:8786"`.
        models: As for `compare`.
        test: As for `compare`.
        stride: As for `compare`.
        season: As for `compare`.
        quantiles: As for `compare`.
        overrides: As for `compare`.
        **columns: The column flags as keywords, such as `id=["shop", "product"]`.

    Returns:
        A `PartitionedComparison`.

    Example:
        >>> import pandas as pd
        >>> smoothcast.read("examples/load.csv").to_parquet("panel", partition_cols=["unique_id"])
        >>> result = smoothcast.compare_folder("panel", 24, out="panel-run", models="naive")
        >>> len(pd.read_parquet(result.forecast))
        24
    """
    from smoothcast.partitioned import compare as partitioned
    from smoothcast.partitioned.partitions import is_partitioned
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.pipeline.run.scores import read_panel

    changes = {"horizon": horizon, "models": models, "split.test": test, "split.stride": stride}
    config = _config(overrides, season, changes | {"quantiles": quantiles, "cluster": cluster})
    layout = config.dataset.layout.replace(**columns).model_dump(mode="json")
    source = {"dataset.path": fspath(path), "dataset.name": Path(hidden(fspath(path))).name}
    if not is_partitioned(config := config.changed(source | {"dataset.layout": layout})):
        raise InputError(f"{config.dataset.path} is not a folder of Parquet files. Use read and compare.")
    partitioned.compare(run := Run(Path(out)), config, "smoothcast.compare_folder(...)")
    panel = read_panel(own := partitioned.sample_of(run))
    answer = (own.stage("report") / "answer.txt").read_text(encoding="utf-8")
    board = panel.leaderboard if panel else None
    return PartitionedComparison(board, run.root / "backtest", run.root / "forecast", load(run.root), answer)


@with_column_keywords
def fit(
    table: pd.DataFrame,
    model: str,
    horizon: int | None = None,
    *,
    gap: int | None = None,
    season: int | Sequence[int] | None = None,
    overrides: Sequence[str] = (),
    **columns: Unpack[Columns],
) -> Forecaster:
    """Fit one model. Its intervals are calibrated on the end of the table, and it is then fitted on all rows.

    Args:
        table: A pandas, Polars or Arrow table.
        model: A name that `smoothcast models` lists.
        horizon: The number of steps to forecast. By default it is one season.
        gap: The steps between the cutoff and the first that is forecast.
        season: The seasonal periods in steps, or 1 for none. By default they are detected.
        overrides: Any other settings, as in `["model.gru.units=32"]`.
        **columns: The column flags as keywords, such as `future="promotion"`.

    Returns:
        A `Forecaster`.

    Example:
        >>> smoothcast.fit(smoothcast.read("examples/load.csv"), "ets", horizon=24)
        Forecaster('ets', horizon=24)
    """
    from smoothcast.fitting.fit import fit_one
    from smoothcast.reading.frames import kept_rows

    config = _config(["split.test=0", *_listed(overrides)], season, {"horizon": horizon, "gap": gap})
    keys = _keys(overrides)
    for key in {"quantiles", "over", "statistic", "above", "adjustments", "what_if"}.intersection(keys):
        raise InputError(f"The override {key}= cannot apply to fit. Give {key}= to predict.")
    if "models" in keys and model != "ensemble":
        raise InputError(
            f"The override models= cannot apply to a fit of {model}. It names an ensemble's members."
        )
    config = config.changed({"models": [*config.selected, model] if "models" in keys else [model]})
    checked = table_of(table, _layout(config, overrides, columns))
    return fit_one(kept_rows(checked, config.dataset.rows), config, model)


def load(source: Place) -> Forecaster:
    """Load a saved model. No code from its folder is run.

    Args:
        source: A model folder, a run folder, which gives its champion, or an MLflow `models:/` URI.

    Returns:
        A `Forecaster`.

    Example:
        >>> smoothcast.fit(smoothcast.read("examples/load.csv"), "ets", horizon=24).save("load-model")
        >>> smoothcast.load("load-model").horizon
        24
    """
    if str(source).startswith("models:"):
        from smoothcast.tracking.registry import load_uri

        return load_uri(str(source))
    folder = Path(source)
    if (folder / "run.json").is_file():
        try:
            folder = folder / "models" / Path(read_json(folder / "run.json")["champion"]).name
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder / 'run.json'} is damaged. Name a folder under {folder / 'models'}."
            ) from None
    return Forecaster.load(folder)


def _layout(config: "Config", overrides: Sequence[str], columns: Mapping[str, Any]) -> Layout:
    """Keywords, over the overrides of `dataset.layout`. Of an experiment's layout, only what suits any
    frame."""
    keys, layout = _keys(overrides), config.dataset.layout
    for key, word in zip(keys, _listed(overrides), strict=True):
        if _NOT_FOR_FRAMES.fullmatch(key) and word != "dataset=file":
            raise InputError(
                f"The override {key}= cannot apply to a table in memory. Drop it, or use it in read."
            )
    named = {key.removeprefix("dataset.layout.") for key in keys}
    general = {"holidays", "as_of", "ignore", "totals", "outliers"}
    given = layout.model_dump(include=None if "dataset.layout" in keys else general, exclude_defaults=True)
    return Layout.parse({**given, **layout.model_dump(include=named), **columns})


def _keys(overrides: Sequence[str]) -> list[str]:
    return [word.partition("=")[0].lstrip("+") for word in _listed(overrides)]


def _listed(overrides: Sequence[str]) -> list[str]:
    return [overrides] if isinstance(overrides, str) else list(overrides)


def _config(
    overrides: Sequence[str], season: int | Sequence[int] | None, changes: dict[str, Any]
) -> "Config":
    from smoothcast.config.composition import compose

    seasons = season if season is None or isinstance(season, Sequence) else [season]
    described = {
        "dataset.name": "table",
        "dataset.path": "a pandas DataFrame",
        "diagnostics.seasons": seasons,
    }
    return compose([*_listed(overrides), "dataset=file"]).changed(changes | described)
