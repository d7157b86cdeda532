"""The forecast as an Excel workbook, which a planner can change and hand back."""

import io
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smoothcast.data.calendar import Calendar
from smoothcast.data.text import decimals_of
from smoothcast.reading.adjustments import ADJUSTMENTS, AS_ISSUED, FORECAST
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_000  # of a sheet
UNASKED_ROWS = (
    200_000  # of a forecast; a larger one gets a workbook only on request, since that takes minutes
)
ACTUALS = (8, 60)  # the fewest and the most that stand before a series' forecast
SHARES = ("nd", "bias", "coverage_80", "skill", "p_above")  # columns that are shown as percentages
MARK = b"smoothcast"  # the archive's comment, which any program that saves the file again drops
LEGEND = (
    "Grey cells are actual values, and blue ones are the forecast's means. Type over a blue cell,"
    " give a reason"
    " in the last column, and pass this file to --adjustments."
)


def workbook(
    forecast: pd.DataFrame,
    history: pd.DataFrame,
    calendar: Calendar,
    others: Mapping[str, pd.DataFrame | None],
) -> bytes:
    """`history` has `unique_id, ds, y`. Each of the `others` that is given becomes a sheet of that name."""
    import xlsxwriter

    ids, history = list(forecast.loc[:, :"ds"])[:-1], history.dropna(subset="y")
    planned = forecast["adjusted"] if "adjusted" in forecast else forecast["mean"]
    changes = forecast[[*ids, "ds"]].assign(value=planned, factor=np.nan, reason=forecast.get("reason", ""))
    sheets = {"Intervals": forecast, **{name: rows for name, rows in others.items() if rows is not None}}
    sheets[ADJUSTMENTS] = changes[planned != forecast["mean"]]
    recent = history.groupby("unique_id").tail(int(np.clip(forecast["step"].nunique(), *ACTUALS)))
    recent = recent[recent["unique_id"].isin(forecast["unique_id"])]
    periods = pd.Index(pd.concat([recent["ds"], forecast["ds"]]).unique()).sort_values()
    headings = pd.Series(calendar.labels(periods) if calendar.stands_in else periods, periods)
    if max(map(len, sheets.values())) > MOST_ROWS or len(periods) > MOST_COLUMNS:
        raise InputError(
            f"A sheet cannot hold {len(forecast):,} rows or {len(periods):,} periods. Write a"
            " .parquet or .csv file."
        )
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        pen = _Pen(book, history["y"].to_numpy())
        labels = forecast[ids].drop_duplicates("unique_id")
        pen.grid(FORECAST, labels, headings, recent, changes).write_comment(0, 0, LEGEND, {"x_scale": 2})
        for name, rows in sheets.items():
            pen.table(name, rows)
        pen.grid(AS_ISSUED, labels, headings, recent, changes).hide()
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = MARK
    return content.getvalue()


def one_sheet(name: str, rows: pd.DataFrame) -> bytes:
    import xlsxwriter

    if len(rows) > MOST_ROWS:
        raise InputError(f"A sheet cannot hold {len(rows):,} rows. Write a .parquet or .csv file.")
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        _Pen(book, rows["q0.5"].to_numpy()).table(name, rows)
    return content.getvalue()


def renew(
    path: Path,
    forecast: pd.DataFrame | None,
    history: pd.DataFrame,
    calendar: Calendar,
    others: Mapping[str, Any],
) -> None:
    """The workbook of a run or a production folder. One that someone has saved since is kept beside it."""
    if path.exists() and not path.read_bytes().endswith(MARK):
        kept = path.rename(path.with_stem(f"{path.stem}-edited-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"))
        progress.note(f"{path} had been changed, and is kept as {kept.name}.")
    if forecast is not None and len(forecast) <= UNASKED_ROWS:
        with suppress(InputError):  # it has too many periods
            content = workbook(forecast, history, calendar, others)
            with atomic_file(path) as draft:
                draft.write_bytes(content)
            return
    path.unlink(missing_ok=True)
    if forecast is not None:
        progress.note(
            f"The forecast is too large to get a {path.name} unasked. `forecast --out` can write one."
        )


