"""Gradient training. The only package that imports Lightning."""
