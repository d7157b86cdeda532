"""Champions in the MLflow registry, under the aliases `champion` and `previous`."""

import math
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.upgrade import upgraded_version
from smoothcast.forecasts.forecast import QUANTILE_COLUMNS
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, write_json
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.runs import close_abandoned, logged_run
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened
from smoothcast.tracking.wheel import pinned, write_wheel

CHAMPION, PREVIOUS = "champion", "previous"
URI = re.compile(r"models:/([\w.-]+)[@/]([\w-]+)")
# Of a pyfunc's `predict`, each with its type and the default that stands for "not given".
PARAMETERS = {
    "horizon": ("long", 0),
    "gap": ("long", -1),
    "as_of": ("string", ""),
    "totals": ("boolean", False),
    "over": ("string", ""),
    "statistic": ("string", "sum"),
    "above": ("double", math.nan),
}
CHOSEN_IN = "chosen_in_version"


@dataclass(frozen=True)
class Version:
    number: int
    model: Forecaster
    lineage: dict[str, Any]  # what it was fitted on and why, as `promote` was told
    created: float = 0.0  # in seconds since 1970


def promote(
    settings: TrackingSettings,
    name: str,
    model: Forecaster,
    lineage: dict[str, Any],
    update_of: int | None = None,
) -> int:
    """Register `model` and make it the champion. Text values of `lineage` also become the version's tags.

    An update names the version in which its model was chosen. It leaves `previous` on any other choice,
    so that a rollback still undoes the last change of model.
    """
    tags = {key: value for key, value in lineage.items() if isinstance(value, str)}
    tags |= {CHOSEN_IN: str(update_of)} if update_of else {}
    with opened(settings) as store, tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch:
        client, folder = store.client, Path(scratch)
        _save_pyfunc(model, folder)
        write_json(folder / "lineage.json", lineage)
        files = {part: str(folder / part) for part in ("pyfunc", "lineage.json")}
        close_abandoned(store)
        with logged_run(
            store, Entry(f"register {name}", {}, tags | {"kind": "registration"}, {}, files)
        ) as run:
            if _aliases(client, name) is None:
                client.create_registered_model(name)
            source = f"{client.get_run(run).info.artifact_uri}/pyfunc"
            number = int(
                client.create_model_version(name, source, run, tags, description=tags.get("reason")).version
            )
        previous = (_aliases(client, name) or {}).get(PREVIOUS)
        if (
            update_of
            and previous
            and int(client.get_model_version(name, str(previous)).tags.get(CHOSEN_IN, previous)) != update_of
        ):
            client.set_registered_model_alias(name, CHAMPION, str(number))
        else:
            _move(client, name, number)
        return number


def roll_back(settings: TrackingSettings, name: str) -> int:
    """Swap `champion` and `previous`, and give the new champion's number."""
    with opened(settings) as store:
        if (number := (_aliases(store.client, name) or {}).get(PREVIOUS)) is not None:
            _move(store.client, name, number)
            return number
    raise InputError(
        f"The registry has no previous version of {name!r}. Check retrain.name and tracking.uri."
    )


def fetch(settings: TrackingSettings, name: str, which: str = CHAMPION) -> Version | None:
    """By alias or number. Only the model folder is read: the version's code is not run."""
    with tempfile.TemporaryDirectory(prefix="smoothcast-") as scratch:
        with opened(settings) as store:
            aliases = _aliases(store.client, name)
            number = int(which) if which.isdecimal() else (aliases or {}).get(which)
            if not (number and (found := _version(store.client, name, number))):
                return None
            parts = ("pyfunc/artifacts/model", "lineage.json")
            folder, lineage = (
                Path(store.client.download_artifacts(found.run_id, part, scratch)) for part in parts
            )
        model, about = upgraded_version(number, Forecaster.load(folder), read_json(lineage))
        return Version(number, model, about, found.creation_timestamp / 1000)


def number_of(settings: TrackingSettings, name: str, which: str) -> int | None:
    """Of the version that an alias or a number names."""
    if which.isdecimal():
        return int(which)
    with opened(settings) as store:
        return (_aliases(store.client, name) or {}).get(which)


def exists(settings: TrackingSettings, name: str, number: int) -> bool:
    with opened(settings) as store:
        return _version(store.client, name, number) is not None


def load_uri(uri: str) -> Forecaster:
    """`models:/NAME@ALIAS` or `models:/NAME/NUMBER`, from MLFLOW_TRACKING_URI or the local store."""
    return version_at(uri).model


def version_at(uri: str) -> Version:
    if not ((parts := URI.fullmatch(uri)) and (found := fetch(TrackingSettings(), parts[1], parts[2]))):
        raise InputError(f"The registry has no {uri}. Check the name and MLFLOW_TRACKING_URI.")
    return found


def _aliases(client: Any, name: str) -> dict[str, int] | None:
    """None if the name is not registered."""
    model = _if_there(lambda: client.get_registered_model(name))
    return model and {alias: int(number) for alias, number in model.aliases.items()}


def _version(client: Any, name: str, number: int) -> Any:
    return _if_there(lambda: client.get_model_version(name, str(number)))


def _if_there(get: Callable[[], Any]) -> Any:
    from mlflow.exceptions import MlflowException

    try:
        return get()
    except MlflowException as error:
        if error.error_code == "RESOURCE_DOES_NOT_EXIST":
            return None
        raise


def _move(client: Any, name: str, number: int) -> None:
    """`champion` moves first, so that a crash in between loses no rollback that was asked for."""
    retired = (_aliases(client, name) or {}).get(CHAMPION)
    client.set_registered_model_alias(name, CHAMPION, str(number))
    if retired is not None:
        client.set_registered_model_alias(name, PREVIOUS, str(retired))


def _save_pyfunc(model: Forecaster, folder: Path) -> None:
    from mlflow.pyfunc import save_model

    model.save(folder / "model")
    wheel = write_wheel(folder / "wheels")
    save_model(
        str(folder / "pyfunc"),
        python_model=str(Path(__file__).with_name("pyfunc.py")),
        artifacts={"model": str(folder / "model")},
        signature=_signature(),
        pip_requirements=[*pinned(model.packages), f"wheels/{wheel.name}"],
    )
    wheel.parent.rename(folder / "pyfunc" / "wheels")


def _signature() -> Any:
    """It names no inputs, and leaves them to our reader: MLflow would drop the columns of the user's own
    file, refuse an integer target, and fail to parse CSV."""
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
    from mlflow.types.schema import AnyType

    keys = [ColSpec(AnyType(), "unique_id", required=False), ColSpec(AnyType(), "ds")]
    made = [ColSpec("double", name) for name in ("mean", *QUANTILE_COLUMNS)]
    parameters = [ParamSpec(name, *about) for name, about in PARAMETERS.items()]
    return ModelSignature(
        None, Schema(keys + made), ParamSchema([*parameters, ParamSpec("quantiles", "double", [], (-1,))])
    )
