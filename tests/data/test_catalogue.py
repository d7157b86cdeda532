"""Every catalogue entry against its publisher's counts. Nothing here leaves the machine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from smoothcast.data.layout import Layout
from smoothcast.data.sources import Dataset, fetch
from smoothcast.reading import read_table, table_from_frame

CATALOGUE = {
    path.stem: Dataset.parse(yaml.safe_load(path.read_text()))
    for path in (Path(__file__).parents[2] / "conf" / "dataset").glob("*.yaml")
}
FACTS = {  # series, longest, missing, first stamp, seasons
    "ausgrid_weekly": (299, 156, 0, "2010-07-01 00:30", (52,)),
    "brent": (1, 9958, 0, "1987-05-20", (5,)),
    "chickenpox": (20, 522, 0, "2005-01-03", (52,)),
    "dk2": (1, 29999, 0, "2008-01-01 00:00:00+00:00", (24, 168)),
    "electricity": (370, 336, 0, "2014-03-24 00:00", (24, 168)),
    "exchange_rate": (8, 7588, 0, "0", ()),
    "ibm": (1, 3020, 0, "2006-01-03", (5,)),
    "jena_2009": (1, 20002, 0, "2009-01-01 00:10", (144, 1008)),
    "jena_2024": (1, 19132, 0, "2024-06-09 11:40", (144, 1008)),
    "jena_head": (1, 4000, 0, "2009-01-01 00:10", (144, 1008)),
    "m1_yearly": (181, 58, 0, "1972-01-01", ()),
    "m4_hourly": (414, 960 + 48, 0, "0", (24, 168)),
    "metro": (1, 40575 + 11976, 11976, "2012-10-02 09:00", (24, 168)),
    "nelson_plosser": (14, 129, 0, "1860-01-01", ()),
    "pm25": (1, 43824 - 24, 2067 - 24, "2010-01-02 00:00", (24, 168)),
    "tourism_monthly": (366, 309 + 24, 0, "1979-01-01", (12,)),
    "tourism_quarterly": (427, 122 + 8, 0, "1979-01-01", (4,)),
    "traffic": (963, 336, 0, "2008-01-06 17:00", (24, 168)),
    "vic_elec": (1, 52608, 0, "2012-01-01 00:00:00+11:00", (48, 336)),
    "wti": (1, 10226, 0, "1986-01-02", (5,)),
}


@pytest.fixture
def read(mirror, tmp_path):
    def read(name):
        dataset = CATALOGUE[name]
        offline = dataset.replace(files=[source.replace(url=None) for source in dataset.files])
        return read_table(fetch(offline, tmp_path), dataset.layout)

    return read


GENERATED = {
    "weekly_curves": 4 * 520,
    "two_cycles": 2 * 160,
    "driven_oscillator": 3000,
    "mixed_curves": 24_000,
    "level_and_season": 10_000,
    "additive_lags": 6000,
    "smoothed_memory": 4 * 10_000,
}


@pytest.mark.parametrize("name", GENERATED)
def test_generated_sets_are_whole_and_repeatable(name, tmp_path):
    first, again = (fetch(CATALOGUE[name], tmp_path / folder) for folder in "ab")
    assert first[0].read_bytes() == again[0].read_bytes()
    assert read_table(first, CATALOGUE[name].layout).frame["y"].count() == GENERATED[name]


def test_every_entry_is_named_credited_and_covered():
    assert set(CATALOGUE) == {*FACTS, *GENERATED, "taylor", "file", "jena"}
    for name, dataset in CATALOGUE.items():
        assert dataset.name == name
        assert name == "file" or (dataset.credit and dataset.licence)


def test_the_default_needs_no_download(tmp_path):
    frame = read_table(fetch(CATALOGUE["taylor"], tmp_path), CATALOGUE["taylor"].layout).frame
    assert (len(frame), frame["y"][0], str(frame["ds"].max())) == (4032, 22262, "2000-08-27 23:30:00")


@pytest.mark.parametrize("name", FACTS)
def test_counts(read, name):
    table = read(name)
    series, longest, missing, first, seasons = FACTS[name]
    assert (len(table.lengths), table.lengths.max(), table.frame["y"].isna().sum()) == (
        series,
        longest,
        missing,
    )
    assert str(table.frame["ds"][0]).startswith(first)
    assert table.schema.calendar.seasons == seasons
    again = table_from_frame(table.frame, table.schema.layout, table.schema.calendar)
    pd.testing.assert_frame_equal(again.frame, table.frame)


@pytest.mark.parametrize(
    ("name", "file", "key"),
    [
        ("tourism_monthly", "tourism/tourism_nanTop.mat", "month_values"),
        ("tourism_quarterly", "tourism/tourism_nanTop.mat", "quarter_values"),
        ("m4_hourly", "m4_hourly/M4_hourly_timeCov.mat", "values"),
    ],
)
def test_joined_parts_equal_an_independent_copy(read, mirror, name, file, key):
    from scipy.io import loadmat

    values = loadmat(mirror / file)[key].T
    np.testing.assert_allclose(read(name).frame["y"], values[~np.isnan(values)], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "target"),
    [
        *((name, CATALOGUE[name].layout.target[0]) for name in ("dk2", "ibm", "pm25", "metro", "vic_elec")),
        ("jena_2024", "SWDR (W/m²)"),
        ("chickenpox", "BUDAPEST"),
        ("wti", "Price"),
    ],
)
def test_the_target_is_the_only_flag_needed(mirror, name, target):
    path = mirror / CATALOGUE[name].files[0].mirror
    plain = pd.read_csv(path, encoding="latin-1")
    expected = (plain.drop_duplicates("date_time") if name == "metro" else plain)[target].dropna()
    layout = Layout(target=target, duplicates="same" if name == "metro" else None)  # a sixth of it is copies
    np.testing.assert_allclose(read_table(path, layout).frame["y"].dropna(), expected)
