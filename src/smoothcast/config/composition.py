"""From `conf/`, a user's own folder and overrides to a configuration, by Hydra."""

import hashlib
import json
import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from smoothcast.config.schema import RULES, Config, checked_name
from smoothcast.data.sources import is_mirrored
from smoothcast.runtime import progress
from smoothcast.runtime.caches import cached
from smoothcast.runtime.errors import InputError, suggest
from smoothcast.runtime.imports import PACKAGE
from smoothcast.runtime.passwords import hidden
from smoothcast.runtime.settings import own_folder, own_options

CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parents[1] / "conf"
GROUPS = ("dataset", "preset", "trainer", "experiment")
# These need no quotes.
TEXTS = (
    "dataset.path",
    "dataset.query",
    "retrain.publish",
    "retrain.cron",
    "tracking.uri",
    "adjustments",
    "what_if",
)
_HYDRA = threading.Lock()  # Hydra composes through one global object


def compose(overrides: Sequence[str] = ()) -> Config:
    """An experiment gives way to its stand-in where the mirror holds only the stand-in's data."""
    config = Config.checked(composed_values(overrides))
    if config.protocol and config.protocol.stand_in and not is_mirrored(config.dataset):
        others = [word for word in overrides if not word.lstrip("+").startswith("experiment=")]
        stand_in = Config.checked(composed_values([f"experiment={config.protocol.stand_in}", *others]))
        if stand_in.dataset != config.dataset and is_mirrored(stand_in.dataset):
            progress.note(f"The mirror lacks {config.dataset.name}, so {stand_in.dataset.name} stands in.")
            return stand_in
    return config


def composed_values(overrides: Sequence[str] = (), root: str = "config") -> dict[str, Any]:
    """What `params.yaml` holds. `${...}` under `dataset` is a user's text, and is left as it is."""
    words = tuple(map(hidden, overrides))
    if own_folder() or any("${" in word for word in words):  # which may read anything
        return _composed(words, root)
    files = sorted(CONF.rglob("*.yaml"))
    content = repr(
        [root, words, Path(__file__).read_bytes(), [(file.name, file.read_bytes()) for file in files]]
    )
    return json.loads(_remembered(words, root, hashlib.sha256(content.encode()).hexdigest()))


@lru_cache(64)
def _remembered(overrides: tuple[str, ...], root: str, digest: str) -> bytes:
    """Hydra takes over half a second. Only choices of groups are kept on disk, since those are few."""

    def make() -> bytes:
        return json.dumps(_composed(overrides, root)).encode()

    return (
        cached(f"{digest}.json", make) if all(word.split("=")[0] in GROUPS for word in overrides) else make()
    )


def _composed(overrides: Sequence[str], root: str) -> dict[str, Any]:
    import hydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException
    from yaml import YAMLError

    spelled = [*_own_files(models=root == "config"), *map(_spell, overrides)]
    try:
        with _HYDRA, hydra.initialize_config_dir(str(CONF), version_base=None):
            tree = hydra.compose(root, spelled)
        literal = {"dataset": OmegaConf.to_container(tree.dataset)} if "dataset" in tree else {}
        for key in literal:
            tree[key] = {}
        values: Any = OmegaConf.to_container(tree, resolve=True)
    except YAMLError as error:
        raise InputError(
            f"Cannot read a configuration file: {' '.join(str(error).split())}. Mend it."
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(
            f"Cannot apply the overrides {' '.join(overrides)}: {cause}."
            " Write key=value, with lists as [a,b] and odd text in quotes."
        ) from None
    return values | literal


def options(group: str) -> list[str]:
    return sorted([*_shipped(group), *_own(group)])


def _shipped(group: str) -> set[str]:
    return {path.stem for path in (CONF / group).glob("*.yaml")}


def _own(group: str) -> list[str]:
    if clash := _shipped(group).intersection(own := own_options(group)):
        raise InputError(
            f"smoothcast has a {group} called {min(clash)!r} too. Rename yours, in {own_folder()}."
        )
    return own


def _own_files(models: bool) -> list[str]:
    """Overrides that let Hydra find the user's folder, and add the models in it."""
    from hydra.core.override_parser.types import Quote, QuotedString

    if not (folder := own_folder()):
        return []
    place = QuotedString(f"file://{folder}", Quote.single).with_quotes()
    added = [f"+model@model.{checked_name(name)}={name}" for name in _own("model") if models]
    return [f"hydra.searchpath=[{place}]", *added]


def _as_text(value: str) -> str:
    """In quotes, if Hydra would stumble on its commas, brackets or question marks."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Quote, QuotedString
    from hydra.errors import HydraException

    with suppress(HydraException):
        if not OverridesParser.create().parse_override(f"key={value}").is_sweep_override():
            return value
    return QuotedString(value, Quote.single).with_quotes()


def _spell(override: str) -> str:
    """Let any key through Hydra, so that the typed settings refuse it with a suggestion."""
    key, equals, value = override.partition("=")
    key = key.lstrip("+")
    if not equals or not re.fullmatch(r"\w+(\.\w+)*", key) or key.split(".")[0] == "hydra":
        raise InputError(f"{override!r} is not a setting. Write key=value, such as preset=quick.")
    if key == "model":
        raise InputError(f"To choose models, write models=[{value}] or --models {value}.")
    if key == "models" and not value.startswith("[") and value not in RULES:
        value = f"[{value}]"
    if key in TEXTS:
        value = _as_text(value)
    if key not in GROUPS:
        return f"++{key}={value}"
    if value not in options(key):
        raise InputError(f"Unknown {key} {value!r}. {suggest(value, options(key))}")
    return f"{key}={value}"
