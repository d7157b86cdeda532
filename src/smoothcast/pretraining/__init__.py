"""Training the `pretrained` model: the simulator, its batches, and the run."""
