"""Files, progress, threads, errors and the base of all settings."""
