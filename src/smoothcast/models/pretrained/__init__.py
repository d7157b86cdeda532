"""A network that was trained once on simulated series. docs/models/pretrained.md has the method.

Saved models hold weights that expect exactly these inputs, so the inputs must never change their meaning.
"""
