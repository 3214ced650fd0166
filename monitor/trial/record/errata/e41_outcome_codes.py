"""An outcome coded 1 was always read as yes."""

from monitor.data import safety
from monitor.data.table import DataTable
from monitor.trial.record.errata import Erratum


def _always(table: DataTable, name: str, leads: bool) -> bool:
    return leads or name != "AEOUT"


ERRATUM = Erratum(
    fault="Where AEOUT held only the code 1, which often means recovery, every adverse event was "
    "counted as fatal.",
    fields=("safety",),
    former={safety.one_is_death: _always},
)
