"""`smoothcast serve`: forecasts over HTTP, from a model that is kept up to date."""
