"""Settings of retraining. `conf/config.yaml` explains each key."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from smoothcast.runtime.settings import Settings


class RetrainSettings(Settings):
    name: str = Field("smoothcast", pattern=r"^\w[\w.-]*$")
    cron: str = "0 3 * * *"
    folder: str = "production"
    fewest_cutoffs: PositiveInt = 10
    least_gain: NonNegativeFloat = 0.02
    stale_after: PositiveFloat = 0.25
    error_drift: PositiveFloat = 1.5
    coverage_drift: PositiveFloat = 0.1
