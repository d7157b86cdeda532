"""From a sheet of any shape to a long or a wide one. A new shape is one function in `SHAPES`."""

from collections.abc import Callable
from dataclasses import replace

from smoothcast.data.layout import Layout
from smoothcast.reading.shapes import crossed, levels, meta, periods, pivots, rows, stacked, tidy
from smoothcast.reading.shapes.shaped import Shaped
from smoothcast.reading.sheet import Sheet, joined
from smoothcast.runtime.errors import InputError

# In order. Each gives None if the sheet is not of its kind.
SHAPES: tuple[Callable[[Shaped], Shaped | None], ...] = (
    tidy.for_a_model,
    tidy.with_renamed_covariates,
    meta.under_meta_rows,
    periods.under_their_years,
    levels.under_two_headers,
    pivots.without_total_rows,
    pivots.without_total_columns,
    pivots.with_repeated_labels,
    crossed.with_parts_across,
    crossed.with_parts_down,
    rows.with_row_per_series,
    periods.below_their_years,
    periods.with_numbered_weeks,
    periods.with_numbered_quarters,
    stacked.of_one_frequency,
    meta.under_stated_lengths,
)


def reshaped(parts: list[Sheet], layout: Layout, for_model: bool, notes: list[str]) -> Shaped:
    """The parts of a data set as one sheet."""
    shaped = []
    for part in parts:
        if part.cells.empty:
            raise InputError(f"{part.name} has no rows of data.")
        found = Shaped(part, layout, notes, for_model)
        for recognise in SHAPES:
            found = recognise(found) or found
            if found.sheet.cells.empty:
                raise InputError(f"{part.name} has no values. Check --shape and --delimiter.")
        shaped.append(found)
    return replace(shaped[0], sheet=joined([each.sheet for each in shaped]))
