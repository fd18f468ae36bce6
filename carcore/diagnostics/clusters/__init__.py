"""Tables and tests for a trial that randomized clusters."""
