"""Subjects could be left out for a gap that only one outcome has."""

from monitor.data.left_out import flag_one_sided_loss
from monitor.endpoints.survival.follow_up import flag_untimed
from monitor.trial.record.errata import Erratum


def _unchecked(*_: object) -> None:
    pass


ERRATUM = Erratum(
    fault="A time, stratum or covariate that was missing for one outcome left those subjects out.",
    fields=(),
    former={flag_untimed: _unchecked, flag_one_sided_loss: _unchecked},
)
