"""Do the two corrections to TAGI's multi-step variance help? Scored on validation rows only."""

import pandas as pd

from benchmarks.runs import ROOT, keep
from smoothcast.evaluation.scores import scores
from smoothcast.models.tagi.model import TagiModel
from smoothcast.pipeline import compare as stages
from smoothcast.pipeline.composition import compose
from smoothcast.pipeline.normalize import Prepared
from smoothcast.pipeline.run import Run
from smoothcast.pipeline.stationarity import read_diagnosis
from smoothcast.pipeline.train import first_job
from smoothcast.pipeline.windows import Blocks

SETS = {"chickenpox": 8, "ibm": 5, "m1_yearly": 6, "taylor": 48}  # and their horizons
VARIANTS = {"Neither": (False, 0), "Level": (True, 0), "Rollout": (False, 16), "Both": (True, 16)}


def measure(name: str, horizon: int) -> dict[str, str]:
    config, run = (
        compose([f"dataset={name}", f"horizon={horizon}", "models=[naive]"]),
        Run(ROOT / "runs/benchmarks/corrections"),
    )
    stages.score_models(run, config)
    task, blocks = read_diagnosis(run).task, Blocks.load(run)
    job, settings = first_job(Prepared.load(run), blocks, config, 1), config.recipe("tagi_ssm").settings
    state, row = TagiModel.fit(settings, task, job)[0].state(), {"Data": name}
    truth = blocks.validation
    for variant, (growing, draws) in VARIANTS.items():
        model = TagiModel.restore(settings.replace(growing_level=growing, rollout_draws=draws), task, state)
        found = scores(truth, model.forecast(job.panel, truth.cutoffs))
        row[variant] = f"{found['sql']:.3f} ({found['coverage_95']:.0%})"
    return row


if __name__ == "__main__":
    keep("tagi_corrections", pd.DataFrame(measure(*pair) for pair in SETS.items()))
