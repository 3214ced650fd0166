"""Corrected calculations and readings, and just enough of the former ones to reproduce a record.

To correct a result that a release may have recorded: mark the function `@revised` and mend it, keep
its former self here, and add an `Erratum` that pairs the two. Only replay reaches this code. It
must give the recorded value exactly, so an erratum cannot excuse an invented one.
"""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.revision import Former


@dataclass(frozen=True, kw_only=True)
class Erratum:
    # What was wrong, in a sentence.
    fault: str
    # Those that had the fault.
    releases: str
    # The fields of a result that it can change.
    fields: tuple[str, ...]
    # Called when it is needed, so that no command imports a method that it does not use.
    former: Callable[[], Former]


# An erratum's number is its place here, from 1. They are only ever added at the end.
ERRATA: list[Erratum] = []
