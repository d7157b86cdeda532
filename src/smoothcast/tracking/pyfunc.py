"""The code of a registered model. MLflow stores this file and runs it, in place of a pickle.

It uses only the public API, so that it still runs under later releases.
"""

from typing import Any

from mlflow.models import set_model
from mlflow.pyfunc import PythonModel

import smoothcast


class Champion(PythonModel):
    _skip_type_hint_validation = True  # or MLflow warns, at each load, that `predict` has no annotations

    def load_context(self, context: Any) -> None:
        self.forecaster = smoothcast.load(context.artifacts["model"])

    def predict(self, context, model_input, params=None):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        """Not annotated, since MLflow would read a signature from the annotations."""
        return self.forecaster.predict(model_input)


set_model(Champion())
