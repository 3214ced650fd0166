from monitor.arrays import Num
from monitor.endpoints.statistic import Statistic
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History
from monitor.rules.glr import recalibration
from monitor.rules.glr.recorded import GlrConstants
from monitor.rules.glr.thresholds import Thresholds
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def planned(plan: Plan, history: History, statistic: Statistic, final: Num) -> Thresholds:
    return GlrConstants.of(plan).thresholds


ERRATUM = Erratum(
    fault="The adaptive GLR test kept its planned thresholds when the sizes or the variance were "
    "off plan, which could raise type I error.",
    fields=WHOLE_LOOK,
    former={
        recalibration.integrated_thresholds: planned,
        recalibration.enumerated_thresholds: planned,
    },
)
