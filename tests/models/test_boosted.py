import json

import numpy as np
import pytest
from synthetic import frame_of, shops

import smoothcast


def test_trees_learn_an_interaction_with_a_static_label_and_are_stored_as_text(tmp_path):
    frame = shops(8, 300, lift=1)
    frame["region"] = np.where(frame["unique_id"].str[-1].astype(int) % 2, "coast", "inland")
    frame[["y", "expected"]] = frame[["y", "expected"]].mul(
        1 + frame["promotion"] * (frame["ds"].dt.day_of_week >= 5) * (frame["region"] == "coast"), axis=0
    )
    frame.loc[frame["y"].isna() & (frame["ds"].dt.day_of_week == 5), "promotion"] = np.nan
    frame = frame.assign(promotion=frame["promotion"].fillna(1))
    model = smoothcast.fit(frame, "boosted", 7, future=["promotion", "price"], static="region")
    on, off = (
        model.predict(frame.assign(promotion=frame["promotion"].mask(frame["y"].isna(), flag)))
        for flag in (1, 0)
    )
    rows = on.assign(lift=on["mean"] / off["mean"]).merge(frame, on=["unique_id", "ds"])
    special = (rows["ds"].dt.day_of_week >= 5) & (rows["region"] == "coast")
    assert rows.loc[special, "lift"].mean() > 1.6 and rows.loc[~special, "lift"].mean() < 1.15
    model.save(tmp_path)
    trees = json.loads((tmp_path / "model.json").read_text())["members"][0]["state"]["inner"]["trees"]
    assert all(text.startswith("tree\n") for text in trees)


def test_its_own_bands_hold_on_noise_that_grows_with_a_covariate():
    rng = np.random.default_rng(0)
    wild = rng.random(6000) < 0.3
    frame = frame_of(100 + rng.standard_normal(6000) * np.where(wild, 5, 1)).assign(wild=wild * 1.0)
    rows = smoothcast.compare(frame, 4, models="boosted", future="wild").backtest
    rows = rows.query("model == 'boosted' and intervals == 'raw'").merge(frame[["ds", "wild"]])
    held = rows["y"].between(rows["q0.1"], rows["q0.9"]).groupby(rows["wild"]).mean()
    assert held.tolist() == pytest.approx([0.8, 0.8], abs=0.08)


def test_a_short_series_is_refused_with_what_it_lacks():
    with pytest.raises(smoothcast.InputError, match="Trees need 30 cutoffs"):
        smoothcast.fit(frame_of(np.arange(20.0) % 7), "boosted", 2)
