"""What smoothcast needs beyond a plain install, and the less that forecasting alone needs.

`python -m smoothcast.runtime.extras` prints the latter for pip, so this imports no other package.
"""

from importlib.util import find_spec

from smoothcast.runtime.errors import InputError

EXTRAS = {
    "optuna": "tuning",
    "distributed": "cluster",
    "dvc": "pipeline",
    "prefect": "pipeline",
    "flask": "ui",
}
# To read a table, load a model from a folder or a registry, forecast, and serve.
SERVING = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "safetensors", "pydantic", "grimp", "loky", "psutil"),
    *("holidays", "babel", "chardet", "python-calamine", "xlsxwriter", "fsspec", "filelock", "rich"),
    *("mlflow-skinny", "sqlalchemy", "alembic", "fastapi", "uvicorn"),
)


def require(module: str, purpose: str) -> None:
    if not find_spec(module):
        extra = EXTRAS[module]
        raise InputError(
            f"{purpose} needs the extra {extra}. In a clone of smoothcast, run: pip install '.[{extra}]'"
        )


if __name__ == "__main__":
    print(*SERVING, sep="\n")
