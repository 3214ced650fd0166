import numpy as np

from monitor.data.numbers import numbers
from monitor.data.outcomes import as_of_cutoff
from monitor.data.subjects import Group
from monitor.endpoints.analysis import groups_of
from monitor.endpoints.description import OutcomeSummary
from monitor.endpoints.grouped import GroupedType
from monitor.endpoints.samplers import GroupSampler
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic


class Toy(GroupedType):
    effect_name = "ratio of mean counts"
    simulated_as = "Poisson counts"

    @property
    def numeric_columns(self):
        return {self.comparison.data.outcome: "data.outcome"}

    def read(self, enrolled):
        count, _ = numbers(enrolled.table, enrolled.keys.outcome)
        enrolled.table.flag(enrolled.keys.outcome, count < 0, "a negative count. Correct it.")
        return as_of_cutoff(enrolled, count)

    def statistic(self, sample, groups):
        return self.from_groups(groups)

    def from_groups(self, groups):
        """The Wald test of the log ratio, whose variance is the sum of 1 / each arm's total."""
        scale, subjects = Scale(self.comparison), sum(group.n for group in groups)
        if len(groups) == 1:
            fisher = scale.balance * groups[0].events
            return Statistic.blind(scale.information(subjects, fisher), fisher, groups[0])
        fisher = 1 / sum(1 / group.events for group in groups)
        z = scale.theta(groups[1].mean / groups[0].mean) * np.sqrt(fisher)
        return Statistic.normal(z, scale.information(subjects, fisher), fisher)

    def added(self, before, now):
        return Group(now.n - before.n, (now.events - before.events) / (now.n - before.n), 0.0)

    def fisher_per_subject(self, effect, control, sd):
        share, mean = Scale(self.comparison).treated_share, self.comparison.endpoint.control_mean
        return mean / (1 / (1 - share) + 1 / (share * effect))

    def test_name(self, stratified, adjusted):
        return "the Wald test of Poisson means"

    def summarise(self, sample):
        return [OutcomeSummary(mean=group.mean) for group in groups_of(self.comparison, sample)]

    def sampler(self, scenario, trials, rng):
        control = self.comparison.endpoint.control_mean
        return PoissonSampler(self.comparison, [control, control * scenario.effect], trials, rng)


class PoissonSampler(GroupSampler):
    def __init__(self, comparison, means, trials, rng):
        super().__init__(comparison, [1 / mean for mean in means], trials, rng)
        self._means = means

    def _draw(self, arm, n):
        total = self._rng.poisson(n * self._means[arm], self._trials)
        return Group(n, total / np.maximum(n, 1), 0.0)


TYPE = Toy
