"""The code stored with a model that release 0.1 registered in MLflow imports this. Nothing else may."""

from smoothcast import Forecaster

__all__ = ["Forecaster"]
