"""The recurrent cells as fused CPU kernels. `cells.py` is their definition and their oracle."""
