"""A process dies before each call that changes the disk, in each way of replacing what is stored."""

import os
from functools import partial
from itertools import count

import numpy as np
import pytest

from smoothcast.models.store import FILES, copy_model, read_model, write_model
from smoothcast.runtime.claims import claimed
from smoothcast.runtime.files import atomic_folder, read_json, write_json

KILLED = 9


def dies_at(step, work):
    """In a fork, which leaves as a killed process does. False if `work` has fewer steps."""
    steps = count()

    def fatal(real, *given, **options):
        return os._exit(KILLED) if next(steps) == step else real(*given, **options)

    if not (child := os.fork()):
        for name in "replace", "rename", "unlink", "rmdir", "link", "fsync":
            setattr(os, name, partial(fatal, getattr(os, name)))
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, KILLED)
    return code == KILLED


def save_model(folder, version):
    write_model(folder / "stored", {"version": version}, {"w": np.full(3, version)})


def publish_model(folder, version):
    save_model(source := folder / str(version), version)
    copy_model(source / "stored", folder / "stored")


def model_version(folder):
    content, arrays = read_model(folder / "stored")
    assert (arrays["w"] == content["version"]).all()
    return content["version"]


def save_folder(folder, version):
    with claimed(folder, ["stored"], "sign"), atomic_folder(folder / "stored") as draft:
        for name in "ab":
            write_json(draft / name, version)


def folder_version(folder):
    with claimed(folder, ["stored"], "sign"):
        (version,) = {read_json(folder / "stored" / name) for name in "ab"}
    return version


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("save", "version_in"),
    [
        (save_model, model_version),
        (publish_model, model_version),
        (save_folder, folder_version),
        (
            lambda folder, version: write_json(folder / "stored", version),
            lambda folder: read_json(folder / "stored"),
        ),
    ],
)
def test_a_kill_leaves_the_old_or_the_new_and_the_next_write_mends_all(tmp_path, save, version_in):
    found = []
    for step in count():
        save(folder := tmp_path / str(step), 1)
        killed = dies_at(step, lambda folder=folder: save(folder, 2))
        found.append(version_in(folder))
        save(folder, 3)
        assert version_in(folder) == 3
        if version_in is model_version:
            assert {file.name for file in (folder / "stored").iterdir()} == set(FILES)
        if not killed:
            break
    assert found == sorted(found) and set(found) == {1, 2}
