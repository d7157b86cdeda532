"""The base of models that are fitted one series at a time."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import NORMAL_QUANTILES, Forecast
from smoothcast.models.contract import FitInfo, FitRequest, Model, S, State
from smoothcast.models.local.random_walk import fallback
from smoothcast.runtime.threads import mapped

Arrays = dict[str, np.ndarray]
SEARCH_AFTER = 1.25  # times the steps that a series had when its form was last searched for


@dataclass(frozen=True)
class Series:
    """One series as it stood at some moment."""

    id: str
    y: Floats  # [step]
    past: Floats  # [step, covariate]
    future: Floats  # [step + horizon, covariate]
    time_features: Floats  # [step + horizon, feature]
    static: Floats  # [covariate]

    @classmethod
    def of(cls, panel: Panel, index: int, length: int, horizon: int) -> Self:
        start = panel.starts[index]
        known, ahead = slice(start, start + length), slice(start, start + length + horizon)
        y = np.array(panel.y[known], np.float64)  # a fresh copy, so that kernels see one array type
        parts = panel.past[known], panel.future[ahead], panel.time_features[ahead], panel.static[index]
        return cls(panel.ids[index], y, *parts)


@dataclass(frozen=True)
class SeriesRequest:
    """What one series' fit may use besides its training rows."""

    seed: int
    # The series with its validation rows, for early stopping only; None if the series is new.
    extended: Series | None = None
    validation: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # [cutoff] steps known
    chosen: dict[str, Any] = field(default_factory=dict)  # in a refit, the first fit's `FitInfo.chosen`
    start: Arrays | None = None  # an earlier fit whose form, such as its orders, need not be searched again


@dataclass(frozen=True)
class GaussianForecast:
    """A Gaussian forecast of one series. Where it is not finite, the fallback takes over."""

    mean: Floats  # [cutoff, step]
    sd: Floats  # [cutoff, step]
    variances: dict[str, Floats] = field(default_factory=dict)  # named parts of sd ** 2


