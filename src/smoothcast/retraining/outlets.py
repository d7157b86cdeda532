"""`retrain.publish`: the forecast in a table or a bucket, where it replaces any from the same cutoff."""

import pandas as pd

from smoothcast.config.retraining import RetrainSettings
from smoothcast.data.calendar import DAY
from smoothcast.data.export import csv_text
from smoothcast.data.remote import is_database
from smoothcast.data.remote.database import transact
from smoothcast.data.remote.filesystems import put_files
from smoothcast.forecasts.prediction import Prediction, unnamed
from smoothcast.retraining.sql_tables import replace_rows


def send(settings: RetrainSettings, ahead: Prediction, levels: tuple[float, ...]) -> str:
    """Gives where it went."""
    assert settings.publish
    frames = {"": _with_cutoffs(ahead, levels)}
    frames |= {"_totals": _with_cutoffs(ahead.totals, levels)} if ahead.totals else {}
    if is_database(settings.publish):
        dates = ahead.calendar.dated and ahead.calendar.duration >= DAY
        tables = {settings.table + suffix: frame for suffix, frame in frames.items()}
        transact(
            settings.publish,
            lambda connection: replace_rows(connection, settings.name, tables, dates),
            writes=True,
        )
        return f"the table {settings.table} of {settings.publish}"
    latest = frames[""]["cutoff"].max()
    stem = latest.isoformat().replace(":", "") if isinstance(latest, pd.Timestamp) else str(latest)
    files = {
        f"forecasts{suffix}/{stem}.parquet": frame.to_parquet(index=False) for suffix, frame in frames.items()
    }
    if ahead.totals:
        files["totals.csv"] = csv_text(unnamed(frames["_totals"])).encode()
    files["forecast.csv"] = csv_text(frames[""]).encode()
    put_files(settings.publish, {f"{settings.name}/{name}": content for name, content in files.items()})
    return f"{settings.publish}, under {settings.name}/"


def _with_cutoffs(ahead: Prediction, levels: tuple[float, ...]) -> pd.DataFrame:
    frame, panel = ahead.frame(levels), ahead.panel
    cutoffs = pd.Series(ahead.timestamps[panel.starts + panel.lengths - 1], panel.ids)
    frame.insert(list(frame).index("ds"), "cutoff", frame["unique_id"].map(cutoffs))
    return frame
