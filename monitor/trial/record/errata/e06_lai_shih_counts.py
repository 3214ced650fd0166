from collections.abc import Sequence

from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.lai_shih.counts import within_exact_error
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _normal(
    plan: Plan, earlier: Sequence[PlannedLook], look: PlannedLook, binds: bool
) -> PlannedLook:
    return look


ERRATUM = Erratum(
    fault="Lai and Shih's test of one arm's rate used the normal model's bounds, which whole "
    "counts can cross more often than alpha allows.",
    fields=("plan", *WHOLE_LOOK),
    former={within_exact_error: _normal},
)
