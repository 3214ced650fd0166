"""Every onset was taken at its word."""

import numpy as np

from monitor.arrays import Flags
from monitor.data import partial_dates
from monitor.data.dates import Dates
from monitor.trial.record.errata import Erratum


def _none(days: Dates) -> Flags:
    return np.zeros(len(days), bool)


ERRATUM = Erratum(
    fault="An adverse event whose onset was a stand-in for unknown, such as 9999-12-31, was left "
    "out as coming after the cut-off.",
    fields=("safety", "conduct"),
    former={partial_dates.stands_for_unknown: _none},
)
