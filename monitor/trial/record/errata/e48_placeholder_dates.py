"""Any date from 1940 on was taken as real."""

from monitor.data.dates import flag_placeholders
from monitor.trial.record.errata import Erratum

ERRATUM = Erratum(
    fault="A placeholder such as 1960-01-01 or 9999-12-31 was taken for a real date.",
    fields=(),
    former={flag_placeholders: lambda *_: None},
)
