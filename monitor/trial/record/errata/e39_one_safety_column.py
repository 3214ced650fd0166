"""Each fact of an adverse event came from one column: the first with any text, even NA."""

from collections.abc import Mapping

from monitor.data import safety
from monitor.data.roles import Choices, best
from monitor.data.table import DataTable
from monitor.trial.record.errata import Erratum

_KNOWN = {"AEDECOD", "AETERM", "AEBODSYS", "AESOC", "AESER", "AETOXGR", "AESEV"}
_KNOWN |= {"ASTDT", "AESTDTC", "AESDTH", "AEOUT"}


def _first(table: DataTable, choices: Choices, given: Mapping[str, str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {role: [] for role in choices}
    for role in ("subject", "term", "body_system", "serious", "grade", "date", "fatal"):
        usual = [name for name in choices[role] if name in _KNOWN or role == "subject"]
        names = [given[role]] if role in given else usual
        present = [name for name in names if name in table.columns]
        found[role] = ([name for name in present if any(table[name].texts)] or present)[:1]
    # Which arm a subject is counted in is another erratum.
    return found | {"received": best(table, choices["received"])}


ERRATUM = Erratum(
    fault="An adverse event's death, grade, seriousness and onset were each read from one column, "
    "even one that held only NA, so what the other columns told was missed.",
    fields=("safety",),
    former={safety.sources: _first},
)
