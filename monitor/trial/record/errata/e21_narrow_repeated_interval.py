from monitor.rules.base import guards
from monitor.rules.base.rule import Situation
from monitor.spec.designs import Design
from monitor.trial.record.errata import Erratum


def _never_if_weighted(design: Design, bound: float) -> bool:
    return design.method != "weighted" and guards.far_below_nominal(design, bound)


def _any_width_will_do(situation: Situation, lower: float, upper: float) -> None:
    return


ERRATUM = Erratum(
    fault="Under binding futility, a weighted design's repeated interval could be narrower than "
    "the naive one.",
    fields=("repeated_ci",),
    former={guards.is_too_low: _never_if_weighted, guards.require_no_narrower: _any_width_will_do},
)
