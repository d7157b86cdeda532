"""An ensemble's members against the truth."""

import numpy as np

from smoothcast.data.panel import Cutoffs, Floats
from smoothcast.explain.explanation import Explanation, Line

SHOWN_MEMBERS = 40


def rank_histogram(y: Floats, members: Floats) -> Floats:
    """[rank] the share of truths with that many of [..., member] below them. Ties share their ranks."""
    whole = np.isfinite(y) & np.isfinite(members).all(-1)
    below, ties = (members[whole] < y[whole, None]).sum(-1), (members[whole] == y[whole, None]).sum(-1)
    steps = np.bincount(
        np.r_[below, below + ties + 1], np.r_[1 / (ties + 1), -1 / (ties + 1)], members.shape[-1] + 2
    )
    return steps.cumsum()[:-1] / max(1, whole.sum())


def member_explanations(
    cutoffs: Cutoffs, y: Floats, mean: Floats, members: Floats, series: int
) -> list[Explanation]:
    """Of one series' test, from [cutoff, step] truths and means and [cutoff, step, member] paths."""
    rows = np.flatnonzero(cutoffs.series == series)
    if not len(rows):
        return []
    members, last = members[..., np.isfinite(members).any((0, 1))], rows[-1]
    steps = cutoffs.known[last] + np.arange(mean.shape[1])
    lines = [Line("mean", steps, mean[last]), Line("actual", steps, y[last])]
    lines += [Line(f"member {k}", steps, path) for k, path in enumerate(members[last].T[:SHOWN_MEMBERS])]
    shares = rank_histogram(y[rows], members[rows])
    ranks = np.arange(len(shares))
    histogram = [
        Line("share of truths", ranks, shares),
        Line("if calibrated", ranks, np.full(len(shares), 1 / len(shares))),
    ]
    return [
        Explanation(
            "Member paths",
            "This is the last test forecast, with each member in grey. Their spread shows how far the"
            " members disagree, and is not a prediction interval.",
            lines,
        ),
        Explanation(
            "Rank histogram",
            "A flat histogram means that the actual value behaves like one more member. A U shape means"
            " that the members agree more than they should.",
            histogram,
            "Members below the truth",
        ),
    ]