class PerSeriesModel(Model[S]):
    """Subclasses fit and forecast one series; this class adds threads, fallbacks and storage."""

    variance_parts: ClassVar[tuple[str, ...]] = ()  # a fallback's variance counts as the last of them
    searches: ClassVar[bool] = False  # for a form, which `SeriesRequest.start` spares it
    local = warm = open_ended = True

    def __init__(self, settings: S, task: Task, seed: int = 0, threads: int = 1) -> None:
        self.settings, self.task, self.seed, self.threads = settings, task, seed, threads
        self.fits: dict[str, Arrays] = {}  # by series id; empty where the fallback is used

    @abstractmethod
    def fit_series(self, series: Series, request: SeriesRequest) -> Arrays | None:
        """Fit training rows that hold at least two different values. None asks for the fallback."""

    @abstractmethod
    def forecast_series(self, fit: Arrays, series: Series, known: Ints) -> GaussianForecast:
        """Forecast from each of the ascending cutoffs `known`, using no target after the one concerned."""

    def parameter_count(self, fit: Arrays) -> int:
        return sum(array.size for array in fit.values())

    def info(self) -> FitInfo:
        """What the fits have to tell. Subclasses may add to it."""
        info = FitInfo(parameters=sum(self.parameter_count(fit) for fit in self.fits.values() if fit))
        if unfitted := [name for name, fit in self.fits.items() if not fit]:
            names = ", ".join(map(repr, unfitted[:3])) + (", ..." if len(unfitted) > 3 else "")
            method = "seasonal naive, or naive without a full season" if self.season > 1 else "naive"
            info.notes.append(
                f"{len(unfitted)} of {len(self.fits)} series ({names}) had too few or only constant"
                f" training values: the forecast there is {method}."
            )
        return info

    @property
    def season(self) -> int:
        """The season that the model and its fallback use."""
        return self.task.season

    @classmethod
    def fit(cls, settings: S, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        model = cls(settings, task, request.seed, request.threads)
        panel, validation = request.panel, dict(request.validation.by_series())
        earlier = (
            cls.restore(settings, task, request.start.state).fits if request.start and cls.searches else {}
        )

        def fit_one(index: int) -> Arrays:
            extended = Series.of(panel, index, panel.lengths[index], task.horizon)
            known = request.validation.known[validation.get(index, slice(0))]
            series = Series.of(panel, index, request.train[index], task.horizon)
            start, length = earlier.get(series.id, {}), np.array([len(series.y)])
            recent = "searched" in start and length < SEARCH_AFTER * start["searched"]
            own = SeriesRequest(request.seed, extended, known, request.chosen, start if recent else None)
            fit = model._fit_or_fall_back(series, own)
            return (
                fit | {"searched": start["searched"] if recent else length} if fit and cls.searches else fit
            )

        model.fits = dict(zip(panel.ids, mapped(fit_one, range(len(panel)), request.threads), strict=True))
        return model, model.info()

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        horizon = self.task.horizon
        mean, sd = np.full((2, len(cutoffs), horizon), np.nan)
        variances = {name: np.zeros_like(mean) for name in self.variance_parts}

        def forecast_one(group: tuple[int, slice]) -> None:
            index, rows = group
            known = np.array(cutoffs.known[rows], np.int64)
            series = Series.of(panel, index, known[-1], horizon)
            fit = self.fits.get(series.id)
            if fit is None:
                fit = self._fit_or_fall_back(
                    Series.of(panel, index, known[0], horizon), SeriesRequest(self.seed)
                )
            if fit:
                forecast = self.forecast_series(fit, series, known)
                mean[rows], sd[rows] = forecast.mean, forecast.sd
                for name, part in variances.items():
                    part[rows] = forecast.variances[name]
            failed = ~np.isfinite(mean[rows] + sd[rows])
            if failed.any():
                spare_mean, spare_sd = fallback(series.y, known, horizon, self.season)
                mean[rows][failed], sd[rows][failed] = spare_mean[failed], spare_sd[failed]
                for name, part in variances.items():
                    part[rows][failed] = spare_sd[failed] ** 2 if name == self.variance_parts[-1] else 0

        mapped(forecast_one, cutoffs.by_series(), self.threads)
        return Forecast(mean, mean[..., None] + sd[..., None] * NORMAL_QUANTILES, variances)

    def state(self) -> State:
        return State({"ids": list(self.fits), "seed": self.seed}, pack(list(self.fits.values())))

    @classmethod
    def restore(cls, settings: S, task: Task, state: State) -> Self:
        model, ids = cls(settings, task, state.values["seed"]), state.values["ids"]
        model.fits = dict(zip(ids, unpack(state.arrays, len(ids)), strict=True))
        return model

    def _fit_or_fall_back(self, series: Series, request: SeriesRequest) -> Arrays:
        observed = series.y[~np.isnan(series.y)]
        varies = len(observed) > 1 and observed.min() < observed.max()
        return (self.fit_series(series, request) if varies else None) or {}


def pack(fits: Sequence[Arrays]) -> Arrays:
    """For each name, all series' values end to end, and a row of (series, *shape) for each owner."""
    packed = {}
    for name in sorted({name for fit in fits for name in fit}):
        owned = {index: fit[name] for index, fit in enumerate(fits) if name in fit}
        packed[f"{name}.values"] = np.concatenate([array.ravel() for array in owned.values()])
        packed[f"{name}.shapes"] = np.array([(i, *array.shape) for i, array in owned.items()], np.int64)
    return packed


def unpack(packed: Arrays, count: int) -> list[Arrays]:
    fits: list[Arrays] = [{} for _ in range(count)]
    for name in [key.removesuffix(".values") for key in packed if key.endswith(".values")]:
        values, shapes = np.array(packed[f"{name}.values"]), packed[f"{name}.shapes"]
        pieces = np.split(values, np.cumsum(shapes[:, 1:].prod(axis=1))[:-1])
        for (index, *shape), piece in zip(shapes.tolist(), pieces, strict=True):
            fits[index][name] = piece.reshape(shape)
    return fits
