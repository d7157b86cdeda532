import pytest
import torch
from torch import nn

from smoothcast.models.stochastic.gru import Gru


@pytest.mark.parametrize("bias", [True, False])
def test_on_the_kernels_it_is_torchs_gru_with_its_gradients(bias, monkeypatch):
    torch.manual_seed(0)
    ours, theirs = Gru(3, 7, bias=bias), nn.GRU(3, 7, bias=bias).double()
    theirs.load_state_dict(ours.state_dict())
    x, state, weights = torch.randn(20, 37, 3), torch.randn(1, 37, 7), torch.randn(20, 37, 7)

    def outcome(gru, dtype):
        given = [part.to(dtype).detach().requires_grad_() for part in (x, state)]
        outputs, last = gru(*given)
        loss = (outputs * weights).sum() + last.square().sum()
        return outputs, last, *torch.autograd.grad(loss, [*given, *gru.parameters()])

    expected = outcome(theirs, torch.float64)
    monkeypatch.delattr(nn.GRU, "forward")
    for found, wanted in zip(outcome(ours, torch.float32), expected, strict=True):
        torch.testing.assert_close(found.double(), wanted, rtol=1e-4, atol=1e-4)
