"""Large arrays that are used again, since fresh pages cost a kernel as much as its arithmetic."""

import weakref
from collections import defaultdict, deque
from math import prod

import numpy as np

SMALLEST, LARGEST = 1 << 14, 1 << 25  # floats in an array worth keeping
ALIGNMENT = 16  # floats in a cache line
_spare: dict[int, deque[np.ndarray]] = defaultdict(lambda: deque(maxlen=4))


def scratch(*shape: int) -> np.ndarray:
    """Uninitialised float32. Its memory is handed out again once nothing refers to it."""
    size = prod(shape)
    if size < SMALLEST:
        return np.empty(shape, np.float32)
    order = (size - 1).bit_length()
    try:
        memory = _spare[order].pop()
    except IndexError:
        memory = np.empty((1 << order) + ALIGNMENT, np.float32)
        memory = memory[-memory.ctypes.data // 4 % ALIGNMENT :]
    # Through a memoryview, so that views refer to `owner`, and not past it to the pooled memory.
    owner = np.frombuffer(memory.data, np.float32, size)
    if size <= LARGEST:
        weakref.finalize(owner, _spare[order].append, memory)
    return owner.reshape(shape)
