"""What the names of columns, visits, arms and events usually mean. Nothing here sees any data."""

from carcore.conventions import adam, arms, columns, events, levels, redcap, times, visits

__all__ = ["adam", "arms", "columns", "events", "levels", "redcap", "times", "visits"]
