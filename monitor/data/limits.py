"""How much is read. Past a limit, a file is refused before the work is done.

Archived files are held to these too, so a limit may be raised but never lowered.
"""

from monitor.errors import DataError
from monitor.text import printable

# A file is archived as one SQLite value, which holds at most 10^9 bytes.
BYTES = 900_000_000
# Parsed JSON takes about ten times its size in memory.
JSON_BYTES = 400_000_000
UNPACKED_BYTES = 2_000_000_000
ROWS = 10_000_000
COLUMNS = 10_000
LINE_BYTES = 4_000_000
# For what is held whole in memory: a sheet, or the matrix of covariates.
CELLS = 50_000_000
ID_LENGTH = 100
FACTOR_LEVELS = 1000


def enforce(name: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise DataError(
            f"{printable(name)} is over the limit of {limit:,} {unit}. "
            "Export only the rows and columns that the spec uses."
        )
