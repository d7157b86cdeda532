"""Danish load, a day ahead."""

import pandas as pd

from benchmarks.runs import keep, leaderboard

if __name__ == "__main__":
    settings = "dataset=dk2", "horizon=24", "split.test=6000", "split.stride=24", "models=[ar,mstl,alpha_t]"
    board = leaderboard("load", *settings)
    bands = {f"{band}% band held": board[f"coverage_{band}"].map("{:.1%}".format) for band in (80, 95)}
    keep(
        "load",
        pd.DataFrame({"Model": "`" + board["model"] + "`", "MAE (MW)": board["mae"].round(1), **bands}),
    )
