"""An outcome was a death only if it was one of four words, and nothing more."""

from monitor.arrays import Flags
from monitor.data import safety
from monitor.data.table import DataTable
from monitor.trial.record.errata import Erratum


def _one_word(table: DataTable, name: str) -> Flags:
    return table[name].among(("fatal", "death", "died", "dead"))


ERRATUM = Erratum(
    fault='An adverse event whose outcome was such as "Death, cause unknown" or "Not recovered, '
    'fatal" was not counted as fatal.',
    fields=("safety", "conduct"),
    former={safety.ended_in_death: _one_word},
)
