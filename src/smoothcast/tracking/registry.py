"""Champions in the MLflow registry, under the aliases `champion` and `previous`."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from smoothcast.data.table import Schema
from smoothcast.fitting.loop.tables import Forecaster
from smoothcast.fitting.loop.upgrade import upgraded_version
from smoothcast.forecasts.forecast import QUANTILE_COLUMNS
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import read_json, write_json
from smoothcast.tracking.entries import Entry
from smoothcast.tracking.runs import close_abandoned, logged_run
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened

CHAMPION, PREVIOUS = "champion", "previous"
CHOSEN_IN = "chosen_in_version"


@dataclass(frozen=True)
class Version:
    number: int
    model: Forecaster
    lineage: dict[str, Any]  # what it was fitted on and why, as `promote` was told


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
        return Version(number, *upgraded_version(number, Forecaster.load(folder), read_json(lineage)))


def exists(settings: TrackingSettings, name: str, number: int) -> bool:
    with opened(settings) as store:
        return _version(store.client, name, number) is not None


def load_uri(uri: str) -> Forecaster:
    """`models:/NAME@ALIAS` or `models:/NAME/NUMBER`, from MLFLOW_TRACKING_URI or the local store."""
    parts = re.fullmatch(r"models:/([\w.-]+)[@/]([\w-]+)", uri)
    if not parts or not (found := fetch(TrackingSettings(), parts[1], parts[2])):
        raise InputError(f"The registry has no {uri}. Check the name and MLFLOW_TRACKING_URI.")
    return found.model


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
    save_model(
        str(folder / "pyfunc"),
        python_model=str(Path(__file__).with_name("pyfunc.py")),
        artifacts={"model": str(folder / "model")},
        signature=_signature(model.context.columns),
        pip_requirements=[f"smoothcast=={version('smoothcast')}"],
    )


def _signature(columns: Schema) -> Any:
    """The tidy table in, and the forecast out.

    Inputs have any type, for our reader to check: MLflow's have no zones, and refuse an integer target.
    """
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    keys = [ColSpec("string", "unique_id"), ColSpec(AnyType(), "ds")]
    covariates = (*columns.past, *columns.future, *columns.static)
    given = [ColSpec(AnyType(), name) for name in ("unique_id", "ds", "y", *covariates)]
    made = [ColSpec("long", "step"), *(ColSpec("double", name) for name in ("mean", *QUANTILE_COLUMNS))]
    labels = [ColSpec(AnyType(), name, required=False) for name in columns.labels if name not in covariates]
    return ModelSignature(Schema(given + labels), Schema(keys + made))
