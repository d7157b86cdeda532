"""Each cell's arithmetic for one unit, forward and backward. `sweeps.py` does all the rest.

`h` is the part of the state that the recurrence reads, and `c` is the other part, where there is one.
Forward takes pre-activations `z` and gives the activations to save and the next (h, c).
Backward gives the gradients of `z`, of the earlier (h, c) outside the matrix product, and of alpha.
"""

from smoothcast.kernels.activations import sigmoid, tanh
from smoothcast.kernels.jit import inlined
from smoothcast.kernels.lanes import Lanes, splat

RNN, ES_RNN, ALPHA, ALPHA_T, GRU, LSTM, RESET_AFTER = range(7)
KINDS = {  # each cell's number, its gates and the parts of its state
    "rnn": (RNN, 1, 1),
    "es_rnn": (ES_RNN, 1, 2),
    "alpha": (ALPHA, 1, 1),
    "alpha_t": (ALPHA_T, 2, 1),
    "gru": (GRU, 3, 1),
    "lstm": (LSTM, 4, 2),
    "reset_after": (RESET_AFTER, 4, 1),  # torch's GRU, whose reset gate follows the recurrent product
}
Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def forward(kind: int, z: Four, h: Lanes, c: Lanes, alpha: Lanes) -> tuple[Four, Lanes, Lanes]:
    if kind == LSTM:
        write, forget, new, read = sigmoid(z[0]), sigmoid(z[1]), tanh(z[2]), sigmoid(z[3])
        c = forget * c + write * new
        return (write, forget, new, read), read * tanh(c), c
    if kind == GRU:  # the reset gate, z[0], is already active: the sweep needed it for the product
        update, new = sigmoid(z[1]), tanh(z[2])
        return (z[0], update, new, c), h + update * (new - h), c
    if kind == RESET_AFTER:  # z[2] and z[3] are the candidate's input and recurrent terms
        reset, keep = sigmoid(z[0]), sigmoid(z[1])
        new = tanh(z[2] + reset * z[3])
        return (reset, keep, new, z[3]), new + keep * (h - new), c
    if kind == ALPHA_T:
        update, new = sigmoid(z[0]), tanh(z[1])
        return (update, new, c, c), h + update * (new - h), c
    new = tanh(z[0])
    if kind == ALPHA:
        return (new, c, c, c), h + alpha * (new - h), c
    return (new, c, c, c), new, c + alpha * (new - c)  # a plain RNN has no c


@inlined
def backward(
    kind: int, saved: Four, h: Lanes, c: Lanes, alpha: Lanes, dh: Lanes, dc: Lanes
) -> tuple[Four, Lanes, Lanes, Lanes]:
    zero = splat(0.0)
    if kind == LSTM:
        write, forget, new, read = saved
        shown = tanh(forget * c + write * new)
        dc = dc + dh * read * (1.0 - shown * shown)
        dz = (
            dc * new * _sigmoid_slope(write),
            dc * c * _sigmoid_slope(forget),
            dc * write * (1.0 - new * new),
            dh * shown * _sigmoid_slope(read),
        )
        return dz, zero, dc * forget, zero
    if kind == RESET_AFTER:
        reset, keep, new, carried = saved
        candidate = (dh - dh * keep) * (1.0 - new * new)
        d_reset, d_keep = candidate * carried * _sigmoid_slope(reset), dh * (h - new) * _sigmoid_slope(keep)
        return (d_reset, d_keep, candidate, candidate * reset), dh * keep, zero, zero
    if kind == GRU or kind == ALPHA_T:  # noqa: SIM109
        update, new = (saved[1], saved[2]) if kind == GRU else (saved[0], saved[1])
        gate, candidate = dh * (new - h) * _sigmoid_slope(update), dh * update * (1.0 - new * new)
        dz = (zero, gate, candidate, zero) if kind == GRU else (gate, candidate, zero, zero)
        return dz, dh - dh * update, zero, zero
    new = saved[0]
    if kind == ALPHA:
        return (dh * alpha * (1.0 - new * new), zero, zero, zero), dh - dh * alpha, zero, dh * (new - h)
    return ((dh + dc * alpha) * (1.0 - new * new), zero, zero, zero), zero, dc - dc * alpha, dc * (new - c)


@inlined
def _sigmoid_slope(active: Lanes) -> Lanes:
    return active - active * active