class _Pen:
    """Writes each value by its type, so that no text becomes a formula or a number."""

    def __init__(self, book: Any, y: np.ndarray) -> None:
        small = len(y) > 0 and np.abs(y).mean() < 10  # a mean of 0.3 units is not zero
        self.book, self.styles = book, dict[str, Any]()
        self.number = f"#,##0.{'0' * max(decimals_of(y), int(small))}".rstrip(".")

    def style(self, **look: Any) -> Any:
        if (key := str(look)) not in self.styles:
            self.styles[key] = self.book.add_format(look)
        return self.styles[key]

    def cells(self, sheet: Any, rows: Any, columns: Any, values: pd.Series, **look: Any) -> None:
        """Excel has no time zones, so a time is the local clock's. Nor has it dates before 1900."""
        if values.dtype.kind == "M":
            values = values.dt.tz_localize(None)
            values = values if (values.dropna().dt.year > 1900).all() else values.astype("str")
        if values.dtype.kind == "M":
            clock = (
                ""
                if (values == values.dt.normalize()).all()
                else " hh:mm" + ":ss" * bool(values.dt.second.any())
            )
            write, form = sheet.write_datetime, f"yyyy-mm-dd{clock}"
        elif values.dtype.kind in "fiu":
            plain = values.dtype.kind != "f" or values.name in ("factor", "steps")
            write, form = (
                sheet.write_number,
                "0.0%" if values.name in SHARES else "General" if plain else self.number,
            )
        else:
            write, form, values = sheet.write_string, "@", values.astype("str").replace("", None)
        style, given = self.style(num_format=form, **look), values.notna().to_numpy()
        rows, columns = (np.broadcast_to(own, len(values))[given].tolist() for own in (rows, columns))
        for row, column, value in zip(rows, columns, values[given].tolist(), strict=True):
            write(row, column, value, style)

    def table(self, name: str, rows: pd.DataFrame, frozen: int = 0) -> Any:
        sheet = self.book.add_worksheet(name)
        self.cells(
            sheet, 0, np.arange(rows.shape[1]), pd.Series(list(rows), dtype="str"), bold=True, bottom=1
        )
        for column, (title, values) in enumerate(rows.items()):
            self.cells(sheet, 1 + np.arange(len(rows)), column, values)
            text = values.dtype.kind not in "fiuM"
            longest = (
                max(map(len, [str(title), *values[:200].astype("str").fillna("")]))
                if text
                else len(str(title))
            )
            width = min(max(longest + 3, 17 if values.dtype.kind == "M" else 12), 40)
            sheet.set_column(column, column, width, self.style(num_format="@") if text else None)
        sheet.freeze_panes(1, frozen)
        if not frozen:
            sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
        return sheet

    def grid(
        self,
        name: str,
        labels: pd.DataFrame,
        headings: pd.Series,
        recent: pd.DataFrame,
        planned: pd.DataFrame,
    ) -> Any:
        """A row for each series, and a column for each period. The `headings` are by timestamp."""
        left, series, periods = labels.shape[1], pd.Index(labels["unique_id"]), headings.index
        sheet, right = self.table(name, labels, left), left + len(periods)
        self.cells(sheet, 0, np.arange(left, right), headings, bold=True, bottom=1)
        self.cells(sheet, 0, right, pd.Series(["reason"]), bold=True, bottom=1)
        sheet.set_column(left, right - 1, 17 if " " in headings.astype("str").iloc[-1] else 12)
        sheet.set_column(right, right, 30)
        sheet.autofilter(0, 0, len(labels), right)
        for rows, column, colour in (recent, "y", "#f2f2f2"), (planned, "value", "#ddebf7"):
            places = (
                1 + series.get_indexer(pd.Index(rows["unique_id"])),
                left + periods.get_indexer(pd.Index(rows["ds"])),
            )
            self.cells(sheet, *places, rows[column], bg_color=colour)
        return sheet
