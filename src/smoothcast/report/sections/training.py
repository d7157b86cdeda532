"""Loss curves of the models that learn by steps."""

from smoothcast.evaluation.results import Results
from smoothcast.report.blocks import Figure, Section
from smoothcast.report.charts import BLUE, ORANGE, axis, layout, line

CURVES = {"train_loss": ("training", ORANGE, "dash"), "validation_loss": ("validation", BLUE, "solid")}


def section(results: Results) -> Section:
    trained = [name for name in results.finished.index if CURVES.keys() & results.models[name].curves]
    traces = []
    for position, name in enumerate(trained):
        for key, (legend, color, dash) in CURVES.items():
            if points := results.models[name].curves.get(key):
                steps, losses = zip(*points, strict=True)
                traces.append(line(legend, steps, losses, color, dash, when={"Network": position}))
    reading = (
        "Validation loss that rises while training loss falls is overfitting. If it is still falling at"
        " the end, more training.steps may help. Losses of different models need not be comparable."
    )
    frame = layout(axis("Training step"), axis("Loss"), hovermode="x unified")
    figure = Figure("Loss curves", reading, traces, frame, {"Network": trained})
    return Section("training", "Training", [figure] if traces else [])
