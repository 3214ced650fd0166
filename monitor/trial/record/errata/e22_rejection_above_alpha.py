from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.guards import require_significant
from monitor.spec.designs import Design
from monitor.trial.record.errata import Erratum


def _not_in_group_sequential_designs(design: Design, p_value: float) -> None:
    checked = design.method not in ("spending", "classical", "lai-shih")
    if checked and p_value > design.alpha * (1 + 1e-6):
        raise Undefined(Notice("order_contradicts_rejection"))


ERRATUM = Erratum(
    fault="A group sequential trial that crossed its bound could be given an adjusted p-value "
    "above alpha.",
    fields=("adjusted",),
    former={require_significant: _not_in_group_sequential_designs},
)
