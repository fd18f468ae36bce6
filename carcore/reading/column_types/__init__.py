"""How a column gets its type, from its text or from what its file declares."""
