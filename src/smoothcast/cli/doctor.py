"""What `smoothcast doctor` checks. Each check gives a sentence, or raises."""

import os
import platform
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from urllib.request import urlopen

import numpy as np

from smoothcast.config.schema import Config
from smoothcast.data.remote import is_database
from smoothcast.data.remote.database import transact
from smoothcast.execution.launch import launch_of
from smoothcast.fitting.checkup import STEPS, training_losses
from smoothcast.runtime import progress
from smoothcast.runtime.errors import RunError
from smoothcast.runtime.extras import EXTRAS
from smoothcast.runtime.passwords import without_passwords
from smoothcast.runtime.threads import cores
from smoothcast.tracking.store import database_of, opened, tracking_uri
from smoothcast.training.devices import Device, cards

PACKAGES = ("torch", "pytorch-lightning", "numba", "numpy", "pandas", "mlflow-skinny")
DRIVERS = {"psycopg": "postgres", "pymysql": "mysql", "s3fs": "s3", "gcsfs": "gcs", "adlfs": "azure"}
TOLERANCE = 0.01  # of a loss; a GPU may multiply in TF32


def examine(config: Config) -> None:
    failed = []
    for name, check in _checks(config):
        try:
            found = check()
        except Exception as error:  # the other checks are wanted all the more
            failed.append(name)
            found = f"FAILED: {error}"
        print(progress.printable(without_passwords(f"{name:11}{found}")), flush=True)
    if failed:
        raise RunError(f"These checks failed: {', '.join(failed)}.")


def _checks(config: Config) -> Iterator[tuple[str, Callable[[], str]]]:
    import torch

    yield "smoothcast", _system
    yield "Packages", lambda: ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    yield "Extras", _extras
    yield "Cores", _cores
    yield "Kernels", _kernels
    yield "CPU", partial(_trains, Device(), "The kernels")
    with progress.silenced():
        found = cards()
    for card in found:
        yield f"GPU {card.number}", partial(_trains, Device("cuda", card.number), card.name, card.fault)
    if not found:
        build = f"CUDA {torch.version.cuda}" if torch.version.cuda else "no CUDA"
        yield "GPU", lambda: f"None. This build of torch has {build}."
    if torch.backends.mps.is_available():
        yield "MPS", partial(_trains, Device("mps"), "MPS, which only trainer.accelerator=mps uses,")
    yield "MLflow", partial(_mlflow, config)
    yield "Prefect", _prefect
    yield "Drivers", _drivers
    for name, url in ("Source", config.dataset.path), ("Publish", config.retrain.publish):
        if url and is_database(url):
            yield name, partial(_database, url)


def _system() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{version('smoothcast')}, on Python {platform.python_version()} and {system}"


def _cores() -> str:
    text, launch = f"{cores()} of {os.cpu_count()}", launch_of()
    return text + (f", as one of {launch.tasks} tasks of {launch.launcher}" if launch else "")


def _kernels() -> str:
    from llvmlite.binding import get_host_cpu_name

    from smoothcast.kernels.lanes import LANES
    from smoothcast.models.networks.kernels import sweeps

    kept = sweeps.backward.stats.cache_path
    place = (
        f"kept in {kept}" if kept else "compiled in every run, since no folder is writable (NUMBA_CACHE_DIR)"
    )
    return f"For {get_host_cpu_name()}, {LANES} windows at once, {place}"


@cache
def _reference() -> np.ndarray:
    return training_losses(Device(), "torch")


def _trains(device: Device, name: str, fault: str = "") -> str:
    if fault:
        raise RunError(
            f"{fault}. Networks train on the CPU until torch has a build for this card and driver."
        )
    gap = np.abs(training_losses(device, "auto") / _reference() - 1).max()
    text = f"{name} trained {STEPS} steps, with losses within {gap:.0e} of plain torch's on the CPU."
    if not gap < TOLERANCE:
        raise RunError(f"{text} Set trainer.accelerator=cpu and training.backend=torch.")
    return text


def _mlflow(config: Config) -> str:
    uri = tracking_uri(config.tracking)
    if (database := database_of(uri)) and not database.exists():
        return f"The first run will create {database}."
    with opened(config.tracking) as store:
        return f"{uri} answers, and has {len(store.client.search_registered_models())} registered models."


def _prefect() -> str:
    if not (url := os.environ.get("PREFECT_API_URL")):
        return "PREFECT_API_URL is not set. Only the flows need it."
    try:
        urlopen(f"{url}/health", timeout=10).close()
    except OSError as error:
        raise RunError(f"{url} does not answer ({error}). Start it with `make serve`.") from None
    return f"{url} answers."


def _extras() -> str:
    found = {extra: find_spec(module) for module, extra in (EXTRAS | {"chronos": "chronos"}).items()}
    return ", ".join(f"{extra} {'yes' if spec else 'no'}" for extra, spec in found.items())


def _drivers() -> str:
    return ", ".join(f"{extra} {'yes' if find_spec(module) else 'no'}" for module, extra in DRIVERS.items())


def _database(url: str) -> str:
    transact(url, lambda connection: None, writes=False)
    return f"{url} answers."
