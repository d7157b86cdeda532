"""This copy of smoothcast as a wheel, so that a registered model carries the code that it was fitted with.

It is written from the installed files, since an installed package has no project to build from.
"""

import base64
import hashlib
import zipfile
from collections.abc import Sequence
from importlib.metadata import metadata, version
from pathlib import Path

from smoothcast.runtime.extras import SERVING
from smoothcast.runtime.imports import PACKAGE


def pinned(packages: Sequence[str]) -> list[str]:
    """What forecasting needs and these packages, at the installed versions, without a build's tag."""
    return [f"{name}=={version(name).partition('+')[0]}" for name in (*SERVING, *packages)]


def write_wheel(folder: Path) -> Path:
    """It requires nothing itself, so that a model can list only what its members need."""
    files = {
        file.relative_to(PACKAGE.parent).as_posix(): file.read_bytes()
        for file in sorted(PACKAGE.rglob("*"))
        if file.is_file() and "__pycache__" not in file.parts
    }
    digest = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    number, about = f"{version('smoothcast').partition('+')[0]}+g{digest}", metadata("smoothcast")
    fields = "".join(f"{key}: {about[key]}\n" for key in ("Name", "Summary", "Requires-Python"))
    info = {
        "METADATA": f"Metadata-Version: 2.1\nVersion: {number}\nLicense: MIT\n{fields}",
        "WHEEL": "Wheel-Version: 1.0\nGenerator: smoothcast\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": "[console_scripts]\nsmoothcast = smoothcast.cli:main\n",
    }
    files |= {f"smoothcast-{number}.dist-info/{name}": text.encode() for name, text in info.items()}
    record = f"smoothcast-{number}.dist-info/RECORD"
    lines = [f"{name},sha256={_hash(content)},{len(content)}\n" for name, content in files.items()]
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(
        path := folder / f"smoothcast-{number}-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED
    ) as wheel:
        for name, content in (files | {record: "".join([*lines, f"{record},,\n"]).encode()}).items():
            wheel.writestr(name, content)
    return path


def _hash(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
