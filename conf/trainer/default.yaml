accelerator: auto  # cpu, gpu, or auto, which gives a large network a CUDA card that works
devices: 1              # ranks on each node; trainer=ddp sets two
nodes: 1                # machines that train together
