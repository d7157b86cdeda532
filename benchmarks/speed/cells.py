"""A cell's forward and backward pass, with one input and a gradient for every step's output."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks.speed.timing import Row, fastest, row
from smoothcast.models.networks.cells import CELLS, unroll
from smoothcast.models.networks.kernels.function import fused_unroll
from smoothcast.runtime.threads import allowing

Size = tuple[int, int, int]  # windows, steps, units
SIZES = [(256, 30, 50), (256, 168, 50)]
SMALL = (1024, 30, 10)


def ours(run: Callable[..., Any], name: str, size: Size, threads: int = 1) -> Callable[[], None]:
    (windows, steps, units), cell = size, CELLS[name]
    weights = (torch.randn(1, cell.gates * units, units + 2) / units**0.5).requires_grad_()
    x, state = torch.randn(steps, 1, windows), torch.zeros(cell.parts, units, windows)
    alpha, gradient = torch.ones(1), torch.randn(steps, units, windows)

    def call() -> None:
        with allowing(threads):
            run(name, weights, alpha, x, state)[0].backward(gradient)

    return call


def theirs(kind: type[torch.nn.Module], size: Size) -> Callable[[], None]:
    windows, steps, units = size
    module, x, gradient = kind(1, units), torch.randn(steps, windows, 1), torch.randn(steps, windows, units)
    return lambda: module(x)[0].backward(gradient)


def measure() -> Iterator[Row]:
    torch.set_num_threads(1)
    square = np.random.default_rng(0).standard_normal((1536, 1536), np.float32)
    for size in SIZES:
        with threadpool_limits(1):
            fused, paired, loop, gru, lstm, our_gru, our_lstm, product = fastest(
                ours(fused_unroll, "alpha_t", size),
                ours(fused_unroll, "alpha_t", size, threads=2),
                ours(unroll, "alpha_t", size),
                theirs(torch.nn.GRU, size),
                theirs(torch.nn.LSTM, size),
                ours(fused_unroll, "gru", size),
                ours(fused_unroll, "lstm", size),
                lambda: square @ square,
            )
        windows, steps, units = size
        rate = 3 * windows * steps * 2 * units * (units + 2) / fused  # three products a step
        yield row(f"`alpha_t` {size} against the autograd loop", loop / fused, "x")
        yield row(f"`alpha_t` {size} against `nn.GRU`", gru / fused, "x")
        yield row(f"`gru` {size} against `nn.GRU`", gru / our_gru, "x")
        yield row(f"`lstm` {size} against `nn.LSTM`", lstm / our_lstm, "x")
        share = 100 * rate * product / len(square) ** 3
        yield row(f"`alpha_t` {size}, share of numpy's large matrix product rate", share, "%")
        yield row(f"`alpha_t` {size}, two threads against one", fused / paired, "x")
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        alone, both = fastest(lambda: square @ square, lambda: list(pool.map(np.dot, *[[square] * 2] * 2)))
    yield row("numpy's large matrix product, two threads against one", 2 * alone / both, "x")
    fused, loop = fastest(ours(fused_unroll, "alpha_t", SMALL), ours(unroll, "alpha_t", SMALL), rounds=20)
    yield row(f"`alpha_t` {SMALL} against the autograd loop", loop / fused, "x")
