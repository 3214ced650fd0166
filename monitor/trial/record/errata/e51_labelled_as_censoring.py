"""A column's label was not read."""

from monitor.data.codes import flag_censoring_title
from monitor.trial.record.errata import Erratum

ERRATUM = Erratum(
    fault="A column that the file labelled as censoring was read as events.",
    fields=(),
    former={flag_censoring_title: lambda *_: None},
)
