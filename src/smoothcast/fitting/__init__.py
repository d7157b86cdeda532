"""Fit, tune, combine, calibrate and refit models, in memory."""
