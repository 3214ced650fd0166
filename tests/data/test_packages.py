"""Files of Stata, SPSS, SAS and R."""

import io
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from monitor.data import Source
from monitor.data.formats import read_whole
from monitor.revision import as_formerly
from monitor.trial.record import errata
from tests.data.support import read, read_cgd, refusal
from tests.data.test_formats import written
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("in_process")
SAVED = Path(__file__).parent / "saved_by_r"
CODED = pd.DataFrame({"id": list("abcd"), "arm": [1.0, 2, 1, 2], "y": [1.0, 2, 2, 2]})
ARMS = {1: "C", 2: "T"}


def shown(content):
    table = read_whole(Source("data", content))
    return {name: c.spread(c.texts, object).tolist() for name, c in table.columns.items()}


@pytest.fixture(params=[pyreadstat.write_dta, pyreadstat.write_sav])
def labelled(request, tmp_path):
    def write(frame=CODED, **labels):
        labels = {"arm": ARMS} | labels
        return written(request.param, frame, tmp_path, variable_value_labels=labels)

    return write


def test_the_spec_may_name_codes_or_labels(labelled):
    content = labelled(y={1: "Dead", 2: "Alive"})
    by_label = read(content, event_value="dead", non_event_value="alive").sample
    by_code = read(content, control=1, treatment=2, event_value=1, non_event_value=2).sample
    for sample in (by_label, by_code):
        assert (sample.arm.tolist(), sample.outcome.tolist()) == ([0, 1, 0, 1], [1, 0, 0, 0])


def test_a_filter_may_name_codes_or_labels(labelled):
    content = labelled(CODED.assign(visit=[1.0, 1, 2, 2]), visit={1: "Week 4", 2: "Week 12"})
    for value in (2, "week 12"):
        assert read(content, "continuous", where={"visit": value}).sample.id.tolist() == ["c", "d"]


def test_a_1_that_is_labelled_no_is_no_event(labelled):
    assert read(labelled(y={1: "No", 2: "Yes"})).sample.outcome.tolist() == [0, 1, 1, 1]


def test_a_labelled_score_stays_a_number_and_a_labelled_category_does_not(labelled):
    frame = CODED.assign(race=[1.0, 2, 3, 3])
    content = labelled(frame, y={1: "mild", 2: "bad"}, race={1: "A", 2: "B", 3: "C"})
    sample = read(content, "continuous", covariates=["race"]).sample
    assert sample.outcome.tolist() == [1, 2, 2, 2]
    assert sample.covariate_values[0].tolist() == list("abcc")


def test_a_labelled_code_among_numbers_is_pointed_out_until_it_is_listed(labelled):
    content = labelled(CODED.assign(y=[3.0, 99, 4, 5]), y={99: "Not done"})
    assert "'99', labelled 'Not done'" in str(read(content, "continuous").warnings[0])
    for mark in (99, "not done"):
        outcome = read(content, "continuous", missing=[mark]).sample.outcome
        np.testing.assert_equal(outcome, [3, np.nan, 4, 5])


def test_spss_values_that_are_declared_missing_are_missing(tmp_path):
    frame = pd.DataFrame({"y": [1.0, 99, -3], "site": ["a", "UNK", "b"]})
    gaps = {"y": [99, {"lo": -9, "hi": -1}], "site": ["UNK"]}
    content = written(pyreadstat.write_sav, frame, tmp_path, missing_ranges=gaps)
    assert shown(content) == {"y": ["1", "", ""], "site": ["a", "", "b"]}


def test_stata_tagged_missing_values_are_missing(tmp_path):
    frame = pd.DataFrame({"y": [1.5, "a", None]})
    options = {"missing_user_values": {"y": ["a"]}, "variable_value_labels": {"y": {"a": "Lost"}}}
    assert shown(written(pyreadstat.write_dta, frame, tmp_path, **options))["y"] == ["1.5", "", ""]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files_from_another_writer_keep_their_meaning(version):
    day = pd.to_datetime(["2021-03-31 23:59"])
    frame = pd.DataFrame({"td": day, "tc": day, "tm": day, "y": np.float32(0.1), "s": "Zürich"})
    file, dates = io.BytesIO(), {name: name for name in ("td", "tc", "tm")}
    frame.assign(c=pd.Categorical(["é"])).to_stata(
        file, convert_dates=dates, write_index=False, version=version
    )
    row = [cells[0] for cells in shown(file.getvalue()).values()]
    assert row == ["2021-03-31", "2021-03-31", "2021-03", "0.1", "Zürich", "é"]


