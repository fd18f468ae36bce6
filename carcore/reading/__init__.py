"""From a file to a ``Table``. Format libraries are imported only when their format is read."""

from carcore.reading.encoding import CODE_PAGES
from carcore.reading.progress import reporting_progress

__all__ = ["CODE_PAGES", "reporting_progress"]
