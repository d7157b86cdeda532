"""Diagnose a time series, compare forecasting models on it, and forecast."""
