"""Wrappers that let any model work on a transformed series."""
