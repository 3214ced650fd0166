import pytest

from monitor.errors import SpecError
from tests.data.support import spec


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("binary", {"outcome": None}, "needs data.outcome"),
        ("binary", {"treatment": None}, "both 'control' and 'treatment'"),
        ("binary", {"arm": None}, "'arm' is missing"),
        ("binary", {"treatment": " c"}, "named twice"),
        ("binary", {"baseline": ["ARM"]}, "named twice"),
        ("binary", {"baseline": ["y"]}, "named twice"),
        ("binary", {"where": {"arm": "T"}}, "named twice"),
        ("binary", {"randomisation": {"arm": "id"}}, "named twice"),
        ("binary", {"covariates": ["age"]}, "does not apply"),
        ("binary", {"event_value": 1, "non_event_value": 1.0}, "both an event and no event"),
        ("binary", {"encoding": "ansi-ish"}, "known encoding"),
        ("binary", {"delimiter": "tab"}, "one character"),
        ("binary", {"totals": {"n": "n", "mean": "m"}}, "takes n, events"),
        ("binary", {"totals": {"n": "n", "events": "e"}}, "data.subject does not apply"),
        ("continuous", {"factors": ["site"]}, "not among 'covariates'"),
        ("survival", {}, "one of data.time"),
        ("survival", {"end": "ADT"}, "needs data.entry"),
        ("survival", {"time": "AVAL", "event": "CNSR"}, "may mark censoring"),
    ],
)
def test_keys_that_could_misread_or_unblind_are_refused(kind, keys, expected):
    with pytest.raises(SpecError, match=expected):
        spec(kind, **keys)


def test_the_test_is_defined_by_what_is_analysed_and_not_by_how_it_is_read():
    def definition(**keys):
        usual = {"strata": ["site"], "where": {"visit": 24}}
        return spec(**usual | keys).data.test_definition()

    assert definition(arm="TRTP", decimal=",", baseline=["age"]) == definition()
    assert definition(outcome="AVAL", strata=["SITEID"], where={"AVISITN": 24}) == definition()
    swapped = {"control": "T", "treatment": "C"}
    others = {"event_value": 0}, {"strata": []}, {"where": {"visit": 12}}, {"subject": None}
    for change in (swapped, *others):
        assert definition(**change) != definition()
