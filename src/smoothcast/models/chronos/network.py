"""The transformer itself, through `chronos-forecasting`. Importing this takes seconds."""

import warnings
from functools import lru_cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import torch
from chronos import Chronos2Model, Chronos2Pipeline
from transformers.utils import logging

from smoothcast.data.panel import Floats
from smoothcast.forecasts.forecast import NORMAL_QUANTILES


class _HalfLinear(torch.nn.Module):
    """Only the product is in bfloat16. Sums, norms and the quantiles keep their precision."""

    def __init__(self, layer: torch.nn.Linear) -> None:
        super().__init__()
        self.weight = layer.weight.detach().bfloat16()

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        rows = x.flatten(0, -2).bfloat16()  # as a batch, torch would copy the weights for each row
        return torch.nn.functional.linear(rows, self.weight).float().unflatten(0, x.shape[:-1])


@lru_cache(maxsize=1)
def loaded(folder: Path, sha256: str, precision: str) -> Any:
    """On a GPU if there is one."""
    logging.disable_progress_bar()
    model = Chronos2Model.from_pretrained(folder, use_safetensors=True, local_files_only=True).eval()
    if torch.cuda.is_available():
        model = model.cuda()
    elif precision == "bfloat16" or (precision == "auto" and torch.cpu._is_avx512_bf16_supported()):
        for module in list(model.encoder.modules()):
            for name, layer in module.named_children():
                if isinstance(layer, torch.nn.Linear):
                    setattr(module, name, _HalfLinear(layer))
    return Chronos2Pipeline(model)


def quantiles_of(pipeline: Any, inputs: list[dict[str, Any]], horizon: int) -> Floats:
    """[series, step, level] of series that see each other. Its levels become ours on the normal scale."""
    rows = sum(1 + len(one.get("past_covariates", ())) for one in inputs)
    with warnings.catch_warnings(action="ignore"):  # of a long horizon
        found = pipeline.predict(inputs, horizon, batch_size=rows, cross_learning=True)
    own = [NormalDist().inv_cdf(level) for level in pipeline.quantiles]
    shares = np.array([np.interp(NORMAL_QUANTILES, own, row) for row in np.eye(len(own))])
    return np.sort(np.sort(torch.cat(found).double().numpy().transpose(0, 2, 1)) @ shares)
