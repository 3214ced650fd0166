from monitor.rules.base.rule import Situation
from monitor.rules.mueller_schaefer.ordering import counts_futility
from monitor.trial.record.errata import Erratum


def _never(situation: Situation) -> bool:
    return False


ERRATUM = Erratum(
    fault="Mueller and Schaefer's adjusted estimate and favourable limit took no account of "
    "non-binding futility stops.",
    fields=("adjusted",),
    former={counts_futility: _never},
)
