"""Any model, on a logarithmic scale that stays finite at zero and below: asinh(y / knee)."""

from dataclasses import replace
from typing import Self

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats, Ints, Panel
from smoothcast.data.scaling import knees
from smoothcast.diagnostics.task import Task
from smoothcast.forecasts.forecast import MASSES, Forecast
from smoothcast.forecasts.tails import with_tail
from smoothcast.models.contract import FitInfo, FitRequest, Model, State
from smoothcast.models.transforms.model import Transformed, Wrapped, inner_request, inner_state

HEADROOM = 3.0  # logarithms beyond the history's range; a wide band must not overflow on its way back


class Logged(Transformed):
    """Quantiles map back exactly. The mean is read from them."""

    def __init__(self, inner: Model, knee: dict[str, float], sparse: bool) -> None:
        self.inner, self.knee, self.sparse = inner, knee, sparse

    @classmethod
    def fit(cls, settings: Wrapped, task: Task, request: FitRequest) -> tuple[Self, FitInfo]:
        knee = knees(request.panel, request.train)
        logged = inner_request(request, _logged(request.panel, knee))
        inner, info = settings.inner.fit(settings.inner_settings, task, logged)
        return cls(inner, dict(zip(request.panel.ids, knee.tolist(), strict=True)), task.sparse), info

    def forecast(self, panel: Panel, cutoffs: Cutoffs) -> Forecast:
        knee = self._knees(panel, cutoffs.first_known(len(panel)))
        logged = _logged(panel, knee)
        quantiles = _restored(self.inner.forecast(logged, cutoffs).quantiles, logged, cutoffs, knee)
        forecast = Forecast(quantiles @ MASSES, quantiles)
        return with_tail(forecast, panel, cutoffs) if self.sparse else forecast

    def paths(self, panel: Panel, cutoffs: Cutoffs, count: int) -> Floats:
        knee = self._knees(panel, cutoffs.first_known(len(panel)))
        logged = _logged(panel, knee)
        return _restored(self.inner.paths(logged, cutoffs, count), logged, cutoffs, knee)

    def inner_panel(self, panel: Panel, index: int) -> Panel:
        return _logged(panel, self._knees(panel, panel.lengths))

    def state(self) -> State:
        inner = self.inner.state()
        return State({"inner": inner.values, "knee": self.knee}, inner.arrays)

    @classmethod
    def restore(cls, settings: Wrapped, task: Task, state: State) -> Self:
        inner = settings.inner.restore(settings.inner_settings, task, inner_state(state))
        return cls(inner, state.values["knee"], task.sparse)

    def _knees(self, panel: Panel, lengths: Ints) -> Floats:
        """[series] A series that the fit did not see is measured on its first `lengths` steps."""
        knee = np.array([self.knee.get(name, np.nan) for name in panel.ids])
        return np.where(np.isnan(knee), knees(panel, lengths), knee) if np.isnan(knee).any() else knee


def _logged(panel: Panel, knee: Floats) -> Panel:
    return replace(panel, y=np.arcsinh(panel.y / knee[panel.row_series]))


def _restored(values: Floats, logged: Panel, cutoffs: Cutoffs, knee: Floats) -> Floats:
    """[cutoff, ...] in the data's units."""
    least, most = logged.extremes(cutoffs)
    bounded = np.fmax(np.fmin(values.T, most + HEADROOM), least - HEADROOM)
    return (np.sinh(bounded) * knee[cutoffs.series]).T
