"""What the two halves of a cycle hand on. `plan.json` and `decisions/` hold them."""

from typing import Any, Literal

from smoothcast.runtime.settings import Settings

DECISION = "decision.json"  # in the run folder


class Challenge(Settings):
    """How the challengers are trained and scored."""

    models: tuple[str, ...]
    costly: tuple[str, ...] = ()  # those of them that are raced
    test: int
    validation: int
    stride: int


class Plan(Settings):
    """`stop`: nothing is new. `keep`: update the champion. `challenge`: it meets challengers.
    `select`: there is no champion for this data, so a comparison names one."""

    action: Literal["stop", "keep", "challenge", "select"]
    reason: str
    notes: tuple[str, ...]  # what is new in the data
    horizon: int | None
    challenge: Challenge | None = None
    stalled: str | None = None  # a sentence, if the source has stopped growing

    @property
    def trains(self) -> bool:
        return self.action in ("challenge", "select")

    @property
    def changes(self) -> dict[str, Any]:
        """To the configuration, by dotted key."""
        sizes = self.challenge.model_dump() if self.challenge else {}
        models = {"models": sizes.pop("models", None), "ensemble.costly": sizes.pop("costly", None)}
        return {"horizon": self.horizon} | models | {f"split.{key}": size for key, size in sizes.items()}


class Decision(Settings):
    notes: tuple[str, ...]
    published: dict[str, int | float]  # scores of the published forecasts whose time has come
    drift: tuple[str, ...] = ()
    since_fit: dict[str, float | None] | None = None  # the former champion's scores, where they are defined
    version: int
    model: str
    promoted: bool
    reason: str

    def stored(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)
