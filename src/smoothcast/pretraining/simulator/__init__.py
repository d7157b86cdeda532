"""Simulated series, a function per phenomenon. Sizes are in logarithms: 0.1 is a tenth of the level."""
