"""One of statsforecast's methods on a JSON file of series: METHOD FILE HORIZON SEASON[,SEASON]"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from statsforecast import models

method, source, horizon, periods = sys.argv[1:]
seasons, series = [*map(int, periods.split(","))], [*map(np.array, json.loads(Path(source).read_text()))]
model = getattr(models, method)(season_length=seasons if method == "MSTL" else seasons[0])
model.forecast(series[0], int(horizon))  # whatever it loads or compiles is not timed
started = time.process_time()
means = [model.forecast(y, int(horizon))["mean"].tolist() for y in series]
print(json.dumps({"seconds": time.process_time() - started, "means": means}))
