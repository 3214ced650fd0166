"""What the types share whose unadjusted test needs only a `Group` for each arm."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from monitor.data.changes import new_since
from monitor.data.subjects import Group, Sample, Subjects, Totals
from monitor.endpoints.analysis import groups_of
from monitor.endpoints.interface import EndpointType
from monitor.endpoints.samplers import StageSampler, StaggeredSampler
from monitor.endpoints.scenario import Scenario, TimedSampler
from monitor.errors import DataError


class GroupedType(EndpointType):
    """Each subject has one outcome, so a stage is the subjects who are new."""

    @abstractmethod
    def added(self, before: Group, now: Group) -> Group | None:
        """The group of new subjects that turns `before` into `now`. None if none could."""

    @abstractmethod
    def sampler(self, scenario: Scenario, trials: int, rng: np.random.Generator) -> StageSampler:
        """It serves both models: a calendar only decides how many outcomes a look has."""

    def new_part(self, previous: Sample | None, current: Sample) -> Sample:
        if previous is None:
            return current
        if isinstance(previous, Subjects) and isinstance(current, Subjects):
            return replace(current, analysed=new_since(previous, current))
        before, now = groups_of(self.comparison, previous), groups_of(self.comparison, current)
        if len(before) != len(now):
            raise DataError("A stage needs the totals by arm at both this look and the last.")
        return Totals(tuple(map(self._new_group, before, now)))

    def _new_group(self, before: Group, now: Group) -> Group:
        if now.n == before.n:
            return Group(0, 0.0, 0.0)
        if now.n < before.n or (new := self.added(before, now)) is None:
            raise DataError(
                "These totals cannot be the last look's with more subjects added: a count or a sum "
                "of squares has fallen. Give cumulative totals, or a row for each subject."
            )
        return Group(int(new.n), float(new.mean), float(new.squares))

    def counts_subjects(self, scenario: Scenario) -> bool:
        """If not, a simulation needs no value of the nuisance parameter."""
        return scenario.model != "normal" or self.comparison.design.information != "fisher"

    def timed_sampler(
        self, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> TimedSampler:
        return StaggeredSampler(self.sampler(scenario, trials, rng), scenario, trials, rng)
