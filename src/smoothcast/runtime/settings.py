"""The base of every typed group of settings, and where a user keeps settings of their own."""

import os
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from smoothcast.runtime.errors import InputError, suggest

CONFIG_VARIABLE = "SMOOTHCAST_CONFIG_DIR"


def own_folder() -> Path | None:
    """The user's configuration folder, laid out like `conf/`."""
    if not (name := os.environ.get(CONFIG_VARIABLE)):
        return None
    if not Path(name).is_dir():
        raise InputError(f"{name} is not a folder. Check --config-dir and {CONFIG_VARIABLE}.")
    return Path(name).resolve()


def own_options(group: str) -> list[str]:
    """The names in one group of the user's folder."""
    return sorted(path.stem for path in (folder / group).glob("*.yaml")) if (folder := own_folder()) else []


class Settings(BaseModel):
    """Immutable, JSON-serialisable, and closed to unknown keys. A field's alias is its stored key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        protected_namespaces=(),
        defer_build=True,
        validate_by_name=True,
        serialize_by_alias=True,
    )

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Validate a user's values. `prefix` is where they sit in the configuration."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            path = [str(part) for part in fault["loc"]]
            key = ".".join(filter(None, [prefix, *path]))
            if fault["type"] == "extra_forbidden":
                hint = suggest(path[-1], _keys_at(cls, path[:-1]))
                raise InputError(f"Unknown setting {key!r}. {hint}") from None
            reason = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "missing":
                raise InputError(f"Setting {key!r} is required.") from None
            if fault["type"] == "value_error":
                raise InputError(f"Setting {key!r}: {reason}" if key else reason) from None
            raise InputError(f"Setting {key!r} cannot be {fault['input']!r}. {reason}.") from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return self.parse({**dict(self), **changes})


def _keys_at(group: type[Settings], path: list[str]) -> list[str]:
    for part in path:
        if part in group.model_fields:
            annotation = group.model_fields[part].annotation
            for option in (annotation, *get_args(annotation)):
                if isinstance(option, type) and issubclass(option, Settings):
                    group = option
    return list(group.model_fields)
