"""Where runs are recorded. Importing this does not import MLflow."""

import os

from smoothcast.runtime.passwords import Address
from smoothcast.runtime.settings import Settings


class TrackingSettings(Settings):
    enabled: bool = True
    uri: Address | None = None
    experiment: str = "smoothcast"

    @property
    def records_here(self) -> bool:
        """Nodes that each run the whole pipeline have the same results, so only the first records them."""
        return self.enabled and os.environ.get("NODE_RANK", "0") == "0"
