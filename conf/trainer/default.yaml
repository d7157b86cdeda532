accelerator: auto  # auto, cpu or gpu
devices: 1
nodes: 1
