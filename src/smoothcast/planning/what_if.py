"""`--what-if`: a second plan for the future covariates, and what it changes."""

from dataclasses import replace

import pandas as pd

from smoothcast.data.table import Table

KEYS = ["unique_id", "ds"]


def replanned(table: Table) -> Table:
    """With the values of `table.what_if` in place of its own. A blank one changes nothing."""

    def changed(rows: pd.DataFrame) -> pd.DataFrame:
        if rows.empty:
            return rows
        plan = rows[KEYS].merge(table.what_if, "left", KEYS).set_axis(rows.index).drop(columns=KEYS)
        return rows.assign(**{str(name): own.where(own.notna(), rows[name]) for name, own in plan.items()})

    return replace(
        table, frame=changed(table.frame), unborn=changed(table.unborn), adjustments=pd.DataFrame()
    )


def with_difference(base: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The first plan's rows, then the second's numbers as `what_if_...`, and the difference of their
    means."""
    beside = other.loc[:, "mean":].add_prefix("what_if_")
    return pd.concat([base, beside], axis=1).assign(difference=other["mean"] - base["mean"])
