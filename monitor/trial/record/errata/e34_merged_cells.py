from monitor.data.formats import workbooks
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="The cells that a merged cell covers were read as empty.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={workbooks.fill_merged: lambda table: None},
)
