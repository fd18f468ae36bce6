"""Intercurrent events: read from the file, and applied to the outcomes."""
