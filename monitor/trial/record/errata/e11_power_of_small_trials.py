from monitor.rules.base.power import own_tail
from monitor.spec import Comparison
from monitor.trial.record.errata import Erratum


def _always_normal(comparison: Comparison, information: float, largest: float) -> None:
    return None


ERRATUM = Erratum(
    fault="Power and derived sizes took Z to be normal with its large-sample mean, even where "
    "that is over a point out: for few counts, a small t test or a lopsided log-rank test.",
    fields=("plan",),
    former={own_tail: _always_normal},
)
