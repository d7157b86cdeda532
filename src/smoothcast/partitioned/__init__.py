"""A panel that no process holds whole: models are chosen on a sample, and workers take a partition each."""
