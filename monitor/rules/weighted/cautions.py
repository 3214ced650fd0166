"""What a weighted design, and each of its looks, warns of."""

from monitor.notice import Notice
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.weighted.sizing import design_of
from monitor.spec.designs.weighted import Resize


def resize_warnings(plan: Plan, resize: Resize) -> tuple[Notice, ...]:
    warnings = []
    if resize.rule == "ratio":
        warnings.append(Notice("ratio_ignores_sign"))
    elif (resize.zone, resize.effect, design_of(plan).futility) == (None, "observed", None):
        warnings.append(Notice("no_benefit_reaches_cap"))
    if resize.step is None:
        warnings.append(Notice("size_reveals_effect"))
    return tuple(warnings)


def look_warnings(situation: Situation) -> list[Notice]:
    plan, ruling, history = situation.plan, situation.ruling, situation.history
    warnings = []
    z, unweighted = float(ruling.z), float(situation.statistic.z)
    if ruling.bounds.recommend(unweighted, ruling.final) != ruling.recommendation:
        warnings.append(Notice("weighted_z_decides_otherwise", z=z, unweighted=unweighted))
    elif ruling.z * unweighted < 0:
        warnings.append(Notice("weighted_z_opposed", z=z, unweighted=unweighted))
    if ruling.final and len(history) + 1 < len(plan.looks):
        warnings.append(Notice("later_alpha_unspent", look=len(history) + 1, looks=len(plan.looks)))
    start = history[-1].information if history else 0.0
    target = history[-1].next_information if history else plan.looks[0].information
    if abs(ruling.information - target) > 0.1 * (target - start):
        now = float(ruling.information)
        warnings.append(Notice("stage_off_target", now=now, target=float(target), unit=plan.unit))
    return warnings
