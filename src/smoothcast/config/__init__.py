"""Hydra composition and the typed configuration."""
