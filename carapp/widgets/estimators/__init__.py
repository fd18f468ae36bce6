"""The parts of the Estimators page."""
