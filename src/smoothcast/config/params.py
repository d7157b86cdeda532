"""`params.yaml`: a composed configuration on disk, for DVC and for a stage in a process of its own."""

from pathlib import Path
from typing import Any

import yaml

from smoothcast.config.schema import Config
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.files import atomic_file
from smoothcast.runtime.passwords import SECRETS_VARIABLE, has_password, hidden


def write_params(workspace: Path, values: dict[str, Any]) -> None:
    """In the style of `dvc exp run`, so that an experiment's diff shows only what it changed."""
    with atomic_file(workspace / "params.yaml") as draft:
        draft.write_text(
            yaml.dump(values, Dumper=_Dumper, sort_keys=False, allow_unicode=True), encoding="utf-8"
        )


class _Dumper(yaml.SafeDumper):
    """Quotes text that any version of YAML would read as a number or a truth value, as OmegaConf does."""

    def text(self, value: str) -> yaml.Node:
        try:
            float(value)
            quoted = True
        except ValueError:
            quoted = value in ("y", "Y", "n", "N")
        return self.represent_scalar("tag:yaml.org,2002:str", value, "'" if quoted else None)


_Dumper.add_representer(str, _Dumper.text)


def read_params(workspace: Path) -> Config:
    path = workspace / "params.yaml"
    try:
        values = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path}: {error}. `make params` writes it from conf/.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} holds no settings. `make params` writes it from conf/.")
    for group, key in ("dataset", "path"), ("retrain", "publish"):
        if isinstance(values.get(group), dict) and has_password(url := str(values[group].get(key))):
            raise InputError(
                f"{path} holds a password in {group}.{key}, which DVC and Git would keep."
                f" Write {hidden(url)} there, and put the whole URL in {SECRETS_VARIABLE}."
            )
    return Config.checked(values, models="all")
