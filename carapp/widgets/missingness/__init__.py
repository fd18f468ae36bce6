"""The parts of the Missingness page."""
