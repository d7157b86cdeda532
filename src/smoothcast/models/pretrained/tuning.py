"""Training the head on a user's data. The body stays as it is, so its states are computed only once."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from smoothcast.data.panel import Cutoffs, Ints, Panel
from smoothcast.data.windows import cutoffs_of_rows, sampling_chances
from smoothcast.models.pretrained.covariates import Covariates, Extras
from smoothcast.models.pretrained.forward import Weights
from smoothcast.models.pretrained.head import Law, law_of, with_effects
from smoothcast.models.pretrained.model import Pretrained, in_batches
from smoothcast.models.pretrained.network import Examples, Head, losses_of, operations, tensors
from smoothcast.models.pretrained.queries import Queries
from smoothcast.models.pretrained.windows import extents
from smoothcast.runtime.threads import mapped

WINDOW_QUERIES = 48
POOL_QUERIES, POOL_FLOATS = 72_000, 50_000_000  # the most that training draws from
CHECKED_WINDOWS, CHECKED_STEPS = 384, 16
GAIN = 3.0  # on the covariates' weights, which have further to go than the pretrained ones


class TuningBatch(NamedTuple):
    examples: Examples
    extras: Extras

    @property
    def size(self) -> int:
        return len(self.examples.y)

    def take(self, rows: Tensor) -> "TuningBatch":
        (queries, y, seen), extras = self
        own = [[part.index_select(0, rows) for part in group] for group in (queries, (y, seen), extras)]
        return TuningBatch(Examples(Queries(*own[0]), *own[1]), Extras(*own[2]))


class TunedHead(Head):
    """The pretrained head, with covariates that start at zero weight."""

    def __init__(self, model: Pretrained, covariates: Covariates) -> None:
        super().__init__(model.architecture)
        self.load_state_dict({name: torch.tensor(model.weights[name]) for name in self.state_dict()})
        (features, references), width = covariates.sizes, model.architecture.width
        self.mix = nn.Parameter(torch.zeros(features, width))
        self.effects = nn.Parameter(torch.zeros(width, references))
        if "mix" in model.weights:  # it goes on from an earlier tuning
            self.mix.data = torch.tensor(model.weights["mix"] / GAIN)
            self.effects.data = torch.tensor(model.weights["effects"])

    def law(self, batch: TuningBatch) -> Law:
        (queries, _, _), extras = batch
        hidden = self.head(queries.features, extras.features @ (GAIN * self.mix))
        queries = with_effects(queries, hidden @ self.effects, extras.references)
        return law_of(self.last(hidden), queries, operations(hidden))

    def losses(self, batch: TuningBatch, generator: torch.Generator | None = None) -> dict[str, Tensor]:
        losses = losses_of(self.law(batch), batch.examples)
        return {"loss": losses["loss" if self.training else "pinball"].mean()}

    def weights(self) -> Weights:
        learned = {name: value.numpy() for name, value in self.state_dict().items()}
        return learned | {"mix": GAIN * learned["mix"]}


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
        POOL_FLOATS // (400 + features + 6 * references),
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

    def part(rows: Ints) -> list[np.ndarray]:
        queries, extras = model.read(
            source, covariates, ends.series[rows], starts[rows], known[rows], ahead[rows]
        )
        assert extras
        truth = panel.y[known[rows] - 1 + ahead[rows]].ravel()
        seen = np.isfinite(truth) & (queries.usual > 0)
        y = ((truth - queries.last) / np.where(seen, queries.scale, 1)).clip(-1e4, 1e4).astype(np.float32)
        return [array[seen] for array in (*queries._replace(inputs=y), y, np.ones_like(y), *extras)]

    *queries, y, seen, features, references = map(
        np.concatenate, zip(*mapped(part, in_batches(stops - starts, known.shape[1])), strict=True)
    )
    return TuningBatch(
        tensors(Examples(Queries(*queries), y, seen)),
        Extras(torch.from_numpy(features), torch.from_numpy(references)),
    )
