"""tanh and the logistic function on `Lanes`, as a ratio of polynomials, and a guard for their gradients."""

from smoothcast.kernels.jit import inlined
from smoothcast.kernels.lanes import Lanes, at_least, at_most


@inlined
def tanh(x: Lanes) -> Lanes:
    """A minimax fit on [-8, 8] with a relative error of 7e-9, so rounding is all that is left."""
    x = at_least(at_most(x, 8.0), -8.0)
    s = x * x
    above = (((1.529216949e-8 * s + 2.193893206e-5) * s + 3.574302191e-3) * s + 0.1344678608) * s + 1.0
    below = (((8.547580956e-7 * s + 3.415700054e-4) * s + 2.61747619e-2) * s + 0.4678011539) * s + 1.0
    return x * above / below


@inlined
def sigmoid(x: Lanes) -> Lanes:
    return 0.5 * tanh(0.5 * x) + 0.5


@inlined
def flushed(gradient: Lanes) -> Lanes:
    """Rounds a vanishing gradient to zero before it turns subnormal, which many processors handle slowly."""
    return (gradient + 1e-20) - 1e-20
