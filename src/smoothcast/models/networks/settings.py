"""The parts of a network, as settings. `conf/config.yaml` explains each key."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator

from smoothcast.settings import Settings


class NetworkSettings(Settings):
    body: Literal["rnn", "es_rnn", "alpha", "alpha_t", "gru", "lstm", "hidden", "additive"] = "alpha_t"
    units: PositiveInt = 48
    layers: PositiveInt = 1
    strategy: Literal["seq2seq", "direct", "rolling"] = "seq2seq"
    head: Literal["quantile", "gaussian", "student_t", "point"] = "quantile"
    point_loss: Literal["mse", "mae"] = "mse"
    anchor: Literal["auto", "season", "last", "none"] = "auto"
    seasonal_inputs: bool = True
    calendar: bool = True
    lookback: PositiveInt | None = None
    carry: NonNegativeInt = 0
    l1: NonNegativeFloat = 0.0
    readout_init: Literal["zero", "glorot"] = "zero"
    paths: PositiveInt = 256

    @property
    def recurrent(self) -> bool:
        return self.body not in ("hidden", "additive")

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.body == "additive" and self.layers > 1:
            raise ValueError("an additive body has one layer, or it would not be additive. Set layers=1.")
        return self
