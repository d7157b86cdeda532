import numpy as np
import pytest
from synthetic import shops

import smoothcast


def test_an_effect_is_the_difference_between_two_plans_in_the_datas_units(tmp_path):
    frame = shops(3, 200)
    frame.loc[frame["y"].isna(), "promotion"] = np.tile([0, 1, 1, 0, 0, 0, 0], 3)
    options = {"future": ["promotion", "price"], "overrides": ["preset=quick", "tracking.enabled=false"]}
    result = smoothcast.compare(frame, 7, out=tmp_path, **options)
    without = result.champion.predict(frame.assign(promotion=frame["promotion"].mask(frame["y"].isna(), 0)))
    shown = result.champion.explain(frame).query("exhibit == 'Effects of covariates and holidays'")
    promotion = shown[shown["line"] == "promotion"]
    assert set(shown["line"]) == {"promotion", "price"} and promotion["ds"].tolist() == without["ds"].tolist()
    np.testing.assert_allclose(promotion["value"], result.forecast["mean"] - without["mean"], atol=1e-6)
    assert promotion["value"].sum() == pytest.approx(
        0.8 * without.loc[without["step"].isin([2, 3]), "mean"].sum(), rel=0.15
    )
    assert "Effects over the horizon" in (tmp_path / "report.html").read_text(encoding="utf-8")
