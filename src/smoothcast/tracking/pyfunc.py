"""The code of a registered model. MLflow stores this file and runs it, in place of a pickle."""

from pathlib import Path
from typing import Any

from mlflow.models import set_model
from mlflow.pyfunc import PythonModel

from smoothcast.models.forecaster import Forecaster


class Champion(PythonModel):
    def load_context(self, context: Any) -> None:
        self.forecaster = Forecaster.load(Path(context.artifacts["model"]))

    def predict(self, context, model_input, params=None):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        """Not annotated, since MLflow would read a signature from the annotations."""
        return self.forecaster.predict(model_input)


set_model(Champion())
