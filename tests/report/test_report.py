import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import frame_of, seasonal_series

from smoothcast.charts.parts import values
from smoothcast.config.composition import compose
from smoothcast.evaluation.champion import Choice
from smoothcast.evaluation.results import ModelFacts
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.drawings import latest_apart
from smoothcast.pipeline.run.folder import Run
from smoothcast.pipeline.run.results import read_results
from smoothcast.report.page import page as render
from smoothcast.report.sections import answer
from smoothcast.report.sections import champion as choice

IDS = ["</script>", "<b>x</b>", "<script>alert(1)</script>"]
TARGET = "<b>load</b> &amp; <i>more</i>"


def compared(folder, frame, **changes):
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / "data.csv", index=False)
    config = compose(["dataset=file", "models=[naive]", "tracking.enabled=false"])
    config = config.changed({"dataset.path": str(folder / "data.csv"), "dataset.name": IDS[2]} | changes)
    run = Run(folder / "run")
    compare(run, config, "smoothcast compare '</pre>'")
    return run.root, read_results(run, config, "smoothcast compare '</pre>'")


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """Zoned stamps whose test crosses a change of the clocks, and markup for names."""
    frame = frame_of(*(seasonal_series(400, 24, seed=seed) for seed in range(3)), start="2021-10-15T12:00Z")
    frame["unique_id"] = frame["unique_id"].map(dict(zip(["s0", "s1", "s2"], IDS, strict=True)))
    layout = {"target": TARGET, "id": "unique_id", "tz": "Europe/Copenhagen"}
    changes = {f"dataset.layout.{key}": value for key, value in layout.items()}
    return compared(
        tmp_path_factory.mktemp("panel"), frame.rename(columns={"y": TARGET}), horizon=12, **changes
    )


@pytest.fixture(scope="module")
def crowded(panel, tmp_path_factory):
    """Thirty models: copies of naive with other scores, one skipped, one failed and one with no score."""
    results, rng = panel[1], np.random.default_rng(0)
    names = [f"network_{i}" for i in range(28)]

    def with_copies(frame, names):
        own = frame[frame["model"] == "naive"]
        return pd.concat([frame, *(own.assign(model=name) for name in names)], ignore_index=True)

    board = with_copies(results.leaderboard, names)
    board.loc[2:, ["sql", "mae", "fit_seconds"]] *= rng.uniform(0.3, 2, (28, 3)) * [1, 1, 1e4]
    board.loc[2:, "baseline"] = False
    board.loc[27:, board.select_dtypes("number").columns.drop("parameters")] = np.nan
    board.loc[28:, ["status", "reason"]] = [["skipped", "<b>Too short.</b>"], ["failed", "It diverged."]]
    facts = ModelFacts({}, curves={"train_loss": [(1, 2.0), (2, 1.0)]}, notes=[IDS[2]])
    results = replace(
        results,
        leaderboard=board,
        steps=with_copies(results.steps, names[:-2]),
        bands=with_copies(results.bands, names[:-2]),
        models=results.models | dict.fromkeys(names, facts),
        samples=[replace(one, backtest=with_copies(one.backtest, names[:-2])) for one in results.samples],
    )
    path = tmp_path_factory.mktemp("crowded") / "report.html"
    path.write_text(render(results), encoding="utf-8")
    return path


def drawn(page, section, name):
    script = "(plot, name) => plot.data.find(trace => trace.name === name).y.filter(y => y !== null)"
    return page.locator(f"#{section} .plot").first.evaluate(script, name)


def test_the_pickers_draw_what_the_files_hold(panel, browse):
    root, _ = panel
    backtest, forecast = pd.read_parquet(root / "backtest.parquet"), pd.read_csv(root / "forecast.csv")
    rows = backtest.query("model == 'naive' and intervals == 'calibrated' and unique_id == @IDS[2]")
    last = rows[rows["cutoff"] == rows["cutoff"].max()]
    with browse(root / "report.html") as page:
        page.select_option("#backtest [name=Model]", label="naive")
        page.select_option("#backtest [name=Series]", label=IDS[2])
        assert drawn(page, "backtest", "median")[-12:] == pytest.approx(list(last["q0.5"]), abs=2e-3)
        edges = [*last["q0.1"], *last["q0.9"][::-1]]
        assert drawn(page, "backtest", "80% interval")[-24:] == pytest.approx(edges, abs=2e-3)
        ahead = forecast[forecast["unique_id"] == IDS[2]]["q0.5"]
        assert drawn(page, "answer", "median") == pytest.approx(list(ahead), abs=2e-3)
        assert page.locator("#backtest .xtitle").text_content() == "Local time, Europe/Copenhagen"


