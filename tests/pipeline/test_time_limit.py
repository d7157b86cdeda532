"""`time_limit`. How near it comes to the limit is measured in benchmarks/."""

import pandas as pd
import pytest
from synthetic import frame_of, seasonal_series

import smoothcast
from smoothcast.pipeline import budget

FRAME = frame_of(seasonal_series(300))
QUICK = ["preset=quick", "tracking.enabled=false", "workers=1"]


def compare(*overrides, **options):
    return smoothcast.compare(FRAME, 4, models="ar,gru,ensemble", overrides=[*QUICK, *overrides], **options)


def test_with_no_time_it_still_answers_says_what_is_missing_and_is_not_reused(tmp_path):
    hurried = compare(time_limit=0.001, out=tmp_path)
    assert set(hurried.leaderboard.query("status == 'skipped'")["model"]) == {"ar", "gru"}
    answer = " ".join(hurried.answer.split())
    assert "left out ar, gru; the refit on all the data" in answer and "explanations" in answer
    assert "refitted on all" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(hurried.forecast) == 4
    later, unlimited = compare(time_limit=1e6, out=tmp_path), compare()
    assert "time limit" not in later.answer
    pd.testing.assert_frame_equal(later.forecast, unlimited.forecast, check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_fit_that_would_never_end_is_stopped(workers, monkeypatch):
    monkeypatch.setattr(budget, "CLOSING_SECONDS", 0)
    endless = [f"training.{key}" for key in ("steps=100000000", "max_epochs=100000000", "patience=0")]
    overrides = [*QUICK, *endless, f"workers={workers}"]
    board = smoothcast.compare(FRAME, 4, models="gru,rnn", overrides=overrides, time_limit=10).leaderboard
    assert (
        board.set_index("model").loc[["gru", "rnn"], "reason"].tolist() == ["The time limit left it out."] * 2
    )


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "soon", True])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(smoothcast.InputError, match="time limit"):
        compare(time_limit=limit)
