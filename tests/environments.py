"""Clean environments with no network: only the packages that some requirements need are linked in."""

import os
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


def needed_by(requirements):
    """Installed distributions by name, with all that they require in turn."""
    found, seen, waiting = {}, set(), [Requirement(line) for line in requirements]
    while waiting:
        wanted = waiting.pop()
        if (key := (canonicalize_name(wanted.name), *sorted(wanted.extras))) in seen:
            continue
        seen.add(key)
        found[key[0]] = distribution(wanted.name)
        for own in map(Requirement, found[key[0]].requires or ()):
            if not own.marker or any(own.marker.evaluate({"extra": each}) for each in {"", *wanted.extras}):
                waiting.append(own)
    return found


def environment_of(folder, distributions):
    """Gives its Python, and the bytes that its packages take before they are compiled."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    packages, size = next(folder.glob("lib/*/site-packages")), 0
    for each in distributions:
        for file in each.files:
            source, link = Path(each.locate_file(file)), packages / file
            if file.parts[0] != ".." and source.exists() and not link.exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(source)
                size += source.stat().st_size * (source.suffix != ".pyc")
    return folder / "bin/python", size


def install(python, *words, cwd=None):
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--python", python]
    subprocess.run([*pip, "install", "--no-index", *words], cwd=cwd, env=bare(), check=True)


def bare(**variables):
    return {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "SMOOTHCAST"))} | variables
