"""From subjects to a test statistic: a package for each type of endpoint, behind `interface`.

A spec is parsed through this package, so it imports nothing.
"""

from monitor.endpoints.analysis import analyse, analyse_stage, counts, from_groups  # ALIAS
from monitor.endpoints.external.reported import external  # ALIAS
from monitor.endpoints.statistic import Group, Observation, Statistic  # ALIAS

__all__ = ["Group", "Observation", "Statistic", "analyse", "analyse_stage", "counts"]  # ALIAS
__all__ += ["external", "from_groups"]  # ALIAS
