"""Seconds of one pytagi training step at batch 1, on one thread: INPUTS LAYERS UNITS.

pytagi links against Open MPI (Debian's libopenmpi3) and NCCL, even to run on a CPU.
"""

import ctypes
import importlib
import json
import sys
import sysconfig
import time

import numpy as np

ctypes.CDLL(f"{sysconfig.get_path('purelib')}/nvidia/nccl/lib/libnccl.so.2", ctypes.RTLD_GLOBAL)
nn = importlib.import_module("pytagi.nn")

inputs, layers, units = map(int, sys.argv[1:])
net = nn.Sequential(
    *(nn.LSTM(units if layer else inputs, units, 1) for layer in range(layers)), nn.Linear(units, 1)
)
net.set_threads(1)
updater, rng, noise = nn.OutputUpdater(net.device), np.random.default_rng(0), np.ones(1, np.float32)
best = float("inf")
for _ in range(5):
    rows = rng.standard_normal((200, inputs + 1), np.float32)
    started = time.perf_counter()
    for values in rows:
        net(values[1:])
        updater.update(
            output_states=net.output_z_buffer,
            mu_obs=values[:1],
            var_obs=noise,
            delta_states=net.input_delta_z_buffer,
        )
        net.backward()
        net.step()
    best = min(best, (time.perf_counter() - started) / len(rows))
print(json.dumps(best))
