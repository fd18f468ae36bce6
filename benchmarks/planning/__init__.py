"""Whether planned sizes give their power."""
