"""A file that was admitted is read again whatever a check now says of it."""

import json
from datetime import date

import pytest

from monitor.data import Source, load
from monitor.errors import DataError
from monitor.spec.parsing import build_spec
from tests.support import RATES, tables

TODAY = date(2024, 1, 1)
MISCOUNTED = {
    "records": 3,
    "columns": [{"name": name} for name in ("id", "arm", "y")],
    "rows": [[1, "C", 0], [2, "T", 1]],
}


@pytest.mark.parametrize(
    ("content", "cutoff", "problem"),
    [
        ("id,arm,y\n1,C,0\n1,T,1\n", None, "more than one row"),
        ("id,arm,y\n1,C,0\n2,T,1\n", date(2025, 1, 1), "in the future"),
        (json.dumps(MISCOUNTED), None, "declares 3 records"),
    ],
)
def test_a_check_refuses_a_new_file_but_not_an_admitted_one(content, cutoff, problem):
    spec, source = build_spec(tables(**RATES)), Source("data", content.encode())
    with pytest.raises(DataError, match=problem):
        load(spec, source, cutoff=cutoff, today=TODAY)
    loaded = load(spec, source, cutoff=cutoff, today=TODAY, admitted=True)
    assert loaded.sample.outcome.tolist() == [0, 1]