@pytest.mark.parametrize("name", ["one.rds", "plain.rds"])
def test_an_r_data_frame_keeps_its_meaning(name):
    assert shown((SAVED / name).read_bytes()) == {
        "id": ["1", "2", "3", "4"],
        "arm": ["T", "C", "T", "C"],
        "y": ["true", "", "false", "true"],
        "day": ["2021-01-01", "1969-12-31", "2021-03-01", ""],
        "stamp": ["2021-01-01"] * 4,
        "weeks": ["7 days, 0:00:00", "17 days, 12:00:00", "", "0:00:00"],
        "site": ["Zürich", "Zürich", "NA", ""],
        "count": ["3", "", "0", "-1"],
        "text": ["1", "2", "3", "4"],
        "score": ["1.5", "", "", "2"],
        "sex": ["male", "female", "female", ""],
    }


def test_one_of_several_data_frames_is_chosen_as_a_sheet_is():
    content = (SAVED / "several.rda").read_bytes()
    assert "'d', 'older'" in refusal(content)
    assert read(content, sheet="d", entry="stamp").sample.entry.tolist() == [date(2021, 1, 1)] * 4
    assert "no data frame" in refusal((SAVED / "none.rds").read_bytes())


def test_the_specs_encoding_applies_to_a_sas_data_set():
    """The file says that it is UTF-8."""
    content = (ROOT / "tests" / "fixtures" / "cgd.sas7bdat").read_bytes()
    content = content.replace(b"placebo", "плацебо".encode("cp1251"))
    expected = read_cgd().sample.arm.tolist()
    for keys in ({"encoding": "cp1251"}, {}):
        assert read_cgd(content, control="плацебо", **keys).sample.arm.tolist() == expected


def test_a_sas_data_set_was_formerly_read_as_it_was_marked():
    content = bytearray((ROOT / "tests" / "fixtures" / "cgd.sas7bdat").read_bytes())
    content[70] = 62  # Windows-1252
    content = bytes(content).replace(b"placebo", "плацебо".encode("cp1251"))
    (erratum,) = (one for one in errata.since(0).values() if "sas7bdat" in one.fault)
    assert len(read_cgd(content, control="плацебо", encoding="cp1251").sample.id) == 128
    with as_formerly(erratum.former):
        assert len(read_cgd(content, control="ïëàöåáî", encoding="cp1251").sample.id) == 128


FLAGGED = CODED.assign(y=[0.0, 1, 1, 1], t=[3.0, 6, 9, 18], start="2020-01-01")


@pytest.mark.parametrize("keys", [{}, {"kind": "survival", "time": "t", "event": "y"}])
@pytest.mark.parametrize(
    "words", [("Dead", "Censored"), ("Died", "Alive"), ("Stroke", "No stroke"), ("Event", "Other")]
)
def test_codes_are_not_read_against_their_labels(labelled, keys, words):
    content = labelled(FLAGGED, y=dict(enumerate(words)))
    assert "backwards" in refusal(content, **keys)
    assert read(content, event_value=words[0], **keys).sample.outcome.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("words", "warned"),
    [(("Alive", "Dead"), 0), (("None", "Non-fatal stroke"), 1), (("Tot", "Zensiert"), 1)],
)
def test_other_labels_are_read_by_their_codes_and_quoted_if_unclear(labelled, words, warned):
    loaded = read(labelled(FLAGGED, y=dict(enumerate(words))))
    assert loaded.sample.outcome.tolist() == [0, 1, 1, 1]
    assert [notice.values["label"] for notice in loaded.warnings] == [words[1]] * warned


@pytest.mark.parametrize("writer", [pyreadstat.write_sav, pyreadstat.write_xport])
@pytest.mark.parametrize(
    ("titles", "key"),
    [({"t": "Survival time (months)"}, "time_unit"), ({"y": "Censored"}, "event_value")],
)
def test_a_columns_label_is_heeded(writer, titles, key, tmp_path):
    content = written(writer, FLAGGED.assign(arm=list("CTCT")), tmp_path, column_labels=titles)
    keys = {"time": "t", "event": "y", "entry": "start", "cutoff": date(2020, 12, 31)}
    assert f"data.{key}" in refusal(content, "survival", **keys)
