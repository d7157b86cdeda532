"""What series with the same labels have in common, as additive random effects."""

import numpy as np
import pandas as pd

from smoothcast.data.panel import Floats, Ints

SWEEPS = 12
BINS = 5  # of a static covariate that takes many values


def label_codes(attributes: pd.DataFrame) -> list[Ints]:
    """[series] for each attribute that some series share, and not all."""
    codes = []
    for _, column in attributes.items():
        if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2 * BINS:
            column = pd.qcut(column, BINS, labels=False, duplicates="drop")
        own, distinct = pd.factorize(column, use_na_sentinel=False)
        codes += [own.astype(np.int64)] if 1 < len(distinct) < len(column) else []
    return codes


def pooled(values: Floats, codes: list[Ints], donors: Ints, targets: Ints) -> tuple[Floats, Floats]:
    """[target, column] from [donor, column] values, and [target] the variance of its error.

    Each label has an effect, which is drawn towards zero by how little its attribute explains and how few
    donors have it. A label that no donor has adds its attribute's whole variance.
    """
    from scipy.sparse import csr_array

    count, centre = len(donors), values.mean(0)
    ones = [
        csr_array((np.ones(count), (own[donors], np.arange(count))), (own.max() + 1, count)) for own in codes
    ]
    effects = [np.zeros((own.max() + 1, values.shape[1])) for own in codes]
    rest, doubts, used = values - centre, [np.zeros(0)] * len(codes), np.zeros(len(codes))
    noise = float((rest**2).mean())
    for _ in range(SWEEPS):
        for at, (own, members) in enumerate(zip(codes, ones, strict=True)):
            rest += effects[at][own[donors]]
            sizes = members.sum(1)
            means, seen = members @ rest / sizes.clip(min=1)[:, None], sizes > 0
            spread = (means[seen] ** 2).mean(1).sum() / max(seen.sum() - 1, 1)
            variance = max(spread - noise * (1 / sizes[seen]).mean(), 0.0)
            trust = sizes * variance / (sizes * variance + noise + 1e-12)
            effects[at], doubts[at], used[at] = trust[:, None] * means, variance * (1 - trust), trust.sum()
            rest -= effects[at][own[donors]]
            noise = float((rest**2).mean(1).sum() / max(count - max(used.sum(), 1), 1))
    fit = sum(
        (effect[own[targets]] for effect, own in zip(effects, codes, strict=True)),
        np.tile(centre, (len(targets), 1)),
    )
    doubt = sum(
        (doubt[own[targets]] for doubt, own in zip(doubts, codes, strict=True)), np.zeros(len(targets))
    )
    return fit, noise * (1 + 1 / count) + doubt
