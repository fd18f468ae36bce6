"""The parts of the Mapping page."""
