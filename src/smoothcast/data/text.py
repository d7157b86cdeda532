"""Columns and names as text."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing."""
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and column.abs().max() < 2**53:
        column = column.astype("Int64")
    return column.astype("str").fillna("").str.strip()


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(map(repr, names[:most])) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )


def decimals_of(values: np.ndarray) -> int:
    """The decimal places that the data is written with, but no more than five digits of its usual size."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)][-10_000:])
    most = max(0, 4 - int(np.floor(np.log10(np.median(sizes))))) if len(sizes) else 0
    return next(
        (d for d in range(most) if np.isclose(sizes.round(d), sizes, rtol=1e-7, atol=0).mean() > 0.98), most
    )
