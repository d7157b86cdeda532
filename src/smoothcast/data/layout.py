"""How to read a file. Every field is a command-line flag, and its default means "infer"."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, FiniteFloat, PlainSerializer, model_validator

from smoothcast.runtime.settings import Settings

COVARIATE_ROLES = ("past", "future", "static")
SCREENING = ("outliers", "floor", "cap")  # the fields that say which readings to believe
EVERYTHING = "all"  # the total of all series


def split_names(text: str) -> list[str]:
    """A comma-separated list, in which a name with a comma can be put in double quotes."""
    return next(csv.reader([" ".join(text.splitlines())]), [])


def joined_names(names: Sequence[str]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="").writerow(names)
    return text.getvalue()


def _as_text(value: Any) -> Any:
    """YAML reads a column called 2020, or a start date, as something other than text."""
    return value if value is None or isinstance(value, list | tuple | dict) else str(value)


def _as_texts(value: Any) -> Any:
    if value is None:
        return ()
    lone = isinstance(value, str | int | float)
    return tuple(map(_as_text, [value] if lone else value))


def _as_levels(value: Any) -> Any:
    return tuple(
        level if isinstance(level, str) else joined_names(level) or EVERYTHING for level in _as_texts(value)
    )


def _as_pairs(value: Any) -> Any:
    """Texts such as a=b,c. From Python they may come as a mapping."""
    if isinstance(value, Mapping):
        value = [f"{key}={joined_names(_as_texts(own))}" for key, own in value.items()]
    for pair in (pairs := _as_texts(value)):
        if not (isinstance(pair, str) and all(pair.partition("="))):
            raise ValueError(f"{pair!r} needs a name on each side of an equals sign, as in new=old.")
    return pairs


Text = Annotated[str | None, BeforeValidator(_as_text)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Ids = Annotated[Texts, PlainSerializer(lambda ids: ids[0] if len(ids) == 1 else list(ids) or None)]
Pairs = Annotated[tuple[str, ...], BeforeValidator(_as_pairs)]
Levels = Annotated[tuple[str, ...], BeforeValidator(_as_levels)]


class Layout(Settings):
    """Which columns mean what, and how the file was saved."""

    time: Texts = Field((), description="The time column, or its parts (year,month,day or date,time).")
    target: Texts = Field((), description="The column to forecast. Several give a series each.")
    id: Ids = Field(
        (), description="The column that names each row's series, or several, such as store,item."
    )
    past: Texts = Field((), description="Covariates known only up to the cutoff.")
    future: Texts = Field((), description="Covariates known ahead, in rows past the last target value.")
    static: Texts = Field((), description="Covariates with one value per series.")
    text: Texts = Field((), description="Covariates that are labels, even where they look like numbers.")
    keep: Texts = Field((), description="Labels with one value per series, to carry to the forecasts.")
    totals: Levels = Field(
        (), description="Also forecast the sums by these columns, or by none with `all`. It can be repeated."
    )
    freq: Text = Field(
        None,
        description="The step, such as 15min, h, D, B, W, SMS, MS, ME, QS or YS. Finer data is resampled.",
    )
    tz: Text = Field(None, description="The time zone, such as Europe/Copenhagen.")
    na: Texts = Field((), description="Values that mean missing, such as -9999.")
    dayfirst: bool | None = Field(None, description="Whether 03/01/2005 is 3 January.")
    duplicates: Literal["mean", "sum", "last", "count", "same"] | None = Field(
        None,
        description="How to merge rows that share a step: mean, sum, last, count, or same for copies.",
    )
    absent: Literal["missing", "zero"] | None = Field(
        None, description="What a step without a row is: missing, or zero, as in a list of sales."
    )
    holidays: Text = Field(
        None, description="The holidays of a country, a region or an exchange, such as DK, AU-VIC or NYSE."
    )
    as_of: Text = Field(None, description="Forecast every series from this time, such as 2024-03-31.")
    ignore: Texts = Field(
        (), description="A period to treat as missing, such as 2020-03-15..2020-06-21. It can be repeated."
    )
    forecasted: Pairs = Field(
        (), description="A future covariate and the column with its past forecasts, as temp=temp_forecast."
    )
    like: Pairs = Field(
        (), description="A new series and those that it resembles, as NEW=OLD,OLD. It can be repeated."
    )
    reference: Text = Field(
        None, description="Your own forecast, as a column or a file, to score beside the champion."
    )

    outliers: Literal["auto", "keep"] = Field(
        "auto", description="auto sets aside readings that nothing explains, and keep believes them all."
    )
    floor: FiniteFloat | None = Field(None, description="The least value that the target can take.")
    cap: FiniteFloat | None = Field(None, description="The greatest value that the target can take.")
    shape: Literal["long", "wide", "rows", "crossed"] | None = Field(
        None,
        description="long (a row per value), wide (a column per series), rows (a row per series) or crossed"
        " (year by month, or day by hour).",
    )
    subtotals: bool | None = Field(None, description="Whether rows and columns called Total are left out.")
    header: bool | None = Field(None, description="Whether the first row names the columns.")
    skip: int | None = Field(None, ge=0, description="Lines to skip above the header.")
    sheet: Text = Field(None, description="The sheet of a workbook.")
    member: Text = Field(None, description="The file to read inside a zip.")
    delimiter: Text = Field(None, description="The character between cells, or tab.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark: a point or a comma.")
    encoding: Text = Field(None, description="The text encoding, such as cp1252.")
    time_format: Text = Field(
        None, description="A strftime pattern; steps, year, excel or epoch_s|ms|us|ns; or order (no time)."
    )
    start: Text = Field(None, description="The first stamp of a file with no time column. Needs --freq.")
    meta_rows: Texts = Field(
        (), description="What the rows under a wide file's header hold: length, year, period or other."
    )
    stamp_files: bool = Field(False, description="Each file of values is followed by a file of its stamps.")

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor >= self.cap:
            raise ValueError(f"--floor {self.floor:g} is not below --cap {self.cap:g}. Check both.")
        return self

    @property
    def levels(self) -> list[tuple[str, ...]]:
        """The columns that each of the totals keeps apart."""
        return [() if level == EVERYTHING else tuple(split_names(level)) for level in self.totals]

    @property
    def likes(self) -> dict[str, list[str]]:
        pairs = (pair.partition("=") for pair in self.like)
        return {new.strip(): [name.strip() for name in split_names(olds)] for new, _, olds in pairs}

    @property
    def summed_by(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for level in self.levels for name in level))

    @property
    def carried(self) -> tuple[str, ...]:
        """The labels that outputs carry. One id column is `unique_id` itself."""
        ids = self.id if len(self.id) > 1 or self.totals else ()
        return tuple(
            name for name in dict.fromkeys([*ids, *self.keep, *self.summed_by]) if name != "unique_id"
        )
