"""Times to an event: risk sets, and the covariate-adjusted log-rank method."""
