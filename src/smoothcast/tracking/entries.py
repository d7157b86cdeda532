"""What one MLflow run holds, as plain data that another process can log."""

import json
import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

Points = list[tuple[int, float]]  # (step, value)


@dataclass(frozen=True)
class Entry:
    name: str
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, Points] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # artifact name: file or folder
    status: str = "FINISHED"
    data: dict[str, str] = field(default_factory=dict)  # name, digest and source of the data set
    seconds: float = 0.0  # that the work took, if nobody watched it
    children: tuple["Entry", ...] = ()

    @classmethod
    def of(cls, stored: dict[str, Any]) -> Self:
        """From what `dataclasses.asdict` gave."""
        return replace(cls(**stored), children=tuple(map(cls.of, stored["children"])))


def opening_entry(data: str, command: str) -> Entry:
    """What is known of a comparison before it starts."""
    return Entry(f"compare {data}"[:200], tags={"kind": "comparison", "mlflow.source.name": command})


def finite(points: Any) -> Points:
    return [(int(step), float(value)) for step, value in points if value is not None and math.isfinite(value)]


def flat(values: dict[str, Any], prefix: str = "") -> dict[str, str]:
    params: dict[str, str] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            params |= flat(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            params[key_of(f"{prefix}{key}")] = text
    return params


def key_of(name: Any) -> str:
    return re.sub(r"[^\w.-]", "_", str(name))[:200]
