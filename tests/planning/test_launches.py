"""Series with no history, and the hand-over to their own."""

import numpy as np
import pandas as pd
import pytest

import smoothcast
from smoothcast.planning.pooling import pooled

WEEKS, AHEAD, ID = 80, 6, ["shop", "item"]


def chain(launches=False, seed=0):
    """Sales are a shop's size, times an item's size and season, times 2 on promotion."""
    rng, weeks, parts = (
        np.random.default_rng(seed),
        pd.date_range("2022-01-03", periods=WEEKS + AHEAD, freq="W-MON"),
        [],
    )
    shops, items = rng.lognormal(0, 0.6, 10), 100 * rng.lognormal(0, 0.8, 8)
    for shop, item in np.ndindex(10, 8):
        first = 5 * item if launches and shop % 2 else 0
        ages, promotion = np.arange(len(weeks)) - first, rng.random(len(weeks)) < 0.2
        level = shops[shop] * items[item] * rng.lognormal(0, 0.1) * 2.0**promotion
        level *= np.minimum(0.2 + ages / 12, 1) if first else 1
        columns = {"ds": weeks, "expected": level, "truth": level * rng.lognormal(0, 0.1, len(weeks))}
        parts.append(
            pd.DataFrame({"shop": f"s{shop}", "item": f"i{item}", **columns, "promotion": 1 * promotion})[
                first:
            ]
        )
    frame = pd.concat(parts, ignore_index=True)
    return frame.assign(y=frame["truth"].mask(frame["ds"] >= weeks[WEEKS])), weeks


def hidden(frame, weeks, kept=0):
    new = frame["shop"].str[1] == frame["item"].str[1]
    return frame[~new | (frame["ds"] >= weeks[WEEKS - kept])]


def new_rows(rows, frame):
    return rows[rows["shop"].str[1] == rows["item"].str[1]].merge(frame, on=[*ID, "ds"])


@pytest.fixture(scope="module")
def fitted():
    frame, weeks = chain()
    return (
        frame,
        weeks,
        smoothcast.fit(hidden(frame, weeks), "ets", AHEAD, id=ID, future="promotion", totals="shop"),
    )


def test_the_pooled_effects_agree_with_a_mixed_model():
    from statsmodels.formula.api import mixedlm

    rng, group = np.random.default_rng(0), np.arange(12).repeat(6)
    y = rng.normal(0, 1, 12)[group] + rng.normal(0, 0.8, 72)
    theirs = mixedlm("y ~ 1", pd.DataFrame({"y": y}), groups=group).fit()
    fit, variance = pooled(y[:, None], [np.r_[group, 0, 12]], np.arange(72), np.array([72, 73]))
    assert fit[:, 0] == pytest.approx([theirs.fittedvalues[0], y.mean()], abs=0.02)
    assert variance[1] == pytest.approx(theirs.scale + theirs.cov_re.iloc[0, 0], rel=0.05)


def test_a_new_series_takes_its_shops_size_its_items_size_and_its_own_plan(fitted):
    frame, weeks, model = fitted
    with pytest.warns(smoothcast.DataWarning, match="8 series with no history"):
        rows = model.predict(hidden(frame, weeks))
    own = new_rows(rows, frame)
    assert len(own) == 8 * AHEAD and np.abs(np.log(own["q0.5"] / own["expected"])).mean() < 0.16
    assert 0.7 <= own["truth"].between(own["q0.1"], own["q0.9"]).mean() <= 0.97
    totals = model.predict_totals(hidden(frame, weeks))
    np.testing.assert_allclose(totals["mean"], rows.groupby(["shop", "ds"])["mean"].sum())
    assert len(model.predict(hidden(frame, weeks), over="all")) == 80


def test_its_own_history_takes_over(fitted):
    frame, weeks, model = fitted
    tripled = frame.assign(y=frame["y"] * np.where(frame["shop"].str[1] == frame["item"].str[1], 3, 1))
    found = [new_rows(model.predict(hidden(tripled, weeks, kept)), frame) for kept in (0, 1, 4, 12)]
    ratios = [(own["q0.5"] / own["expected"]).median() for own in found]
    assert (
        ratios[0] == pytest.approx(1, abs=0.15)
        and ratios[0] < ratios[1] < ratios[2]
        and ratios[3] == pytest.approx(3, rel=0.15)
    )


def test_it_follows_earlier_launches():
    frame, weeks = chain(launches=True)
    frame = frame.drop(columns="promotion").assign(y=frame["y"] / 2.0 ** frame["promotion"])
    own = new_rows(
        smoothcast.fit(hidden(frame, weeks), "ets", AHEAD, id=ID).predict(hidden(frame, weeks)), chain()[0]
    )
    curve = (own["q0.5"] * 2.0 ** own["promotion"] / own["expected"]).groupby(own["step"]).median()
    assert curve.tolist() == pytest.approx(0.2 + np.arange(AHEAD) / 12, abs=0.13)


def test_like_names_the_series_even_one_that_was_discontinued():
    frame, weeks = chain()
    frame = frame.query("shop == 's0'").drop(columns="shop").dropna()
    frame = frame[(frame["item"] != "i1") | (frame["ds"] < weeks[50])]
    model = smoothcast.fit(frame, "naive", AHEAD, id="item", like={"next": "i1"})
    own = model.predict(frame).query("unique_id == 'next'")
    assert own["ds"].iloc[0] == weeks[WEEKS] and (own["q0.9"] > 1.4 * own["q0.5"]).all()
    assert own["q0.5"].mean() == pytest.approx(frame.query("item == 'i1'")["y"].mean(), rel=0.3)
    assert "other" in set(model.predict(frame, like="other=i2,i3")["unique_id"])
    assert len(model.predict(frame.query("item == 'i2'"))) == AHEAD
    with pytest.raises(smoothcast.InputError, match=r"--like next=i11 names no series.*'i1'"):
        model.predict(frame, like="next=i11")


def test_read_keeps_a_new_series_and_its_later_launch(tmp_path):
    frame, weeks = chain()
    hidden(frame, weeks, -2)[[*ID, "ds", "y", "promotion"]].to_csv(tmp_path / "sales.csv", index=False)
    table = smoothcast.read(tmp_path / "sales.csv", id=ID, future="promotion")
    own = smoothcast.compare(table, AHEAD, models="naive").forecast.query("unique_id == 's0/i0'")
    assert (own["q0.975"] > 0).tolist() == [False, False, True, True, True, True]
