"""The stages from a table to a trial. Each returns one value, with its own notes and warnings."""
