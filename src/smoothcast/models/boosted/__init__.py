"""Gradient-boosted trees across the series of a panel."""
