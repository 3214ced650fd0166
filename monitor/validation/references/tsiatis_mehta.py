"""Tsiatis and Mehta's section 4, through the code of `monitor compare`."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import tomli_w

from monitor.endpoints.scenario import Scenario
from monitor.planning.compare import Candidate, SideBySide, compare_candidates
from monitor.planning.simulate import Effort
from monitor.validation.check import Check
from monitor.validation.references.weighted_papers import ACCEPTED, REJECTED, tsiatis_mehta_plan

_SOURCE = "Tsiatis and Mehta 2003"
_EFFECTS = (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.466)
# What the two quadratures may differ by.
_NOISE = 1e-6


@cache
def _comparison() -> SideBySide:
    tables = tsiatis_mehta_plan().comparison.model_dump(exclude_unset=True, exclude_none=True)
    candidate = Candidate.of("adaptive", tomli_w.dumps(tables))
    return compare_candidates([candidate], _EFFECTS, Scenario(model="normal"), Effort(), looks=10)


def table_1() -> Iterator[Check]:
    (found,) = _comparison().dominance
    columns = {"alpha": (REJECTED, found.alpha_spent), "theta": (ACCEPTED, found.theta_spent)}
    for name, (printed, ours) in columns.items():
        for size, expected, obtained in zip(found.sizes, printed, ours, strict=True):
            label = f"{name} by {size:g} pairs, by quadrature"
            yield Check(label, f"{_SOURCE}, Table 1", expected, obtained, 1e-4)


def figure_1() -> Iterator[Check]:
    """At every look the test is ahead in the right decision, and behind in the wrong one."""
    source = f"{_SOURCE}, Theorem 1 and Figure 1"
    for lead in _comparison().dominance[0].effects:
        rejects = np.subtract(lead.test.rejected, lead.adaptive.rejected)
        accepts = np.subtract(lead.test.accepted, lead.adaptive.accepted)
        if lead.effect == 0:
            gap = float(np.abs([rejects, accepts]).max())
            yield Check("mu = 0: largest gap in spending", f"{_SOURCE}, (12)", 0, gap, _NOISE)
            continue
        side = math.copysign(1, lead.effect)
        for name, ahead in (("rejecting", side * rejects), ("accepting", -side * accepts)):
            label = f"mu = {lead.effect:g}: the test's worst deficit in {name}"
            yield Check(label, source, 0, float(-ahead.min()), _NOISE, at_most=True)
        # Both share the first look. A test that merely copied the design would lead at no other.
        level = int(np.count_nonzero((side * (rejects - accepts))[1:] <= _NOISE))
        yield Check(f"mu = {lead.effect:g}: later looks without a lead", source, 0, level, 0)


QUICK = [table_1, figure_1]
