from dataclasses import replace

from monitor.data import formats
from monitor.data.formats import isolated
from monitor.data.table import DataTable, Request
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _read_sas7bdat(request: Request) -> DataTable:
    options = request.options.model_copy(update={"encoding": None})
    return isolated.read("monitor.data.formats.sas", replace(request, options=options))


ERRATUM = Erratum(
    fault="The spec's encoding was not applied to a sas7bdat file.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={formats.read_sas7bdat: _read_sas7bdat},
)
