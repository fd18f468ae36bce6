"""How far the reading of a file has come, for whoever wants to show it."""

from carcore.progress import Progress

_READING = Progress("reading")  # each file goes from 0 to 1; only text reports the shares between
reporting_progress = _READING.reported_to
report = _READING.report
