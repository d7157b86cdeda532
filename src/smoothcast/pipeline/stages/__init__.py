"""A file per stage. `pipeline/graph.py` declares them."""
