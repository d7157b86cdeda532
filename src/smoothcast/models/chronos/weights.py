"""Where the weights of Chronos-2 are. No model folder holds them, so each names them by revision and hash."""

import hashlib
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from smoothcast.runtime import progress
from smoothcast.runtime.errors import UnsuitableError

REPOSITORY, REVISION = "amazon/chronos-2", "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
SHA256 = "ddcda3c7508bf2528087723e98a20707cc04b7f370ae275a9fd88078ddba4f42"
CONFIG, WEIGHTS = "config.json", "model.safetensors"
VARIABLE = "SMOOTHCAST_CHRONOS2"
CONNECT_SECONDS = 3.0
BY_HAND = (
    f"Run `hf download {REPOSITORY} --revision {REVISION} --local-dir FOLDER` where there is a connection,"
    f" and set {VARIABLE} to a copy of that folder."
)


def is_installed() -> bool:
    return find_spec("chronos") is not None


def local_folder(named: str | None) -> Path | None:
    """The folder that the environment or a setting names, or else the download, if it has been made."""
    if named := os.environ.get(VARIABLE) or named:
        folder = Path(named).expanduser()
        if not ((folder / CONFIG).is_file() and (folder / WEIGHTS).is_file()):
            raise UnsuitableError(f"{folder} does not hold Chronos-2's {CONFIG} and {WEIGHTS}. {BY_HAND}")
        return folder
    from huggingface_hub import try_to_load_from_cache

    files = [try_to_load_from_cache(REPOSITORY, name, revision=REVISION) for name in (CONFIG, WEIGHTS)]
    return Path(str(files[0])).parent if all(isinstance(file, str) for file in files) else None


def fetched_folder(named: str | None) -> Path:
    """Raises UnsuitableError, with the way out, if the weights cannot be had."""
    if not is_installed():
        raise UnsuitableError("Chronos-2 is not installed. Run pip install 'smoothcast[chronos]'.")
    return local_folder(named) or _downloaded()


def _downloaded() -> Path:
    import httpx
    from huggingface_hub import get_session, hf_hub_download, hf_hub_url

    try:
        # The library itself would try again for minutes.
        url = hf_hub_url(REPOSITORY, CONFIG, revision=REVISION)
        get_session().head(
            url, timeout=httpx.Timeout(60, connect=CONNECT_SECONDS), follow_redirects=True
        ).raise_for_status()
        progress.note("Downloading Chronos-2 from Hugging Face, once: 478 MB.")
        files = [hf_hub_download(REPOSITORY, name, revision=REVISION) for name in (CONFIG, WEIGHTS)]
    except (httpx.HTTPError, OSError) as error:
        raise UnsuitableError(
            f"The weights of Chronos-2 could not be downloaded ({type(error).__name__}). {BY_HAND}"
        ) from None
    return Path(files[0]).parent


def sha256_of(folder: Path) -> str:
    status = (folder / WEIGHTS).stat()
    return _sha256(folder / WEIGHTS, status.st_size, status.st_mtime_ns)


@cache
def _sha256(file: Path, size: int, modified: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
