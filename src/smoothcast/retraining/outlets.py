"""`retrain.publish`: the forecast in a table or a bucket, where it replaces any from the same cutoff."""

import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.calendar import DAY, Calendar
from smoothcast.data.export import csv_text
from smoothcast.data.remote import is_database
from smoothcast.data.remote.database import transact
from smoothcast.data.remote.filesystems import put_files
from smoothcast.forecasts.prediction import Prediction, unnamed
from smoothcast.retraining.sql_tables import replace_rows


def send(settings: RetrainSettings, ahead: Prediction, levels: tuple[float, ...]) -> str:
    """Gives where it went."""
    parts = {"": ahead} | ({"_totals": ahead.totals} if ahead.totals else {})
    frames = {suffix: with_cutoffs(own.frame(levels), own.calendar) for suffix, own in parts.items()}
    return send_frames(settings, frames, ahead.calendar)


def send_frames(
    settings: RetrainSettings, frames: dict[str, pd.DataFrame], calendar: Calendar, part: str = ""
) -> str:
    """By the suffix of their table. In a bucket, a `part` of a forecast is one file in its cutoff's
    folder."""
    assert settings.publish
    if is_database(settings.publish):
        dates = calendar.dated and calendar.duration >= DAY
        tables = {settings.table + suffix: frame for suffix, frame in frames.items()}
        transact(
            settings.publish,
            lambda connection: replace_rows(connection, settings.name, tables, dates),
            writes=True,
        )
        return f"the table {settings.table} of {settings.publish}"
    latest = max(frame["cutoff"].max() for frame in frames.values())
    stem = latest.isoformat().replace(":", "") if isinstance(latest, pd.Timestamp) else str(latest)
    stem += f"/part-{part:0>5}" if part else ""
    files = {
        f"forecasts{suffix}/{stem}.parquet": frame.to_parquet(index=False) for suffix, frame in frames.items()
    }
    if "_totals" in frames:
        files["totals.csv"] = csv_text(unnamed(frames["_totals"])).encode()
    if "" in frames and not part:
        files["forecast.csv"] = csv_text(frames[""]).encode()
    put_files(settings.publish, {f"{settings.name}/{name}": content for name, content in files.items()})
    return f"{settings.publish}, under {settings.name}/"


def with_cutoffs(forecast: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    steps, phase = calendar.locate(calendar.ticks(pd.Index(forecast["ds"])))
    cutoffs = calendar.timestamps(calendar.place(steps - forecast["step"].to_numpy(), phase))
    forecast = forecast.copy()
    forecast.insert(list(forecast).index("ds"), "cutoff", cutoffs)
    return forecast
