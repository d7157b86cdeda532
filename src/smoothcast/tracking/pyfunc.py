"""The code of a registered model. MLflow stores this file and runs it, in place of a pickle.

It uses only the public API, so that it still runs under later releases.
"""

import math
from typing import Any

from mlflow.exceptions import MlflowException
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel

import smoothcast


class Champion(PythonModel):
    _skip_type_hint_validation = True  # or MLflow warns, at each load, that `predict` has no annotations

    def load_context(self, context: Any) -> None:
        self.forecaster = smoothcast.load(context.artifacts["model"])

    def predict(self, context, model_input, params=None):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        """Not annotated, since MLflow would read a signature from the annotations."""
        given = params or {}
        options = {key: given[key] for key in ("horizon", "as_of", "over", "statistic") if given.get(key)}
        options |= {"quantiles": list(given.get("quantiles", ()))}
        options |= {} if math.isnan(given.get("above", math.nan)) else {"above": given["above"]}
        options |= {} if given.get("gap", -1) == -1 else {"gap": given["gap"]}
        predict = self.forecaster.predict_totals if given.get("totals") else self.forecaster.predict
        try:
            return predict(model_input, **options)
        except smoothcast.InputError as error:  # or MLflow's server would hide the cause
            raise MlflowException.invalid_parameter_value(str(error)) from None


set_model(Champion())
