from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, ever
from monitor.trial.record.errata import Erratum
from monitor.trial.steps.crossing import first_crossing


def _none_sought(history: History) -> None:
    return None


def _in_three_methods(situation: Situation) -> None:
    method = situation.plan.comparison.design.method
    checked = method in ("glr", "accrual-stopping", "sequentially-planned")
    if checked and ever(situation.history, *guards.REJECTIONS):
        raise Undefined(Notice("efficacy_overruled"))


ERRATUM = Erratum(
    fault="After the board went on past a bound for efficacy or harm, the adjusted result ranked "
    "the trial as if it had not crossed that bound.",
    fields=("adjusted", "adjusted_overrun"),
    former={first_crossing: _none_sought, guards.require_no_earlier_rejection: _in_three_methods},
)