def test_markup_in_names_stays_text(crowded, browse):
    with browse(crowded) as page:
        assert page.locator("#backtest [name=Series] option").all_text_contents() == IDS
        assert page.locator("#backtest .ytitle").text_content() == TARGET
        assert page.title().startswith(IDS[2])
        assert page.locator("main b, main i").count() == 0
        assert page.locator("pre").first.text_content() == "smoothcast compare '</pre>'"
        assert page.locator("td[colspan]").first.text_content() == "Skipped: <b>Too short.</b>"


def test_sorting_keeps_models_without_a_score_last(crowded, browse):
    with browse(crowded) as page:
        for descending in False, True:
            page.get_by_role("button", name="MAE").click()
            cells = page.locator("#leaderboard td:nth-child(3)").all_text_contents()
            errors = [float(cell) for cell in cells[:27]]
            assert errors == sorted(errors, reverse=descending)
            assert "Failed: It diverged." in page.locator("#leaderboard tr").last.text_content()


def test_it_fits_a_phone_and_a_sheet_of_paper(crowded, browse):
    fitted = """() => [...document.querySelectorAll(".plot")].every(
        plot => plot.querySelector("svg").clientWidth === plot.clientWidth)"""
    with browse(crowded, width=375) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.emulate_media(media="print")
        page.wait_for_function(fitted)
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= 680)")


@pytest.mark.parametrize(("test", "verdict"), [(None, "Too few to tell"), (0, "Not tested")])
def test_a_very_short_undated_file_claims_little(tmp_path, browse, test, verdict):
    frame = pd.DataFrame({"y": [3, 5, 4, 6, 5, 7, 6, 8, 9]})
    root, _ = compared(tmp_path, frame, **{"split.test": test})
    assert (root / "stages" / "report").is_dir()
    with browse(root / "report.html") as page:
        assert (
            page.locator(".card", has_text="intervals reliable").locator("strong").text_content() == verdict
        )
        assert not re.search(r"\b(nan|None|inf)\b", page.locator("main").inner_text())
        assert page.locator("#backtest").count() == (test is None)


