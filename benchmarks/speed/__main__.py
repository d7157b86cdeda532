import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

# Some machines force an old OpenBLAS kernel, which would flatter us against the matrix product.
for variable in "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE":
    os.environ.pop(variable, None)

if __name__ == "__main__":
    import pandas as pd

    from benchmarks.runs import keep

    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    for part in sys.argv[1:] or [
        module.name for module in modules if module.name not in ("__main__", "timing")
    ]:
        if rows := list(import_module(f"benchmarks.speed.{part}").measure()):
            keep(f"speed_{part}", pd.DataFrame(rows))
