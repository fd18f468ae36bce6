"""Logistic and Poisson regressions, standardised over all patients, and the engine for counts."""
