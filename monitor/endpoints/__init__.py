"""From a table of subjects to a test statistic."""

from monitor.endpoints.analysis import analyse, analyse_stage, counts, from_groups
from monitor.endpoints.binary.rates import Rates
from monitor.endpoints.continuous.means import Means
from monitor.endpoints.external.reported import external
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Group, Observation, Statistic

__all__ = [
    "Group",
    "Means",
    "Observation",
    "Rates",
    "Scale",
    "Statistic",
    "analyse",
    "analyse_stage",
    "counts",
    "external",
    "from_groups",
]
