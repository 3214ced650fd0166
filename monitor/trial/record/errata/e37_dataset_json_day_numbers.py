from monitor.data.formats import dataset_json
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="Day numbers in Dataset-JSON were read without regard to their date format.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={dataset_json.dated: lambda column, about: column},
)
