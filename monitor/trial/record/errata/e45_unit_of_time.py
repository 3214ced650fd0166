"""The spec's unit of time was used whatever the file said."""

from monitor.arrays import Flags
from monitor.data.durations import DAYS, unit_lengths
from monitor.data.table import DataTable
from monitor.spec.data import Data
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _the_specs_unit(table: DataTable, keys: Data, figures: Flags) -> float:
    return DAYS[keys.time_unit]


ERRATUM = Erratum(
    fault="Times were read in the spec's unit, though the file stated another.",
    fields=(*WHOLE_LOOK, "arms", "changes"),
    former={unit_lengths: _the_specs_unit},
)
