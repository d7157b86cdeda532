"""A weighted combination of fitted models."""
