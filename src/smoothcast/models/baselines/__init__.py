"""Statistical baselines, fitted per series."""
