import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import where
from monitor.rules.base.growth import has_grown
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History
from monitor.rules.glr import ending, weighting
from monitor.rules.glr.planning import is_enumerable
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def design_size(plan: Plan, history: History, size: Num, final: Num) -> Num:
    return size


def bound_used(plan: Plan, size: Num, keeping_error: Num, z_c: Num) -> Num:
    largest = plan.max_information
    off_plan = size != largest if is_enumerable(plan) else has_grown(size, largest)
    return where(off_plan, np.maximum(keeping_error, z_c), z_c)


ERRATUM = Erratum(
    fault="The adaptive GLR test judged a later stage that missed its target as if it had met it, "
    "which could raise type I error.",
    fields=WHOLE_LOOK,
    former={weighting.design_size: design_size, ending.bound_used: bound_used},
)
