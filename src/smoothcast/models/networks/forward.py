"""The default network's forecast in numpy, since importing torch takes longer than most forecasts.

`Network.forecast` is its definition, and the oracle of its test.
"""

from dataclasses import dataclass

import numpy as np

from smoothcast.data.panel import Floats, Ints
from smoothcast.data.windows import Windows
from smoothcast.forecasts.forecast import LEVELS, MASSES, MEDIAN, NORMAL_QUANTILES, Forecast
from smoothcast.models.networks.kernels.arrays import unrolled
from smoothcast.models.networks.settings import NetworkSettings
from smoothcast.models.networks.tables import SMALLEST_SCALE, Tables

MIXING_GAIN = 0.2  # keeps the many reference weights from moving the forecast faster than the head does
_GAP, _LEVEL = np.arange(len(LEVELS) - 1), np.arange(len(LEVELS))[:, None]
# [level, gap] the gaps between the median and a level. Outputs of zero give a mean absolute error of 1.
LADDER = (1.0 * (_GAP < _LEVEL) - (_GAP < MEDIAN)) * np.diff(NORMAL_QUANTILES) * 1.25 / np.log(2)


def is_covered(settings: NetworkSettings) -> bool:
    parts = settings.strategy, settings.head, settings.prior, settings.readout_state
    usual = parts == ("seq2seq", "quantile", "none", "smoothed")
    return usual and settings.anchor != "none" and settings.body != "additive"


@dataclass(frozen=True)
class Forward:
    settings: NetworkSettings
    tables: Tables
    future: int  # covariates
    arrays: dict[str, Floats]  # as a model folder stores them

    def __call__(self, windows: Windows) -> Forecast:
        tables, units = self.tables, self._stored("inputs.units")
        centre, scale = self._frame(windows)
        values = (windows.y - centre) / scale
        terms = np.concatenate([values, tables.averaging @ values[: tables.reach], (-centre / scale)[None]])
        start, references = terms[tables.starts], self._references(terms, windows)
        place = start * scale + (centre if tables.lags.stationary else 0)
        level = np.stack(np.broadcast_arrays(np.log(scale / windows.typical), place.clip(-4, 4)), axis=1)
        ahead = _joined(
            _squash(references), windows.ahead[-len(start) :], level, tables.progress, windows.static
        )
        features = self._features(self._observed(terms, windows), ahead)
        outputs, mixing = (
            _affine(self._stored(f"readout.{name}.value"), features) for name in ("outputs", "mixing")
        )
        median = outputs[:, :1] + (mixing * references).sum(1, keepdims=True) * MIXING_GAIN
        quantiles = median + LADDER.astype(np.float32) @ _softplus(outputs[:, 1:])
        quantiles = centre + scale * (start[:, None] + units[:, None] * quantiles).astype(np.float64)
        quantiles = quantiles.transpose(2, 0, 1)
        return Forecast(quantiles @ MASSES, np.sort(quantiles))

    def _stored(self, name: str) -> Floats:
        return self.arrays[f"network.strategy.{name}"]

    def _frame(self, windows: Windows) -> tuple[Floats, Floats]:
        """[window] the value at the cutoff, and the size of a recent change."""
        tables, lag = self.tables, self.tables.lags.anchor
        y, seen = (part[tables.reach - tables.scaled_steps : tables.reach] for part in windows[:2])
        both = seen[lag:] * seen[:-lag]
        changes = np.abs(y[lag:] - y[:-lag]) * both
        recent, longer = (
            (changes[-count:].sum(0) + 2 * windows.typical) / (both[-count:].sum(0) + 2)
            for count in (tables.recent, len(changes))
        )
        return y[-1], np.maximum((recent + longer) / 2, SMALLEST_SCALE * windows.typical)

    def _references(self, terms: Floats, windows: Windows) -> Floats:
        tables, future = self.tables, windows.ahead[:, : self.future]
        changes = future[-len(tables.starts) :] - future[tables.starts - tables.reach + tables.span]
        return _joined(_differences(terms, tables.references) / self._stored("inputs.sizes"), changes)

    def _observed(self, terms: Floats, windows: Windows) -> Floats:
        tables = self.tables
        known = slice(tables.span - tables.history, tables.span)
        gaps = windows.observed[tables.reach - tables.history : tables.reach, None] - 1
        changes = _squash(_differences(terms, tables.observations))
        return _joined(changes, windows.past[known], windows.ahead[known], gaps, windows.static)

    def _features(self, history: Floats, x: Floats) -> Floats:
        if not self.settings.recurrent:
            x = _joined(x, history)
            for layer in range(self.settings.layers):
                x = _affine(self._stored(f"body.layers.{layer}.value"), x).clip(min=0)
            return x
        for layer in range(self.settings.layers):
            history, state = self._cell("encoder", layer, history, None)
            x, _ = self._cell("body", layer, x, state)
        return x

    def _cell(self, part: str, layer: int, x: Floats, state: Floats | None) -> tuple[Floats, Floats]:
        logit = self.arrays.get(f"network.strategy.{part}.logits.{layer}.value")
        alpha = 1.0 if logit is None else 1 / (1 + np.exp(-logit.item()))
        weights = self._stored(f"{part}.layers.{layer}.value")
        return unrolled(self.settings.body, self.settings.units, weights, x, alpha, state)


def _joined(first: Floats, *others: Floats) -> Floats:
    """[step, input, window]. The others may lack steps or windows."""
    steps, _, windows = first.shape
    return np.concatenate(
        [first, *(np.broadcast_to(x, (steps, x.shape[-2], windows)) for x in others)], axis=1
    )


def _differences(terms: Floats, table: Ints) -> Floats:
    return terms[table[0]] - terms[table[1]]


def _squash(x: Floats) -> Floats:
    return x / np.sqrt(1 + np.abs(x))


def _softplus(x: Floats) -> Floats:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _affine(weights: Floats, x: Floats) -> Floats:
    return weights[:, :-1] @ x + weights[:, -1:]
