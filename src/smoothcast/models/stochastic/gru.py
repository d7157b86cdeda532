"""torch's GRU, on the fused kernels where the tensors allow it."""

from typing import Any

import torch
from torch import Tensor, nn

from smoothcast.models.networks.kernels.function import fused_unroll, suits


class Gru(nn.GRU):
    """One layer, over [step, window, input]."""

    fused = True
    weight_ih_l0: Tensor
    weight_hh_l0: Tensor
    bias_ih_l0: Tensor
    bias_hh_l0: Tensor

    def forward(self, x: Any, state: Tensor | None = None) -> Any:
        if not (self.fused and suits(x)):
            return super().forward(x, state)
        state = x.new_zeros(1, x.shape[1], self.hidden_size) if state is None else state
        outputs, last = fused_unroll("reset_after", self._weights(), x.new_ones(1), x.mT, state.mT)
        return outputs.mT, last.mT

    def _weights(self) -> Tensor:
        """[1, gate * unit, input + unit + 1]. The candidate's two terms are a gate each."""
        units, zeros = self.hidden_size, self.weight_ih_l0.new_zeros
        biases = (self.bias_ih_l0, self.bias_hh_l0) if self.bias else (zeros(3 * units),) * 2
        driven = torch.cat([self.weight_ih_l0, zeros(3 * units, units), biases[0][:, None]], dim=1)
        carried = torch.cat([zeros(3 * units, self.input_size), self.weight_hh_l0, biases[1][:, None]], dim=1)
        return torch.cat([(driven + carried)[: 2 * units], driven[2 * units :], carried[2 * units :]])[None]
