"""How numba kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where any folder is writable."""
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel. It allocates nothing, and is merged into its callers.

    numba renews a cached kernel only when the kernel's own file changes. After editing a piece that
    lives in another file, delete the callers' `__pycache__`.
    """
    return numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function)
