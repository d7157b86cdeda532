"""Charts as plain plotly dictionaries, for the report and for notebooks."""
