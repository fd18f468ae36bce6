"""From a file to a ``Table``. Format libraries are imported only when their format is read."""
