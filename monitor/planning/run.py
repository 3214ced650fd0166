"""Many simulated trials, taken through the same `evaluate` as a live look."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from monitor.arrays import Ints, take
from monitor.endpoints.scenario import Sampler
from monitor.planning.endings import Endings
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Recommendation, Ruling, stops

_MOST_LOOKS = 1000


def run_trials(
    rule: Rule,
    plan: Plan,
    sampler: Sampler,
    trials: int,
    watch: Callable[[Situation, Ints], None] | None = None,
) -> Endings:
    """Every recommendation is obeyed. `watch` sees each look, with the rows of the trials in it."""
    codes, looks = np.empty((2, trials), np.intp)
    ends = Endings(recommendation=codes, information=np.empty(trials), looks=looks)
    rows = np.arange(trials)
    history: list[Ruling] = []
    information = plan.scale.round_up(plan.looks[0].information)
    for number in range(1, _MOST_LOOKS):
        observation = sampler.advance(information)
        if rule.is_blinded(plan, history):
            observation = replace(observation, statistic=observation.statistic.without_arms())
        ruling = rule.evaluate(plan, history, observation)
        if watch is not None:
            watch(Situation(plan, history, observation, ruling), rows)
        ends.recommendation[rows] = ruling.recommendation
        ends.information[rows] = ruling.information
        ends.looks[rows] = number
        closing = ruling.recommendation == Recommendation.STOP_ACCRUAL
        ends.stop_accrual[number] = int(np.count_nonzero(closing)) / trials
        running = np.flatnonzero(~stops(np.broadcast_to(ruling.recommendation, rows.shape)))
        if not running.size:
            return ends
        history = [*history, ruling]
        if running.size < rows.size:
            rows, history = rows[running], take(history, running)
            sampler.keep(running)
        information = history[-1].next_information
    raise ArithmeticError(f"simulated trials were still running after {_MOST_LOOKS} looks")
