"""Do the two corrections to TAGI's multi-step variance help? Scored on validation rows only."""

import pandas as pd

from benchmarks.runs import compared, keep
from smoothcast.evaluation.scores import scores
from smoothcast.models.tagi.model import TagiModel
from smoothcast.pipeline.run.fits import read_fit, read_problem

SETS = {"chickenpox": 8, "ibm": 5, "m1_yearly": 6, "taylor": 48}  # and their horizons
VARIANTS = {"Neither": (False, 0), "Level": (True, 0), "Rollout": (False, 16), "Both": (True, 16)}


def measure(name: str, horizon: int) -> dict[str, str]:
    overrides = [f"dataset={name}", f"horizon={horizon}", "models=tagi_ssm", "split.origins=0"]
    problem = read_problem(run := compared(f"corrections_{name}", *overrides))
    fitted, truth = read_fit(run, "tagi_ssm").forecaster, problem.holdouts.validation
    settings, task, state = fitted.model.settings, fitted.context.task, fitted.model.state()
    row = {"Data": name}
    for variant, (growing, draws) in VARIANTS.items():
        model = TagiModel.restore(settings.replace(growing_level=growing, rollout_draws=draws), task, state)
        found = scores(truth, model.forecast(problem.data.panel, truth.cutoffs))
        row[variant] = f"{found['sql']:.3f} ({found['coverage_95']:.0%})"
    return row


if __name__ == "__main__":
    keep("tagi_corrections", pd.DataFrame(measure(*pair) for pair in SETS.items()))
