"""Columns and names as text."""

from collections.abc import Sequence

import pandas as pd


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing."""
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and column.abs().max() < 2**53:
        column = column.astype("Int64")
    return column.astype("str").fillna("").str.strip()


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
