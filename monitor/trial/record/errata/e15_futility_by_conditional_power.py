from collections.abc import Sequence

from monitor.rules.base.boundary import Boundary, Point, settled
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Ruling
from monitor.rules.spending import at_observed_variance, observed_law
from monitor.rules.weighted.rule import on_printed_power
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _as_planned(rule: Rule, situation: Situation) -> Ruling:
    return situation.ruling


def _as_fixed(situation: Situation) -> Ruling:
    return situation.ruling


def _no_law(situation: Situation, ahead: list[Point]) -> None:
    return None


def _by_efficacy_alone(
    boundary: Boundary, looks: Sequence[PlannedLook], ahead: Sequence[Point]
) -> PlannedLook:
    return looks[-1]


ERRATUM = Erratum(
    fault="Futility by conditional power used the planned variance, and later bounds without "
    "binding futility, so a stop could contradict the printed power.",
    fields=("plan", *WHOLE_LOOK),
    former={
        at_observed_variance: _as_planned,
        observed_law: _no_law,
        settled: _by_efficacy_alone,
        on_printed_power: _as_fixed,
    },
)
