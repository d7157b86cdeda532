"""Reading, calendars, sources, splits, scaling and windows."""
