"""What the specs that planning writes have in common."""

import textwrap
from collections.abc import Mapping
from typing import Any

from monitor.notice import Notice


def kept_keys(design: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a [design] table that belong to the trial, whatever its method."""
    return {key: value for key, value in design.items() if key in ("information", "allocation")}


def commented(comment: Notice, spec: str) -> str:
    header = textwrap.fill(str(comment), 100, initial_indent="# ", subsequent_indent="# ")
    return f"{header}\n\n{spec}"
