from monitor.rules.accrual_stopping import ranks_by_estimate
from monitor.rules.base.rule import Situation
from monitor.trial.record.errata import Erratum


def _always_stagewise(situation: Situation) -> bool:
    return False


ERRATUM = Erratum(
    fault="When the last look came long after accrual was to stop, the adjusted result rested on "
    "the look before it and ignored most of the data.",
    fields=("adjusted",),
    former={ranks_by_estimate: _always_stagewise},
)
