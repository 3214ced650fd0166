"""Only times that were equal to the last bit were ties."""

from monitor.endpoints.survival.risk import tied
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="Survival times that were equal but for floating-point error were not treated as ties.",
    fields=WHOLE_LOOK,
    former={tied: lambda ordered: ordered},
)
