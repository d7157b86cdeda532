"""smoothcast on fev-bench and Chronos Benchmark II, split and scored by the `fev` library."""

from typing import NamedTuple


class Leaderboard(NamedTuple):
    title: str
    loss: str  # the score that it ranks by
    peers: tuple[str, ...]  # fev's files of published results; the first three get a column each


# The keys are folders under benchmarks/ in fev's repository.
LEADERBOARDS = {
    "fev_bench": Leaderboard(
        "fev-bench",
        "SQL",
        (
            *("chronos-2", "tirex-2", "stat_ensemble", "tirex", "timesfm-2_5", "toto-2_0", "moirai-2_0"),
            *("tabpfn-ts-3", "chronos-bolt", "lightgbm", "catboost", "autoarima", "autoets", "autotheta"),
        ),
    ),
    "chronos_zeroshot": Leaderboard(
        "Chronos Benchmark II",
        "WQL",
        (
            *("tirex", "timecopilot", "auto_ets", "timesfm-2.0", "chronos_bolt_base", "chronos_bolt_small"),
            *("chronos_large", "moirai_large", "ttm-r2", "auto_arima", "auto_theta"),
        ),
    ),
}
BASELINE, CHRONOS = "seasonal_naive", "chronos-2"
WITHOUT_CHRONOS = "model.chronos2.candidate=null"
