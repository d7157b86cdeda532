"""`--adjustments`, from a list of changes or from a forecast's own sheet. They become a frame with:

row, unique_id, ds    a row of the file may speak for several series
value, factor         one of which is given
slack                 a value this near to the mean is the mean as it was shown, and so no change
reason
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from smoothcast.data.archives import is_workbook
from smoothcast.data.layout import Layout
from smoothcast.data.sources import read_file
from smoothcast.data.table import Table
from smoothcast.data.text import as_text, listed
from smoothcast.reading.attachments import (
    KEYS,
    Source,
    coming,
    id_columns,
    keyed,
    numbers_of,
    refuse_repeats,
    sheet_of,
)
from smoothcast.reading.cells import kind_of
from smoothcast.reading.files.formats import workbook_rows
from smoothcast.reading.sheet import Sheet, as_written, sheet_of_rows
from smoothcast.runtime.errors import InputError

FORECAST, AS_ISSUED, ADJUSTMENTS = "Forecast", "As issued", "Adjustments"  # sheets of our workbook
FLAG = "--adjustments"


def read_adjustments(source: Source, table: Table) -> pd.DataFrame:
    """Changes to steps that have passed are left out, so a file can be kept from night to night."""
    sheets: dict[str, Sheet] = {}
    if not isinstance(source, pd.DataFrame) and is_workbook(content := read_file(source)):
        grids = workbook_rows(content, Layout(), source.name)
        ours = [
            title for title in (FORECAST, AS_ISSUED, ADJUSTMENTS) if FORECAST in grids and grids.get(title)
        ]
        sheets = {
            title: sheet_of_rows(grids[title], 0, True, f"{source.name}, sheet {title}") for title in ours
        }
    if not sheets:
        sheet = sheet_of(source, FLAG)
        sheets = {ADJUSTMENTS if sheet.matches("value") or sheet.matches("factor") else FORECAST: sheet}
    parts = [_listed(sheets[ADJUSTMENTS], table)] if ADJUSTMENTS in sheets else []
    if FORECAST in sheets:
        typed = _typed(sheets[FORECAST], table)
        if AS_ISSUED in sheets:
            issued = typed[KEYS].merge(_typed(sheets[AS_ISSUED], table, strict=False), "left", KEYS)
            typed = typed[~np.isclose(typed["value"], issued["value"], rtol=1e-9, atol=1e-12)].assign(
                slack=np.nan
            )
        parts.append(typed.assign(row=-1 - typed["row"]))
    return pd.concat(parts, ignore_index=True)


def _listed(sheet: Sheet, table: Table) -> pd.DataFrame:
    """A row for each change."""
    sheet = sheet.holding(sheet.cells[(sheet.cells.apply(as_text) != "").any(axis=1)])
    if sheet.cells.empty:
        return table.frame[KEYS][:0].assign(row=0, value=0.0, factor=0.0, slack=0.0, reason="")
    names = {key: found[0] for key in ("value", "factor", "reason") if (found := sheet.matches(key))}
    rows = coming(keyed(sheet, table, FLAG, list(names.values()))[0], sheet, table)
    for key in "value", "factor":
        rows[key] = numbers_of(sheet, names[key])[rows["row"]] if key in names else np.nan
    for faults, fault in (
        (
            rows["value"].notna() == rows["factor"].notna(),
            "needs either a value or a factor. Give one of them",
        ),
        (rows["factor"] < 0, "has a negative factor. For 10% less, give 0.9"),
    ):
        if faults.any():
            raise InputError(f"{sheet.where(rows['row'][faults].iloc[0])} {fault}.")
    if "factor" in names and (signs := as_text(sheet.cells[names["factor"]]).str.contains("%")).any():
        raise InputError(
            f"{sheet.quote(int(signs.argmax()), names['factor'])} is no factor. For 10% more, give 1.1."
        )
    scoped = rows.assign(scope=rows.groupby("row")["row"].transform("size"))
    refuse_repeats(scoped.dropna(subset="value"), [*KEYS, "scope"], sheet, "Keep one.")
    return rows.assign(slack=np.nan, reason=_reasons(sheet, rows))


def _typed(sheet: Sheet, table: Table, strict: bool = True) -> pd.DataFrame:
    """A row for each series, and a column for each period."""
    calendar, carried = table.schema.calendar, [*id_columns(sheet, table), *sheet.matches("reason")]
    kinds = {"date", "number"} if calendar.stands_in else {"date" if calendar.dated else "number"}
    periods = [name for name in sheet.columns if kind_of(as_written(name)) in kinds]
    if not periods:
        raise InputError(
            f"{sheet.name} has neither value nor factor among {listed(sheet.columns)}, and no column"
            " for each period"
            f" ({FLAG}). Give the id columns, ds, and value or factor."
        )
    used = (sheet.cells[periods].apply(as_text) != "").any(axis=1).to_numpy()
    long = replace(sheet.melted(carried, periods, used[:, None].repeat(len(periods), 1), "ds"), below=())
    rows = keyed(long, table, FLAG, ["y"])[0]
    rows = coming(rows if strict else rows.dropna(), long, table)
    decimals = as_text(long.cells["y"]).str.extract(r"[.,](\d*[1-9])0*$")[0].str.len().fillna(0).to_numpy()
    rows = rows.assign(
        value=numbers_of(long, "y")[rows["row"]], factor=np.nan, slack=0.51 * 0.1 ** decimals[rows["row"]]
    )
    refuse_repeats(rows := rows.dropna(subset="value"), KEYS, long, "Keep one row for each series.")
    return rows.assign(reason=_reasons(long, rows))


def _reasons(sheet: Sheet, rows: pd.DataFrame) -> pd.Series:
    found = sheet.matches("reason")
    texts = as_text(sheet.cells[found[0]]).to_numpy()[rows["row"]] if found else ""
    return pd.Series(texts, rows.index, "str")
