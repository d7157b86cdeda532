"""The forecast type and its calibration."""
