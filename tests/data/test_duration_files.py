"""A duration reaches the time column from each format that can store one."""

from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from tests.data.support import read
from tests.data.test_formats import WRITERS, written

pytestmark = pytest.mark.usefixtures("in_process")
DAYS = [0.25, 1, 107.5, 4000]
FRAME = pd.DataFrame({"id": list("abcd"), "arm": list("CTCT"), "event": [1, 0, 1, 1]})


def days(content, **keys):
    return read(content, "survival", **{"time": "time", **keys}).sample.time.tolist()


@pytest.mark.parametrize("kind", ["Parquet", "DataFrame", "xlsx", "csv"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_pandas_duration_is_read(kind, unit):
    frame = FRAME.assign(time=pd.to_timedelta(DAYS, unit="D").as_unit(unit))
    assert days(WRITERS[kind](frame, None)) == DAYS


def test_an_spss_duration_is_read(tmp_path):
    frame = FRAME.assign(time=[86400 * day for day in DAYS])
    content = written(pyreadstat.write_sav, frame, tmp_path, variable_format={"time": "DTIME14"})
    assert days(content) == DAYS


def test_a_difftime_is_read_in_its_own_unit():
    content = (Path(__file__).parent / "saved_by_r" / "one.rds").read_bytes()
    keys = {"time": "weeks", "event": "text", "event_value": 1, "non_event_value": 2}
    assert days(content, where={"site": "Zürich"}, **keys) == [7, 17.5]


@pytest.mark.parametrize("kind", ["xlsx", "Stata", "Parquet", "Dataset-JSON 1.0"])
def test_a_column_of_units_that_no_key_names_is_read(kind, tmp_path):
    frame = FRAME.assign(AVAL=[1.0, 2, 3, 4], AVALU="WEEKS")
    found = days(WRITERS[kind](frame, tmp_path), time="AVAL")
    assert found == days(frame.to_csv(index=False), time="AVAL") != [1, 2, 3, 4]
