"""Do the two corrections to TAGI's multi-step variance help? Scored on validation rows only."""

import pandas as pd

from benchmarks.runs import ROOT, keep
from smoothcast.config.composition import compose
from smoothcast.evaluation.scores import scores
from smoothcast.models.tagi.model import TagiModel
from smoothcast.pipeline.graph import compare
from smoothcast.pipeline.run.fits import read_problem
from smoothcast.pipeline.run.folder import Run

SETS = {"chickenpox": 8, "ibm": 5, "m1_yearly": 6, "taylor": 48}  # and their horizons
VARIANTS = {"Neither": (False, 0), "Level": (True, 0), "Rollout": (False, 16), "Both": (True, 16)}


def measure(name: str, horizon: int) -> dict[str, str]:
    config, run = (
        compose([f"dataset={name}", f"horizon={horizon}", "models=[naive]"]),
        Run(ROOT / "runs/benchmarks/corrections"),
    )
    compare(run, config, until="backtest")
    problem = read_problem(run)
    task = problem.task
    request, settings = problem.request(config), config.recipe("tagi_ssm").settings
    state, row = TagiModel.fit(settings, task, request)[0].state(), {"Data": name}
    truth = problem.holdouts.validation
    for variant, (growing, draws) in VARIANTS.items():
        model = TagiModel.restore(settings.replace(growing_level=growing, rollout_draws=draws), task, state)
        found = scores(truth, model.forecast(request.panel, truth.cutoffs))
        row[variant] = f"{found['sql']:.3f} ({found['coverage_95']:.0%})"
    return row


if __name__ == "__main__":
    keep("tagi_corrections", pd.DataFrame(measure(*pair) for pair in SETS.items()))
