"""The stochastic GRU's settings. `conf/model/stochastic_gru.yaml` explains each key."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from smoothcast.runtime.settings import Settings


class StochasticSettings(Settings):
    units: int = Field(24, ge=2)
    latent: PositiveInt = 2
    mlp_layers: PositiveInt = 2
    lookback: PositiveInt | None = None
    anchor: Literal["auto", "season", "last", "none"] = "auto"
    regression: bool = True
    calendar: bool = True
    windows: Literal["forecast", "sliding", "disjoint"] = "forecast"
    carry: NonNegativeInt = 0
    start: Literal["autoencoder", "random"] = "autoencoder"
    kl_weight: PositiveFloat = 1.0
    step_share: float = Field(0.3, gt=0, le=1)
    paths: PositiveInt = 500
    state_paths: PositiveInt = 250
    context_paths: PositiveInt = 10

    @model_validator(mode="after")
    def _anchor_needs_a_horizon(self) -> Self:
        if self.windows != "forecast" and self.anchor != "none":
            raise ValueError(
                f"windows={self.windows} never trains on the steps after a cutoff, which an anchor needs."
                " Set anchor=none, or windows=forecast."
            )
        if self.carry and self.windows == "forecast":
            raise ValueError(
                "carry joins sequences that were trained apart. Set windows=disjoint or sliding."
            )
        return self
