"""Training the head on a user's data. The body stays as it is, so its states are computed only once."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.windows import cutoffs_of_rows, sampling_chances
from smoothcast.models.pretrained.covariates import Covariates, Extras
from smoothcast.models.pretrained.forward import Weights
from smoothcast.models.pretrained.head import Law, law_of, with_effects
from smoothcast.models.pretrained.long_view import LongView
from smoothcast.models.pretrained.model import Pretrained, in_batches
from smoothcast.models.pretrained.network import Examples, Head, losses_of, operations, tensors
from smoothcast.models.pretrained.queries import Queries
from smoothcast.models.pretrained.windows import extents
from smoothcast.runtime.threads import mapped

WINDOW_QUERIES = 48
POOL_QUERIES, POOL_FLOATS = 72_000, 50_000_000  # the most that training draws from
CHECKED_WINDOWS, CHECKED_STEPS = 384, 16
GAIN = 3.0  # on the covariates' weights, which have further to go than the pretrained ones
LONG_VIEW_PACE = (
    0.15  # of the learning rate; at the whole of it, that head's gates saturate and it learns nothing
)


class TuningBatch(NamedTuple):
    examples: Examples
    extras: Extras

    @property
    def size(self) -> int:
        return len(self.examples.y)

    def take(self, rows: Tensor) -> "TuningBatch":
        return _taken(self, rows)


def _taken(group: Any, rows: Tensor) -> Any:
    """Of every tensor in nested named tuples."""
    if isinstance(group, Tensor):
        return group.index_select(0, rows)
    return group and type(group)(*(_taken(part, rows) for part in group))


class TunedHead(Head):
    """The pretrained head, with covariates that start at zero weight."""

    def __init__(self, model: Pretrained, covariates: Covariates) -> None:
        super().__init__(model.architecture)
        self.load_state_dict({name: torch.tensor(model.weights[name]) for name in self.state_dict()})
        (features, references), width = covariates.sizes, model.architecture.width
        self.pace = LONG_VIEW_PACE if model.architecture.long_view else 1.0
        self.gain = GAIN / self.pace
        self.mix = nn.Parameter(torch.zeros(features, width))
        self.effects = nn.Parameter(torch.zeros(width, references))
        if "mix" in model.weights:  # it goes on from an earlier tuning
            self.mix.data = torch.tensor(model.weights["mix"] / self.gain)
            self.effects.data = torch.tensor(model.weights["effects"])

    def law(self, batch: TuningBatch) -> Law:
        (queries, view, _, _), extras = batch
        hidden = self.head(queries.features, extras.features @ (self.gain * self.mix))
        queries, view = with_effects(queries, view, hidden @ self.effects, extras.references)
        return law_of(self.last(hidden), queries, view, operations(hidden))

    def losses(self, batch: TuningBatch, generator: torch.Generator | None = None) -> dict[str, Tensor]:
        losses = losses_of(self.law(batch), batch.examples)
        return {"loss": losses["loss" if self.training else "pinball"].mean()}

    def weights(self) -> Weights:
        learned = {name: value.numpy() for name, value in self.state_dict().items()}
        return learned | {"mix": self.gain * learned["mix"]}


def training_pool(
    model: Pretrained,
    panel: Panel,
    covariates: Covariates,
    rows: Ints,
    recency: float,
    seed: int,
    most: int | None = None,
) -> TuningBatch:
    """Queries at cutoffs among `rows`, from a panel that holds only training rows."""
    rng, horizon, (features, references) = np.random.default_rng(seed), model.horizon, covariates.sizes
    size = min(
        most or POOL_QUERIES,
        POOL_QUERIES,
        POOL_FLOATS // (model.architecture.features + 300 + features + 6 * references),
        2 * len(rows) * horizon,
    )
    chances = sampling_chances(panel.starts, panel.lengths, rows, horizon, recency)
    last = np.sort(rng.choice(len(rows), max(1, size // WINDOW_QUERIES), p=chances / chances.sum()))
    ends = cutoffs_of_rows(panel.starts, rows[last])
    # An earlier cutoff in a window sees less of the past than a forecast would, so all stay near its end.
    earliest = np.maximum(panel.starts[ends.series], rows[last] - model.architecture.context // 4)
    reach = last - np.searchsorted(rows, earliest, "right") + 1
    known = np.sort(
        rows[last[:, None] - (rng.random((len(last), WINDOW_QUERIES)) * reach[:, None]).astype(np.int64)]
    )
    known[:, -1] = rows[last]
    return _batch(model, panel, covariates, ends, known, rng.integers(1, horizon + 1, known.shape))


def validation_batch(
    model: Pretrained, panel: Panel, covariates: Covariates, cutoffs: Cutoffs, seed: int
) -> TuningBatch:
    rng = np.random.default_rng(seed)
    cutoffs = cutoffs[np.sort(rng.permutation(len(cutoffs))[:CHECKED_WINDOWS])]
    stops = extents(panel, cutoffs, np.zeros(1))[1]
    targets = rng.permuted(panel.target_rows(cutoffs, model.horizon), axis=1)[:, :CHECKED_STEPS]
    steps = targets + 1 - stops[:, None]
    return _batch(model, panel, covariates, cutoffs, stops[:, None].repeat(steps.shape[1], 1), steps)


def _batch(
    model: Pretrained, panel: Panel, covariates: Covariates, ends: Cutoffs, known: Ints, ahead: Ints
) -> TuningBatch:
    """Of the queries whose answer is known."""
    source = model.source(panel)
    starts, stops = extents(panel, ends, source.periods)

    def part(rows: Ints) -> list[list[np.ndarray]]:
        queries, view, extras = model.read(
            source, covariates, ends.series[rows], starts[rows], known[rows], ahead[rows]
        )
        truth = panel.y[known[rows] - 1 + ahead[rows]].ravel()
        seen = np.isfinite(truth) & (queries.usual > 0)
        y = ((truth - queries.last) / np.where(seen, queries.scale, 1)).clip(-1e4, 1e4).astype(np.float32)
        view = view and view._replace(features=y)  # they are among the queries' already
        groups = queries._replace(inputs=y), view or (), (y, np.ones_like(y)), extras or ()
        return [[array[seen] for array in group] for group in groups]

    parts = mapped(part, in_batches(stops - starts, known.shape[1]))
    queries, view, answers, extras = (
        list(map(np.concatenate, zip(*group, strict=True))) for group in zip(*parts, strict=True)
    )
    examples = Examples(Queries(*queries), LongView(*view) if view else None, *answers)
    return TuningBatch(tensors(examples), Extras(*map(torch.from_numpy, extras)))
