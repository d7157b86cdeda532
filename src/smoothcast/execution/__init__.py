"""Where work runs: worker processes and DDP ranks. It knows nothing of models."""
