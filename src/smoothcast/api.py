"""The Python API, on pandas frames in the `unique_id, ds, y` layout."""

import html
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from smoothcast.charts.fan import fan_chart
from smoothcast.data.frames import frame_of, table_of
from smoothcast.data.layout import Layout
from smoothcast.data.reading import read_source
from smoothcast.fitting.forecaster import Forecaster
from smoothcast.fitting.outlook import unnamed
from smoothcast.report.elements import number
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, unsynced
from smoothcast.runtime.passwords import hidden

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from smoothcast.config.schema import Config

_SHOWN: dict[str, Any] = {"index": False, "na_rep": "", "float_format": number}
Place = str | PathLike[str]


@dataclass(frozen=True, repr=False)
class Comparison:
    """The tables of a run folder, and its champion refitted on all the data."""

    leaderboard: pd.DataFrame
    backtest: pd.DataFrame
    forecast: pd.DataFrame | None  # None if future covariates end with the target
    champion: Forecaster
    totals: pd.DataFrame | None = None  # these two are None without `totals=`
    levels: pd.DataFrame | None = None
    answer: str = ""
    _history: pd.DataFrame | None = None

    def plot(self, series: str | None = None) -> "Figure":
        """The champion's fan chart of one series, or of the first few with a menu, as a plotly figure."""
        if self.forecast is None:
            raise InputError(
                "There is no forecast: the future covariates end with the target."
                f" Add {self.champion.horizon} rows after each series' last value, with those filled in."
            )
        return fan_chart(self._history, self.forecast, series)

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
    """What a cluster leaves. The forecasts stay on disk, in folders of Parquet files."""

    leaderboard: pd.DataFrame | None  # over all series; None if there was no test
    backtest: Path
    forecast: Path
    champion: Forecaster
    answer: str

    def __repr__(self) -> str:
        board = "" if self.leaderboard is None else self.leaderboard.to_string(**_SHOWN)
        return "\n\n".join([f"PartitionedComparison(champion={self.champion.name!r})", self.answer, board])


def read(path: Place, *, query: str | None = None, **columns: Any) -> pd.DataFrame:
    """A file, a folder, a glob or a URL as a tidy frame. The URL of a database takes a `query`.

    The other keywords are the command line's column flags, such as `target="mw"`.
    """
    return frame_of(read_source(fspath(path), query, Layout.parse(columns)))


def compare(
    table: pd.DataFrame,
    horizon: int | None = None,
    *,
    models: str | Sequence[str] | None = None,
    test: int | None = None,
    stride: int | None = None,
    season: int | Sequence[int] | None = None,
    quantiles: float | Sequence[float] | None = None,
    out: Place | None = None,
    time_limit: float | None = None,
    overrides: Sequence[str] = (),
    **columns: Any,
) -> Comparison:
    """Backtest the models, name a champion and forecast. A model that fails is marked on the leaderboard.

    With `out`, the run folder is kept there and the run is recorded in MLflow. Otherwise nothing is left.
    With `time_limit`, in seconds, what would take longer is left out, and the answer says what.
    """
    from smoothcast.pipeline import graph
    from smoothcast.pipeline.budget import Budget
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.pipeline.run.results import read_results
    from smoothcast.report.sections.answer import plain_text

    budget = Budget.of(time_limit)
    changes = {"horizon": horizon, "models": models, "split.test": test, "split.stride": stride}
    config = _config(overrides, season, changes | {"quantiles": quantiles})
    checked = table_of(table, _layout(config, columns))
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch, unsynced(out is None):
        run = Run(Path(scratch if out is None else out))
        config = graph.compare(
            run, config, "smoothcast.compare(...)", checked, "forecast" if out is None else None, budget
        )
        future, totals = (run.stage("forecast") / f"{name}.parquet" for name in ("forecast", "totals"))
        results = read_results(run, config, "", samples=False)
        return Comparison(
            results.leaderboard,
            pd.read_parquet(run.root / "backtest.parquet"),
            pd.read_parquet(future) if future.exists() else None,
            load(run.root),
            unnamed(pd.read_parquet(totals)) if totals.exists() else None,
            results.levels,
            plain_text(results),
            checked.frame[["unique_id", "ds", "y"]],
        )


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
    **columns: Any,
) -> PartitionedComparison:
    """As `compare`, on a folder of Parquet files whose series a Dask `cluster` shares out."""
    from smoothcast.partitioned import compare as partitioned
    from smoothcast.pipeline.run.folder import Run
    from smoothcast.pipeline.run.scores import read_panel

    changes = {"horizon": horizon, "models": models, "split.test": test, "split.stride": stride}
    config = _config(overrides, season, changes | {"quantiles": quantiles, "cluster": cluster})
    layout = config.dataset.layout.replace(**columns).model_dump(mode="json")
    source = {"dataset.path": fspath(path), "dataset.name": Path(hidden(fspath(path))).name}
    if not partitioned.is_partitioned(config := config.changed(source | {"dataset.layout": layout})):
        raise InputError(f"{config.dataset.path} is not a folder of Parquet files. Use read and compare.")
    partitioned.compare(run := Run(Path(out)), config, "smoothcast.compare_folder(...)")
    panel = read_panel(own := partitioned.sample_of(run))
    answer = (own.stage("report") / "answer.txt").read_text(encoding="utf-8")
    board = panel.leaderboard if panel else None
    return PartitionedComparison(board, run.root / "backtest", run.root / "forecast", load(run.root), answer)


def fit(
    table: pd.DataFrame,
    model: str,
    horizon: int | None = None,
    *,
    season: int | Sequence[int] | None = None,
    overrides: Sequence[str] = (),
    **columns: Any,
) -> Forecaster:
    """One model, calibrated on the end of the table and then fitted on all of it."""
    from smoothcast.data.prepared import kept_rows
    from smoothcast.fitting.single import fit_one

    config = _config(["split.test=0", *_listed(overrides)], season, {"horizon": horizon, "models": [model]})
    return fit_one(kept_rows(table_of(table, _layout(config, columns)), config.dataset.rows), config, model)


def load(source: Place) -> Forecaster:
    """A model folder, a run folder for its champion, or an MLflow `models:/` URI."""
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


def _layout(config: "Config", columns: dict[str, Any]) -> Layout:
    """Keywords, over the overrides of `dataset.layout` that make sense for a frame."""
    timing = config.dataset.layout.model_dump(
        include={"holidays", "as_of", "ignore", "totals"}, exclude_defaults=True
    )
    return Layout.parse(timing | columns)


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
