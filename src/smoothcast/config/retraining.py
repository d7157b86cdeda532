"""Settings of retraining. `conf/config.yaml` explains each key."""

from functools import cache
from zoneinfo import available_timezones

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator

from smoothcast.data.remote import is_web
from smoothcast.runtime.errors import suggest
from smoothcast.runtime.passwords import Address
from smoothcast.runtime.settings import Settings

_zones = cache(available_timezones)


class RetrainSettings(Settings):
    name: str = Field("smoothcast", pattern=r"^\w[\w.-]*$")
    cron: str = "0 3 * * *"
    timezone: str = "UTC"
    folder: str = "production"
    accept: bool = False
    fewest_cutoffs: PositiveInt = 10
    least_gain: NonNegativeFloat = 0.02
    stale_after: PositiveFloat = 0.25
    error_drift: PositiveFloat = 1.5
    coverage_drift: PositiveFloat = 0.1
    stalled_after: PositiveFloat | None = None
    keep_workspaces: PositiveInt | None = None
    publish: Address | None = None
    table: str = Field("forecasts", min_length=1)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name != "UTC" and name not in _zones():
            raise ValueError(f"{name!r} is not a time zone. {suggest(name, sorted(_zones()))}")
        return name

    @field_validator("publish")
    @classmethod
    def _takes_writes(cls, place: str | None) -> str | None:
        if place and is_web(place):
            raise ValueError(
                "give the URL of a database or a bucket, or a folder. A web address takes no files."
            )
        return place
