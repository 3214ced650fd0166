"""From a file as received to a checked table of subjects. See `findings` before adding a check."""

from monitor.data.changes import compare, new_since
from monitor.data.export import write_csv
from monitor.data.loading import Loaded, load
from monitor.data.safety import LoadedSafety, load_safety
from monitor.data.source import Source

__all__ = [
    "Loaded",
    "LoadedSafety",
    "Source",
    "compare",
    "load",
    "load_safety",
    "new_since",
    "write_csv",
]
