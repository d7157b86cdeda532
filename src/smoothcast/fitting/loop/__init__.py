"""The forecaster and its three operations: predict, observe and refit. Production is this loop."""
