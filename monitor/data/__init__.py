"""From a file as received to a checked table of subjects. See `findings` before adding a check."""

from monitor.data.changes import compare, new_since
from monitor.data.export import write_csv
from monitor.data.loading import Loaded, load
from monitor.data.source import Source

__all__ = [
    "Loaded",
    "Source",
    "compare",
    "load",
    "new_since",
    "write_csv",
]
