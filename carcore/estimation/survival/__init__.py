"""Times to an event: risk sets, the covariate-adjusted log-rank method, and pseudo-values."""
