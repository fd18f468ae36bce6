"""Logistic and Poisson regressions, standardised over all patients."""
