"""From a ``Table`` and a ``Plan`` to a ``Trial``."""
