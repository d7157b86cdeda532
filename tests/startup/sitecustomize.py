"""Every Python process that the tests start imports this first, through `PYTHONPATH`.

Prefect, MLflow, DVC and Jupyter spend a third of their start and exit on collecting garbage. So they get the
collector's settings that our own programs have, in `smoothcast.runtime.program`.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
