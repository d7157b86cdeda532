"""Unit roots, seasons and look-back, from training rows."""
