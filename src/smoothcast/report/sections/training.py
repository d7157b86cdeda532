"""Loss curves and tuning trials of the models that learn by steps."""

from smoothcast.charts.parts import BLUE, ORANGE, axis, layout, line
from smoothcast.evaluation.results import Results
from smoothcast.report.elements import Cell, Element, Figure, Section, Table, numeric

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
    return Section("training", "Training", [*([figure] if traces else []), *_trials(results)])


def _trials(results: Results) -> list[Element]:
    trials = [(name, trial) for name, model in results.models.items() for trial in model.trials]
    keys = list(dict.fromkeys(key for _, trial in trials for key in trial.settings))
    rows = [
        [
            Cell(name, tag="chosen" if trial.outcome == "chosen" else ""),
            *(
                Cell(str(value or ("auto" if value is None else 0)), value)
                for value in map(trial.settings.get, keys)
            ),
            Cell(str(len(trial.losses)), len(trial.losses)),
            numeric(trial.loss),
        ]
        for name, trial in trials
    ]
    reading = "The loss is the mean over folds of the training rows. A trial that fell behind was cut short."
    return [Table("Tuning trials", reading, ["Model", *keys, "Folds", "Loss"], rows, True)] if rows else []
