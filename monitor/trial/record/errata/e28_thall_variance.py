from monitor.rules.thall import arcsine_drift, search_drift
from monitor.trial.record.errata import Erratum

ERRATUM = Erratum(
    fault="Thall's search used the arcsine scale even with a margin or unequal arms, where it "
    "does not give the score test's power.",
    fields=("plan",),
    former={search_drift: arcsine_drift},
)
