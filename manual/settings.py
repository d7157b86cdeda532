"""The reference of the configuration's keys, from the comments in conf/."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import yaml

from benchmarks.runs import ROOT
from manual.markdown import sentence, table

CONF = ROOT / "conf"
LINE = re.compile(r"^( *)(\w+):(.*?)(?: +# (.*(?:\n {8,}# .*)*))?$", re.MULTILINE)
FIXED = {"defaults", "kind", "about", "body"}  # these say which model a file is
SHARED = {"transform", "effects"}  # the page explains these once


class Key(NamedTuple):
    name: str
    default: str  # empty for a group of keys
    meaning: str


def keys(file: str, prefix: str = "") -> Iterator[Key]:
    group = ""
    for indent, name, default, comment in LINE.findall((CONF / file).read_text(encoding="utf-8")):
        group = group if indent else name
        if group not in FIXED:
            dotted = f"{prefix}{group}.{name}" if indent else prefix + name
            yield Key(dotted, default.strip(), re.sub(r"\n +# ", " ", comment))


def _table(found: list[Key]) -> str:
    if bare := [key.name for key in found if not key.meaning]:
        raise ValueError(f"Give {', '.join(bare)} a comment in conf/.")
    rows = [(f"`{key.name}`", key.default and f"`{key.default}`", sentence(key.meaning)) for key in found]
    return table(["Key", "Default", "Meaning"], rows)


def _general() -> Iterator[str]:
    found = list(keys("config.yaml"))
    yield from ("## General", _table([key for key in found if key.default and "." not in key.name]))
    for group in (key for key in found if not key.default):
        yield from (f"## `{group.name}`", sentence(group.meaning))
        yield _table([key for key in found if key.name.startswith(f"{group.name}.")])


def _models() -> Iterator[str]:
    inherited = {key.name for key in keys("model/parts/network.yaml")}
    config = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    names = next(entry["model"] for entry in config["defaults"] if "model" in entry)
    files = {
        name: yaml.safe_load((CONF / f"model/{name}.yaml").read_text(encoding="utf-8")) for name in names
    }
    yield "## Models"
    yield table(["Model", "What it is"], [(f"`{name}`", f"{own['about']}.") for name, own in files.items()])
    sections = {f"`{name}`": (name, f"model.{name}.") for name in names}
    sections["The `bayes_` models"] = "parts/bayes", "model.NAME."
    sections["Both TAGI models"] = "parts/tagi", "model.NAME."
    for title, (file, prefix) in sections.items():
        is_network = file == "parts/bayes" or "body" in files.get(file, {})
        known = {prefix + name for name in SHARED | (inherited | {"prior"} if is_network else set())}
        if own := [key for key in keys(f"model/{file}.yaml", prefix) if key.name not in known]:
            yield from (f"### {title}", _table(own))


def reference() -> str:
    dataset = [key for key in keys("dataset/file.yaml", "dataset.") if key.name.count(".") == 1]
    trainer = list(keys("trainer/default.yaml", "trainer."))
    shared = "training", "tracking"
    pretraining = [key for key in keys("pretrain.yaml") if key.default and not key.name.startswith(shared)]
    about = "`make pretrain` takes these. It also takes `training`, `tracking` and `trainer` keys."
    parts = [*_general(), "## `dataset`", _table(dataset), "## `trainer`", _table(trainer), *_models()]
    return "\n\n".join([*parts, "## Pretraining", about, _table(pretraining)])