def test_a_large_panel_is_sampled_and_says_so(tmp_path):
    frame = frame_of(*(seasonal_series(40, seed=seed) for seed in range(100)), freq="MS")
    root, results = compared(tmp_path, frame, horizon=3)
    assert [results.samples[0].id, results.samples[-1].id] == ["s0", "s99"]
    assert "12 of the 100 series" in (root / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """5,000 series, of which one has markup for a name and a fault."""
    y = np.random.default_rng(0).poisson(100, (5000, 70)).astype(float)
    y[4321, -9] = 9000
    frame = pd.DataFrame(
        {"ds": np.tile(pd.date_range("2020-01-06", periods=70, freq="W-MON"), 5000), "y": y.ravel()}
    )
    shops, items = np.divmod(np.arange(5000).repeat(70), 100)
    frame = frame.assign(shop=shops, item=pd.Series(items).astype("str").replace("21", "<b>tea</b>"))
    changes = {"dataset.layout.id": ["shop", "item"], "horizon": 8}
    return compared(tmp_path_factory.mktemp("many"), frame, **changes)[0], y[4321]


@pytest.mark.parametrize("width", [1100, 375])
def test_one_series_is_found_among_five_thousand(many, browse, width):
    root, y = many
    name, rows = r"43/<b>tea<\/b>", ".tabulator-row"
    line = "(plot, name) => plot.data.find(trace => trace.name === name).y"
    assert (root / "report.html").stat().st_size < 15e6
    with browse(root / "report.html", width) as page:
        page.fill(".explorer input", "TEA")
        page.get_by_label("shop").select_option("43")
        assert page.locator(rows).count() == 1 and page.locator("main b").count() == 0
        page.locator(f"{rows} .tabulator-cell").first.click()
        assert page.locator(".picked").text_content() == name
        drawn = {
            key: page.locator(".drawing").evaluate(line, key) for key in ("actual", "forecast", "anomalies")
        }
        ahead = pd.read_csv(root / "forecast.csv").query("unique_id == @name")["q0.5"]
        assert drawn["actual"] == pytest.approx(y[-60:], abs=1.2) and drawn["anomalies"] == [9000]
        assert drawn["forecast"] == pytest.approx(ahead.tolist(), abs=0.1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.get_by_label("shop").select_option("All")
        for _ in range(2):
            page.locator(".tabulator-col", has_text="Volume").click()
        largest = pd.read_csv(root / "series.csv").query("item == '<b>tea</b>'")["volume"].max()
        assert page.locator(f"{rows} .tabulator-cell").nth(1).text_content() == f"{largest:,.0f}"


def test_it_opens_with_the_total_against_last_year(tmp_path):
    y = np.r_[np.tile([100, 200], 12), np.tile([110, 220], 6)]
    _, results = compared(tmp_path, frame_of(y, 10 * y, freq="MS"), horizon=2, **{"diagnostics.seasons": [2]})
    assert (
        answer.headline(results)
        == "Expect 3,630 over the next 2 months, level with the same period last year"
    )
    _, results = compared(tmp_path, frame_of(y[:30], freq="MS"), horizon=2, **{"diagnostics.seasons": [2]})
    assert (
        answer.headline(results) == "Expect 330 over the next 2 months, 10% above the same period last year"
    )


def test_an_ensemble_of_one_does_not_claim_to_beat_it(panel):
    facts = {"ensemble": ModelFacts({}, {"weights": {"pretrained": 0.999, "ets": 0.001}})}
    results = replace(
        panel[1], models=facts, choice=Choice("ensemble", "It had less error than every single model.")
    )
    assert "comes from pretrained" in choice.what_ships(results) and "every single" not in choice.what_ships(
        results
    )


def with_scores(results, champion, **columns):
    board = pd.DataFrame(
        {"model": ["net", "ets", "naive"], "baseline": [False, True, True], "reason": "", **columns}
    )
    unknown = {"dm_p", "coverage_80_error", "coverage_95_error"} - set(columns)
    board = board.assign(**dict.fromkeys(unknown, np.nan))
    board = board.assign(status="ok", champion=board["model"] == champion)
    return replace(results, leaderboard=board, choice=Choice(champion, ""))


@pytest.mark.parametrize(
    ("champion", "sql", "headline", "figure", "words"),
    [
        ("net", [0.6, 0.8, 2], "Use net", "25.0% less error", "0.8000 for ets"),
        ("net", [1, 2, 0.8], "Use net", "25.0% more error", "A baseline did better"),
        ("ets", [1, 0.9, 2], "A baseline won: use ets", "10.0% less error", "1.000 for net"),
        ("ets", [0, 0, 0], "A baseline won: use ets", "A tie", "0 for net"),
        ("net", [np.nan] * 3, "Use net", "No comparison", "No two models"),
    ],
)
def test_the_gain_is_told_plainly(panel, champion, sql, headline, figure, words):
    results = with_scores(panel[1], champion, sql=sql)
    assert (choice.headline(results), choice.gain(results).figure) == (headline, figure)
    assert words in choice.gain(results).text


@pytest.mark.parametrize(("sql", "rivals"), [([0.6, 0.8, 2], 2), ([0.6, 2, 0.8], 1)])
def test_seasonal_naive_is_named_once_even_as_the_best_rival(panel, sql, rivals):
    names = ["net", "ets", "seasonal_naive"]
    results = with_scores(panel[1], "net", model=names, sql=sql, coverage_80=0.8, coverage_95=0.95)
    cards = choice.gains(results)
    assert len(cards) == rivals
    assert sum("for seasonal_naive" in card.text for card in cards) == 1


@pytest.mark.parametrize(
    ("at_80", "at_95", "figure"),
    [(0.77, 0.98, "Yes"), (0.9, 0.9, "No, too narrow"), (0.9, 0.99, "Yes, but wide")],
)
def test_the_bands_are_judged(panel, at_80, at_95, figure):
    assert answer.bands(with_scores(panel[1], "net", coverage_80=at_80, coverage_95=at_95)).figure == figure


@pytest.mark.parametrize(
    ("error", "figure"), [(0.06, "Yes"), (0.04, "No, too narrow"), (0.176, "Too few to tell")]
)
def test_a_noisy_coverage_gets_its_error_as_room(panel, error, figure):
    results = with_scores(panel[1], "net", coverage_80=0.75, coverage_95=0.93, coverage_80_error=error)
    assert answer.bands(results).figure == figure


@pytest.mark.parametrize(
    ("p", "words"), [(0.01, "is significant"), (0.3, "is not significant"), (np.nan, "error bar is unknown")]
)
def test_the_gain_is_set_against_noise(panel, p, words):
    assert words in choice.gain(with_scores(panel[1], "net", sql=[0.6, 0.8, 2], dm_p=[1, p, 0])).text


@given(st.sets(st.integers(1, 200), min_size=1), st.integers(1, 30), st.integers(1, 9))
def test_sampled_forecasts_end_with_the_last_and_never_overlap(known, horizon, count):
    kept = latest_apart(np.array(sorted(known)), horizon, count)
    assert kept[-1] == max(known) and set(kept) <= known and len(kept) <= count
    assert (np.diff(kept) >= horizon).all()


@pytest.mark.parametrize(("level", "scale"), [(0, 1e-12), (1e9, 1), (-5e4, 1e5)])
def test_rounding_keeps_the_shape_at_any_level(level, scale):
    y = level + scale * np.random.default_rng(0).standard_normal(50)
    assert np.abs(np.array(values(y)) - y).max() < np.ptp(y) / 1000
