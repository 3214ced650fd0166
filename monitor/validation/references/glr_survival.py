"""The GLR tests' type I error with few events, judged by the log-rank test as a live look is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.arrays import Flags, Floats, Ints, Num
from monitor.endpoints.statistic import Observation, Statistic
from monitor.rules.base.plan import Plan
from monitor.validation.check import Check
from monitor.validation.references.bartroff_lai import SEED, THREE_STAGE, plan_of
from monitor.validation.references.lai_shih import VARIANTS
from monitor.validation.trials import Keys, type_one_error


@dataclass(frozen=True, kw_only=True)
class UntiedLogRank(Statistic):
    """A higher hazard is better. `odds` is 0 for events still to come."""

    # For each trial and event, the treated subjects at risk for each control.
    odds: Floats
    treated_events: Floats

    def z_at(self, theta: Num) -> Num:
        score, variance = _score(self.odds * np.exp(theta), self.treated_events)
        return score / np.sqrt(variance)


def _score(odds: Floats, treated_events: Floats) -> tuple[Floats, Floats]:
    """Of the partial likelihood, and its variance."""
    treated = odds / (1 + odds)
    return treated_events - treated.sum(axis=-1), np.vecdot(treated, 1 - treated)


class NullCohort:
    """Four subjects for each planned event enter together. With no effect, any can be the next."""

    def __init__(self, plan: Plan, trials: int, rng: np.random.Generator) -> None:
        events = int(plan.max_information)
        treated = np.full(trials, round(4 * events * plan.scale.treated_share))
        self.treated: Flags = np.empty((trials, events), dtype=bool)
        self._odds = np.empty((trials, events))
        for event in range(events):
            at_risk = 4 * events - event
            self._odds[:, event] = treated / (at_risk - treated)
            self.treated[:, event] = rng.random(trials) * at_risk < treated
            treated -= self.treated[:, event]

    def advance(self, information: Num) -> Observation:
        seen = np.arange(int(np.max(information))) < np.reshape(information, (-1, 1))
        odds = self._odds[:, : seen.shape[1]] * seen
        treated = (self.treated[:, : seen.shape[1]] & seen).sum(axis=1)
        score, fisher = _score(odds, treated)
        statistic = UntiedLogRank(
            z=score / np.sqrt(fisher),
            information=information,
            theta=score / fisher,
            fisher=fisher,
            odds=odds,
            treated_events=treated,
        )
        return Observation(statistic=statistic)

    def keep(self, rows: Ints) -> None:
        self.treated, self._odds = self.treated[rows], self._odds[rows]


def few_events() -> Iterator[Check]:
    for first, allocation in ((10, 1), (10, 2), (20, 1), (40, 1), (60, 1), (90, 2)):
        sizes: Keys = {"information": "events", "max_information": 3 * first}
        designs = {
            "GLR": THREE_STAGE | {"first_stage": first},
            "Lai-Shih, two-sided": VARIANTS["two-sided"] | {"looks": [1 / 3, 2 / 3, 1]},
        }
        for name, design in designs.items():
            plan = plan_of({"type": "survival"}, design | sizes | {"allocation": allocation})
            name = f"{name}, survival, {allocation}:1, {first} to {3 * first} events"
            yield type_one_error(name, plan, NullCohort, 100_000, SEED)


FULL = [few_events]
