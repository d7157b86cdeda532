"""What future covariates and holidays add to a series, estimated across a panel."""
