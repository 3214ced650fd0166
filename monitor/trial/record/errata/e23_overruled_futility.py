from monitor.rules.base.guards import would_have_stopped
from monitor.rules.base.ruling import History, Recommendation, Ruling
from monitor.trial.record.errata import Erratum


def _unless_itself_overruled(history: History, look: Ruling | None) -> bool:
    return look is None or look.recommendation != Recommendation.FUTILITY


ERRATUM = Erratum(
    fault="After the board overruled a non-binding futility stop, the adjusted estimate still "
    "counted the other looks' futility bounds as stops, and so could ignore later, worse data.",
    fields=("adjusted",),
    former={would_have_stopped: _unless_itself_overruled},
)
