"""Corrected calculations and readings, and just enough of the former ones to reproduce a record.

To correct a result that a release may have recorded: mark the function `@revised` and mend it. Then
add a module here, named `eNN_what` with the next number. It keeps the former function, and defines
`ERRATUM`. Only replay reaches that code. It must give the recorded value exactly, so an erratum
cannot excuse an invented one.
"""

import importlib
import pkgutil
from dataclasses import dataclass

from monitor.revision import Former
from monitor.rules.base.look_bounds import LookBounds
from monitor.trial.results import LookDecision, LookInference

# For an erratum's `fields`: what a look infers, and all that follows from its statistic.
INFERENCE = (*LookInference.model_fields, "effect_bounds")
WHOLE_LOOK = (*LookDecision.model_fields, *LookBounds.model_fields, *INFERENCE)


@dataclass(frozen=True, kw_only=True)
class Erratum:
    # What was wrong, in a sentence.
    fault: str
    # Those that had the fault.
    releases: str = "0.1.0 (commit 73eab52)"
    # The fields of a result that it can change.
    fields: tuple[str, ...]
    former: Former


# By number. None is imported until an entry needs it.
MODULES = {int(found.name[1:3]): found.name for found in pkgutil.iter_modules(__path__)}


def latest() -> int:
    return max(MODULES, default=0)


def since(known: int) -> dict[int, Erratum]:
    """Those that came after the release that knew this many."""
    return {
        number: importlib.import_module(f"{__name__}.{name}").ERRATUM
        for number, name in sorted(MODULES.items())
        if number > known
    }
