"""The parts of a network, as settings. `conf/config.yaml` explains each key."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from smoothcast.runtime.settings import Settings


class NetworkSettings(Settings):
    body: Literal["rnn", "es_rnn", "alpha", "alpha_t", "gru", "lstm", "hidden", "additive"] = "alpha_t"
    units: PositiveInt = 48
    layers: PositiveInt = 1
    strategy: Literal["seq2seq", "direct", "rolling"] = "seq2seq"
    head: Literal["quantile", "gaussian", "student_t", "count", "point"] = "quantile"
    point_loss: Literal["mse", "mae"] = "mse"
    anchor: Literal["auto", "season", "last", "none"] = "auto"
    seasonal_inputs: bool = True
    calendar: bool = True
    lookback: NonNegativeInt | None = None
    carry: NonNegativeInt = 0
    l1: NonNegativeFloat = 0.0
    early_steps: float = Field(1.0, gt=0, le=1)
    readout_init: Literal["zero", "glorot"] = "zero"
    readout_state: Literal["smoothed", "candidate"] = "smoothed"
    learning_rate: PositiveFloat | None = None
    paths: PositiveInt = 200
    prior: Literal["none", "bayes", "dropout"] = "none"
    prior_share: float = Field(0.5, gt=0, le=1)
    prior_sds: tuple[PositiveFloat, PositiveFloat] = (0.3, 0.03)
    first_sd: PositiveFloat | None = None
    draws: PositiveInt = 4
    kl_weight: NonNegativeFloat = 1.0
    dropout: float = Field(0.1, ge=0, lt=1)
    interval: Literal["predictive", "weights"] = "predictive"

    @property
    def random_weights(self) -> bool:
        return self.prior != "none"

    @property
    def simulated(self) -> bool:
        """Whether a forecast is read from many paths."""
        return self.random_weights or (self.strategy == "rolling" and self.head != "point")

    @property
    def recurrent(self) -> bool:
        return self.body not in ("hidden", "additive")

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.body == "additive" and self.layers > 1:
            raise ValueError("an additive body has one layer, or it would not be additive. Set layers=1.")
        if self.lookback == 0 and (self.recurrent or self.strategy != "seq2seq" or self.anchor != "none"):
            raise ValueError(
                "lookback=0 reads no history. Set body=hidden, strategy=seq2seq and anchor=none."
            )
        if self.head == "count" and (self.strategy == "rolling" or self.random_weights):
            raise ValueError("a count head is not sampled from. Set strategy=seq2seq and prior=none.")
        if self.interval == "weights" and not self.random_weights:
            raise ValueError("interval=weights needs random weights. Set prior=bayes or prior=dropout.")
        if self.random_weights and self.head == "point" and self.interval != "weights":
            raise ValueError("a point head learns no noise. Set interval=weights, or head=gaussian.")
        return self
