"""The bytes that a look reads and archives."""

import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from monitor.data import limits
from monitor.errors import DataError
from monitor.text import printable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Source:
    """A file's name, without its folder, and its content. The name never affects how it is read."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def from_path(cls, path: str | os.PathLike[str]) -> Self:
        path = Path(path)
        name = printable(path.name)
        try:
            size = path.stat().st_size
            limits.enforce(name, size, limits.BYTES, "bytes")
            with path.open("rb") as file:
                # A pipe has no size, and may have no end.
                content = file.read() if size else file.read(limits.BYTES + 1)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise DataError(
                f"Cannot read {printable(str(path))}: {cause}. Give the path of a data file."
            ) from None
        limits.enforce(name, len(content), limits.BYTES, "bytes")
        return cls(name, content)

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame") -> Self:
        """A DataFrame as Dataset-JSON's columns and rows, with any named index as a column.

        JSON keeps every digit, tells "001" from 1 within a column, and needs no library to read.
        """
        import pandas as pd

        if not isinstance(frame, pd.DataFrame):
            raise DataError(f"Give a pandas DataFrame or a path, not a {type(frame).__name__}.")
        limits.enforce("The DataFrame", len(frame), limits.ROWS, "rows")
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        if levels:
            frame = frame.reset_index(levels)
        columns = [
            [
                None if gap else _storable(cell)
                for cell, gap in zip(cells, cells.isna(), strict=True)
            ]
            for _, cells in frame.items()
        ]
        table = {
            "records": len(frame),
            "columns": [{"name": str(name)} for name in frame.columns],
            "rows": list(zip(*columns, strict=True)),
        }
        content = json.dumps(table, separators=(",", ":")).encode("ascii")
        limits.enforce("The DataFrame", len(content), limits.JSON_BYTES, "bytes")
        return cls("dataframe.json", content)


def _storable(cell: Any) -> str | int | float:
    if isinstance(cell, np.number | np.bool_):
        cell = cell.item()
    if isinstance(cell, str | int) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)
