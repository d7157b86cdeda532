# Data-parallel training. Without GPUs, the devices are CPU processes.
accelerator: auto
devices: 2  # on each node
nodes: 1
