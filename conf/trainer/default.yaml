accelerator: auto  # cpu, gpu, or auto, which gives a large network a CUDA card that works
devices: 1
nodes: 1
