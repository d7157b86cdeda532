"""How numba kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from smoothcast.runtime.imports import code_digest, imports_of


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where any folder is writable."""
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    # numba renews a cached kernel only when its own file changes, and files the cache under this name.
    function.__qualname__ += f"_{code_digest(function.__module__, _is_compiled)[:8]}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel. It allocates nothing, and is merged into its callers."""
    return numba.njit(forceinline=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)


def is_cold(compiled: Any) -> bool:
    """Whether a kernel's first call will have to compile it."""
    folder, name = compiled.stats.cache_path, compiled.py_func.__qualname__
    return not (compiled.signatures or (folder and any(Path(folder).glob(f"*.{name}-*.nbi"))))


def _is_compiled(module: str) -> bool:
    """Whether a module may hold pieces of a kernel."""
    return any(name.startswith("smoothcast.kernels") for name in imports_of(module))
