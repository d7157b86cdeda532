"""Chronos-2 (Ansari et al. 2025), a pretrained transformer, as a model. docs/models/chronos2.md has more."""
