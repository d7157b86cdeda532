"""Where runs are recorded. Importing this does not import MLflow."""

from smoothcast.runtime.settings import Settings


class TrackingSettings(Settings):
    enabled: bool = True
    uri: str | None = None
    experiment: str = "smoothcast"
