import json

import numpy as np
import pytest

from smoothcast import InputError
from smoothcast.models.store import FILES, MANIFEST, read_model, remove_model, write_model


@pytest.fixture
def folder(tmp_path):
    write_model(tmp_path / "m", {"name": "ünï", "pair": (1, 0.1)}, {"w": np.arange(6.0).reshape(2, 3).T})
    return tmp_path / "m"


def test_round_trip(folder):
    content, arrays = read_model(folder)
    assert (content["name"], content["pair"]) == ("ünï", [1, 0.1])
    np.testing.assert_array_equal(arrays["w"], [[0, 3], [1, 4], [2, 5]])


@pytest.mark.parametrize("name", FILES)
def test_a_truncated_file_is_refused_by_name(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:-9])
    with pytest.raises(InputError, match=name):
        read_model(folder)


@pytest.mark.parametrize(("change", "message"), [({"name": "x"}, "was changed"), ({"format": 99}, "Upgrade")])
def test_an_edited_or_newer_manifest_is_refused(folder, change, message):
    content = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    (folder / MANIFEST).write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=message):
        read_model(folder)


def test_removing_a_model_spares_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    remove_model(folder)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
