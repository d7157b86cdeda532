"""All that is published from one forecast, as frames."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from smoothcast.data.export import csv_text, json_text
from smoothcast.data.table import Table
from smoothcast.fitting.loop.forecaster import PanelForecaster
from smoothcast.fitting.loop.prediction import predict_table
from smoothcast.forecasts.prediction import Prediction, unnamed
from smoothcast.planning.periods import Question, no_whole_period, periods_of
from smoothcast.planning.what_if import replanned, with_difference
from smoothcast.planning.workbook import one_sheet, workbook
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError

NAMES = ("forecast", "totals", "periods", "what_if")  # of all that `Outputs.frames` may give
UNWRITTEN = (
    ".xls",
    ".xlsm",
    ".ods",
    ".feather",
    ".gz",
    ".zip",
)  # names that promise another format than ours


@dataclass(frozen=True)
class Outputs:
    model: PanelForecaster
    table: Table
    ahead: Prediction
    levels: tuple[float, ...]
    question: Question

    @cached_property
    def otherwise(self) -> Prediction:
        """Under the second plan."""
        with progress.silenced():
            other = predict_table(self.model, replanned(self.table), self.ahead.horizon - self.ahead.skipped)
        return replace(other, left_out=self.ahead.left_out)

    def answer(self, totals: bool = False) -> pd.DataFrame:
        """The periods if any were asked for, or else the steps."""
        if (found := self._rows(bool(self.question), totals)).empty:
            raise InputError(no_whole_period(self.question, self.ahead.horizon - self.ahead.skipped))
        return unnamed(found) if totals else found

    def _rows(self, periods: bool, totals: bool = False) -> pd.DataFrame:
        """With any second plan's beside them."""

        def rows(ahead: Prediction) -> pd.DataFrame:
            own = ahead.summed() if totals else ahead
            return periods_of(own, self.question, self.levels) if periods else own.frame(self.levels)

        found = rows(self.ahead)
        return (
            with_difference(found, rows(self.otherwise)) if len(self.table.what_if) and len(found) else found
        )

    def frames(self) -> dict[str, pd.DataFrame]:
        """By the names of their files. The totals keep their `unique_id`."""
        ahead, found = self.ahead, {"forecast": self.ahead.frame(self.levels)}
        found |= {"totals": ahead.totals.frame(self.levels)} if ahead.totals else {}
        if self.question and len(periods := self._rows(periods=True)):
            found["periods"] = periods
        elif self.question:
            progress.warn(no_whole_period(self.question, ahead.horizon - ahead.skipped))
        return found | ({"what_if": self._rows(periods=False)} if len(self.table.what_if) else {})

    def content(self, path: Path, anomalies: pd.DataFrame, totals: bool = False) -> bytes:
        """Of a file in the format that its name says."""
        match suffix := checked_format(path):
            case ".xlsx" if totals:
                return one_sheet("Totals", self.answer(totals))
            case ".xlsx":
                frames = self.frames()
                return workbook(
                    frames["forecast"],
                    self.table.frame,
                    self.table.schema.calendar,
                    sheets_of(frames, anomalies),
                )
            case ".parquet":
                return self.answer(totals).to_parquet(index=False)
            case ".json" | ".jsonl":
                return json_text(self.answer(totals), lines=suffix == ".jsonl").encode()
            case _:
                return csv_text(self.answer(totals), "\t" if suffix == ".tsv" else ",").encode()


def checked_format(path: Path) -> str:
    if (suffix := path.suffix.lower()) in UNWRITTEN:
        raise InputError(
            f"Cannot write {path.name} as {suffix}. End its name in .csv, .xlsx, .parquet or .json."
        )
    return suffix


def sheets_of(
    frames: dict[str, pd.DataFrame], anomalies: pd.DataFrame, scores: pd.DataFrame | None = None
) -> dict[str, pd.DataFrame | None]:
    """A workbook's further sheets, from what `Outputs.frames` gave."""
    return {
        "Totals": unnamed(frames["totals"]) if "totals" in frames else None,
        "Periods": frames.get("periods"),
        "What if": frames.get("what_if"),
        "Scores": scores,
        "Anomalies": anomalies,
    }


def csv_files(frames: dict[str, pd.DataFrame]) -> dict[str, str]:
    return {
        f"{name}.csv": csv_text(unnamed(rows) if name == "totals" else rows) for name, rows in frames.items()
    }
