from monitor.rules.thall.exact import exact_design, exact_last_bound
from monitor.rules.thall.search import TwoStageBounds
from monitor.spec import Comparison
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _normal_design(comparison: Comparison, normal: TwoStageBounds) -> TwoStageBounds:
    return normal


def _normal_bound(comparison: Comparison, normal: TwoStageBounds) -> float:
    return normal.y2


ERRATUM = Erratum(
    fault="Thall's search held alpha and power under the normal model alone, so the exact rates "
    "could miss them.",
    fields=("plan", *WHOLE_LOOK),
    former={exact_design: _normal_design, exact_last_bound: _normal_bound},
)
