"""A data file as it was read, and its columns as numbers or levels."""

from carcore.table.column import PLAIN_NUMBER, Column, Levels, Traits, fold
from carcore.table.table import Table

__all__ = ["PLAIN_NUMBER", "Column", "Levels", "Table", "Traits", "fold"]
