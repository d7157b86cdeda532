"""smoothcast's scores beside the published ones. Each is divided by seasonal naive's."""

from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from benchmarks.leaderboards import BASELINE, CHRONOS, Leaderboard

OURS = "smoothcast"


def _by_name(board: Leaderboard, ours: pd.DataFrame) -> pd.DataFrame:
    """A task that failed has no figures."""
    return ours.set_index("task_name").reindex(columns=[board.loss, "MASE", "coverage_80", "cpu_seconds"])


def relative(place: str, board: Leaderboard, ours: pd.DataFrame, score: str) -> pd.DataFrame:
    """[task, model]. As on fev's leaderboard, a model that failed on a task gets the baseline's score."""
    columns = {OURS: ours[score]}
    for model in (BASELINE, *board.peers):
        rows = pd.read_csv(f"{place}/results/{model}.csv")
        columns[model] = rows.set_index("task_name" if "task_name" in rows else "dataset_config")[score]
    scores = pd.DataFrame(columns).reindex(ours.index)
    return scores.div(scores.pop(BASELINE), axis=0).fillna(1.0)


def _with_mean(ratios: pd.DataFrame) -> pd.DataFrame:
    mean = ratios.apply(gmean).to_frame("Geometric mean").T
    return pd.concat([ratios.rename("`{}`".format), mean])


def best_peer(ratios: pd.Series) -> str:
    peers = ratios.drop(OURS, errors="ignore")
    return f"{peers.min():.3f} (`{peers.idxmin()}`)"


def by_task(place: str, board: Leaderboard, ours: pd.DataFrame) -> pd.DataFrame:
    ours = _by_name(board, ours)
    loss, mase = (_with_mean(relative(place, board, ours, score)) for score in (board.loss, "MASE"))
    table = loss[[OURS, *board.peers[:3]]].map("{:.3f}".format).rename(columns="`{}`".format)
    table["Best published"] = loss.apply(best_peer, axis=1)
    table["Our MASE"] = mase[OURS].map("{:.3f}".format)
    table["Best published MASE"] = mase.apply(best_peer, axis=1)
    table["80% coverage"] = [
        *(f"{one:.1%}" if pd.notna(one) else "failed" for one in ours["coverage_80"]),
        "",
    ]
    table["CPU seconds"] = [
        *ours["cpu_seconds"].map("{:.0f}".format),
        f"{ours['cpu_seconds'].sum():.0f} in all",
    ]
    return table.reset_index(names="Task")


def headline(place: str, board: Leaderboard, ours: pd.DataFrame, without: pd.DataFrame) -> pd.DataFrame:
    """`without` are our results where `chronos2` is no member."""

    def ratios_of(found: pd.DataFrame, peers: tuple[str, ...]) -> pd.DataFrame:
        return relative(place, board._replace(peers=peers), _by_name(board, found), board.loss)

    mean = (ratios := ratios_of(ours, board.peers)).apply(gmean)
    has_chronos = CHRONOS in board.peers or Path(place, "results", f"{CHRONOS}.csv").exists()
    row = {
        "Benchmark": board.title,
        "Tasks": len(ours),
        "smoothcast": f"{mean[OURS]:.3f}",
        "Without `chronos2`": f"{gmean(ratios_of(without, ())[OURS]):.3f}",
        "Chronos-2 alone": f"{gmean(ratios_of(ours, (CHRONOS,))[CHRONOS]):.3f}" if has_chronos else "",
        "Best published model": best_peer(mean),
        "Tasks that some published model wins": (ratios.idxmin(axis=1) != OURS).sum(),
    }
    return pd.DataFrame([row])
