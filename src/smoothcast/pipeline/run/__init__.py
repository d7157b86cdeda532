"""The run folder, and how to read what the stages leave in it."""
