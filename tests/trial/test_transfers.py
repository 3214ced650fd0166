"""A whole transfer, from the files to the record. Every count is made by eye from these rows."""

import io
import re
import shutil
import zipfile

import pandas as pd
import pytest

import monitor
from monitor import Refusal
from monitor.data import dates
from monitor.reports import meeting
from monitor.revision import as_formerly
from monitor.trial.record import errata, writing
from monitor.wording.table import Table
from tests import corpus
from tests.support import run, write_spec
from tests.trial.forging import found, rewrite

ADSL = """USUBJID,TRT01P,TRT01A,SAFFL,ITTFL,RANDDT,TRTSDT,DTHFL,DTHDT,DCSREAS,EOSDT,SITE,AGE
1,C,C,Y,Y,2020-01-01,2020-01-02,NA,NA,NA,2020-12-01,a,60.5
2,C,C,Y,Y,2020-01-01,2020-01-02,Y,2020-03-01,Death,2020-03-01,a,61
3,C,T,Y,Y,2020-01-01,2020-01-02,NA,NA,Adverse Event,2020-09-01,b,72
4,C,C,Y,Y,2020-01-01,2020-01-02,NA,NA,Completed,2020-05-01,b,55
5,T,T,Y,Y,2020-01-01,2020-01-02,NA,NA,NA,NA,a,68
6,T,T,Y,N,2020-01-01,2020-01-02,Y,2020-08,Death,2020-08-10,a,70
7,T,T,Y,Y,2020-01-01,2020-01-02,NA,NA,NA,NA,b,49
8,T,NA,N,Y,2020-01-01,NA,Y,2020-01-03,Death,2020-01-03,b,80
9,Low,Low,Y,Y,2020-01-01,2020-01-02,NA,NA,ADVERSE EVENT,2020-02-01,a,66
10,Low,Low,Y,Y,2020-07-01,2020-07-02,NA,NA,NA,NA,a,58
11,Screen Failure,Screen Failure,NA,N,NA,NA,NA,NA,NA,NA,b,59
12,C,C,Y,Y,2020-01-01,2020-01-02,NA,NA,NA,NA,a,64
13,T,T,Y,Y,2020-01-01,2020-01-02,NA,NA,NA,NA,b,63
"""
ADEFF = "USUBJID,AVISIT,AVAL\n2,Baseline,0\n" + "".join(
    f"{subject},Week 24,{value}\n"
    for subject, value in {1: 3, 3: 1, 4: 4, 5: 1, 6: 5, 7: 9, 9: 2, 12: 6, 13: 5}.items()
)
ADAE = """USUBJID,AEDECOD,AESER,AESEV,AEOUT,ASTDT,TRTEMFL
1,Rash,N,MILD,RECOVERED,2020-02,Y
3,Rash,N,MILD,RECOVERED,2020-02-01,Y
6,Sepsis,Y,SEVERE,FATAL,2020-06-20,Y
9,Stroke,Y,SEVERE,FATAL,2020-02-01,N
10,Rash,N,MILD,RECOVERED,2020-07-09,Y
77,Stroke,Y,SEVERE,FATAL,2020-02-01,Y
"""
ADLB = """USUBJID,PARAMCD,AVAL,ANRHI,ADT
1,ALT,500,40,2020-01-02
1,BILI,9,1.1,2020-02-01
3,AST,3.3,1.1,2020-02-01
3,BILI,>2.2,1.1,2020-03-01
5,ALT,119,40,2020-02-01
5,BILI,9,1.1,2020-02-01
9,ALT,500,40,2020-01-20
9,BILI,9,1.1,2020-07-01
"""
DATA = {"file": "adeff", "subject": "USUBJID", "control": "C", "treatment": "T", "outcome": "AVAL"}
DATA |= {"ignore_arms": ["Low"], "where": {"AVISIT": "Week 24", "ITTFL": "Y"}}
DATA |= {"strata": ["SITE"], "covariates": ["AGE"]}
SPEC = {
    "endpoint": {"type": "continuous"},
    "design": {"information": "subjects", "max_information": 14},
    "data": DATA,
    "subjects": {},
    "safety": {"where": {"TRTEMFL": "Y"}},
    "labs": {},
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    files = {"ADSL": ADSL, "adeff": ADEFF, "adae": ADAE, "adlb": ADLB, "adcm": "a\n1\n"}
    for name, content in files.items():
        (tmp_path / "in" / f"{name}.csv").write_text(content)
    return tmp_path / "in"


def lock(tmp_path, name="a", **changes):
    tables = {table: keys for table, keys in (SPEC | changes).items() if keys is not None}
    return monitor.lock(write_spec(tmp_path / f"{name}.toml", **tables), tmp_path / f"{name}.trial")


def counts(review, name):
    return [getattr(review.conduct[arm], name) for arm in ("C", "T", "Low")]


def frame(text):
    return pd.read_csv(io.StringIO(text))


def test_a_joined_look_is_the_look_at_the_merged_file(folder, tmp_path):
    merged = frame(ADEFF).merge(frame(ADSL))
    plain = lock(tmp_path, "b", data=DATA | {"arm": "TRT01P"}, subjects=None).look(merged)
    # The subject file has ways of its own.
    frame(ADSL).to_csv(folder / "ADSL.csv", sep=";", decimal=",", index=False)
    joined = lock(tmp_path).look(shutil.make_archive(tmp_path / "all", "zip", folder))
    assert (joined.subjects, joined.z, joined.fingerprint) == (7, plain.z, plain.fingerprint)


def test_safety_covers_everyone_treated_in_every_arm_as_treated(folder, tmp_path):
    review = lock(tmp_path).review_safety(folder)
    assert (review.safety.arms, review.safety.enrolled) == (["C", "T", "Low"], [4, 5, 2])
    assert counts(review, "randomised") == [5, 5, 2]
    assert counts(review, "with_event") == [1, 2, 1]
    assert counts(review, "deaths") == [1, 1, 1]
    assert counts(review, "deaths_untreated") == [0, 1, 0]
    assert counts(review, "hys_law") == [0, 1, 1]
    left = [{"Death": 1, "Adverse Event": 1}, {"Death": 2}, {"Adverse Event": 1}]
    assert counts(review, "left") == left
    fatal, died = review.safety.overview[-2:]
    assert (fatal.subjects, fatal.unplaced_subjects) == ([0, 1, 0], 1)
    assert (died.subjects, died.unplaced_subjects) == ([1, 1, 1], 2)
    assert fatal.difference.estimate == pytest.approx(1 / 5)


def test_conduct_is_as_it_stood_at_the_cutoff(folder, tmp_path):
    review = lock(tmp_path).review_safety(folder, cutoff="2020-06-30")
    assert (counts(review, "randomised"), counts(review, "treated")) == ([5, 5, 1], [4, 5, 1])
    assert counts(review, "deaths") == [1, 0, 1]
    assert counts(review, "hys_law") == [0, 1, 0]
    assert counts(review, "left") == [{"Death": 1}, {"Death": 1}, {"Adverse Event": 1}]
    assert "died_after_the_cutoff" in [notice.code for notice in review.notices]


def test_without_a_subject_file_safety_covers_every_subject_of_the_data(folder, tmp_path):
    rows = frame(ADEFF).merge(frame(ADSL)[["USUBJID", "TRT01P", "ITTFL", "SITE", "AGE"]])
    trial = lock(tmp_path, data=DATA | {"arm": "TRT01P"}, subjects=None, labs=None)
    assert trial.review_safety(rows, folder).safety.enrolled == [5, 4, 1]


def test_safety_can_be_reviewed_before_anyone_has_had_the_visit(folder, tmp_path):
    trial = lock(tmp_path, data=DATA | {"entry": "RANDDT"})
    (folder / "adeff.csv").write_text(ADEFF.replace("Week 24", "Week 2"))
    assert counts(trial.review_safety(folder, cutoff="2020-06-30"), "deaths") == [1, 0, 1]
    for closed in (True, False):
        assert run(
            "report", tmp_path / "a.trial", "--closed" if closed else "--open", "--json"
        ).json
    (folder / "adeff.csv").write_text(ADEFF)
    assert trial.look(folder).subjects == 7
    assert trial.verify().ok


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_any_endpoint_may_have_no_rows_at_a_safety_review(folder, tmp_path, kind):
    keys = {"outcome": "DTHFL"} if kind == "binary" else {"time": "AVAL", "event": "DTHFL"}
    keys |= {key: DATA[key] for key in ("file", "subject", "control", "treatment", "strata")}
    unit = {"information": "subjects" if kind == "binary" else "events"}
    keys |= {"entry": "RANDDT", "where": {"AVISIT": "Week 52"}}
    trial = lock(tmp_path, endpoint={"type": kind}, data=keys, design=unit)
    review = trial.review_safety(folder, cutoff="2020-06-30")
    assert "endpoint_has_no_rows" in [notice.code for notice in review.notices]
    assert trial.verify().ok


def test_each_subject_left_out_of_the_endpoint_is_told_of_once(folder, tmp_path):
    said = {
        (notice.code, *notice.values.get("columns", ())): notice.values.get("count")
        for notice in lock(tmp_path).look(folder).notices
    }
    assert said["subjects_filtered_out", "AVISIT"] == said["subjects_filtered_out", "ITTFL"] == 1
    assert said["listed_but_not_in_data",] == 1


def test_the_order_of_day_and_month_is_proved_by_any_of_a_files_dates(folder, tmp_path):
    text = re.sub(r"2020-(\d\d)-(\d\d)", r"\2/\1/2020", ADSL.replace("12-01", "12-31"))
    (folder / "ADSL.csv").write_text(text)
    review = lock(tmp_path).review_safety(folder, cutoff="2020-06-30")
    assert counts(review, "randomised") == [5, 5, 1]


def test_the_page_shows_every_arm_and_every_death(folder, tmp_path):
    trial = lock(tmp_path)
    trial.look(folder)
    blocks = meeting.section(trial.status(), "Safety").blocks
    deaths = next(b for b in blocks if isinstance(b, Table) and b.title == "Deaths")
    assert deaths.header[3:] == ("Low (n = 2)", "In no arm", "T less C, points (95% interval)")
    assert sum(int(cell.split()[0]) for row in deaths.rows for cell in row[1:5]) == 5


def test_check_names_each_file_and_says_nothing_by_arm(folder, tmp_path):
    trial = lock(tmp_path)
    checked = trial.check(folder)
    assert [file.name for file in checked.files] == [
        "adeff.csv",
        "ADSL.csv",
        "adae.csv",
        "adlb.csv",
    ]
    assert checked.unread == ["adcm.csv"]
    assert "adlb.csv" in run("check", tmp_path / "a.toml", folder).out
    subjects = frame(ADSL)
    swapped = subjects.replace({"C": "T", "T": "C"}).where(subjects.USUBJID < 8, subjects)
    swapped.to_csv(folder / "ADSL.csv", index=False)
    assert trial.check(folder) == checked
    (folder / "adae.csv").write_text(ADAE.replace("MILD", "meek"))
    with pytest.raises(Refusal, match=r"adae\.csv, column 'AESEV'"):
        trial.check(folder)


def test_the_files_used_are_archived_and_conduct_is_closed_and_recomputed(folder, tmp_path):
    trial, path = lock(tmp_path), tmp_path / "a.trial"
    trial.look(folder)
    shutil.rmtree(folder)
    assert trial.verify().ok
    held = {}
    for kind in ("full", "blinded"):
        assert run("export", path, f"--{kind}", "--out", tmp_path / f"{kind}.zip").status == 0
        with zipfile.ZipFile(tmp_path / f"{kind}.zip") as package:
            held[kind] = {name: package.read(name) for name in package.namelist()}
    tables = {content for name, content in held["full"].items() if name.endswith(".csv")}
    assert tables - {held["full"]["trail.csv"]} == {t.encode() for t in (ADSL, ADEFF, ADAE, ADLB)}
    assert not any(b"hys_law" in content for content in held["blinded"].values())
    rewrite(path, lambda n, body: n == 2 and body["result"]["conduct"]["T"].update(deaths=0))
    assert found(path) == ("altered", 2)


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("ADSL", "\n12,", "\n012,", r"not in ADSL\.csv"),
        ("ADSL", "SITE", "PLACE", r"(?s)ADSL\.csv.*adeff\.csv.*data\.strata"),
        ("ADSL", "a,64", "#REF!,64", r"'SITE' \(from ADSL\.csv\)"),
        ("ADSL", "\n13,", "\n12,", "more than one row"),
    ],
)
def test_files_that_do_not_fit_are_refused(folder, tmp_path, name, old, new, expected):
    path = folder / f"{name}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(Refusal, match=expected):
        lock(tmp_path).look(folder)


def test_a_file_that_the_spec_names_is_not_gone_without_in_silence(folder, tmp_path):
    trial = lock(tmp_path, safety={"file": "adae"})
    (folder / "adae.csv").unlink()
    with pytest.raises(Refusal, match="has no file 'adae'"):
        trial.look(folder)
    with pytest.raises(Refusal, match="--arms"):
        trial.look(folder / "adeff.csv")
    look = trial.look(folder / "adeff.csv", arms=folder / "ADSL.csv")
    assert "file_not_given" in [notice.code for notice in look.notices]
    assert (counts(look, "deaths"), counts(look, "with_event")) == ([1, 1, 0], [None] * 3)


@pytest.mark.parametrize(
    ("name", "fault", "field", "values"),
    [
        ("ae-deaths-before-the-visit", "Safety covered only", "safety.enrolled.1", (9, 12)),
        ("ae-deaths-before-the-visit", "Safety covered only", "safety.fatal_terms.count", (0, 1)),
        ("ae-columns-all-na", "from one column", "safety.fatal_terms.count", (0, 2)),
    ],
)
def test_deaths_that_a_release_missed_are_listed_as_errata(tmp_path, name, fault, field, values):
    verified = monitor.Trial(corpus.unpack(f"format-1/awkward-{name}", tmp_path)).verify()
    (erratum,) = (one for one in verified.errata if fault in one.fault)
    assert verified.ok and not erratum.changes_recommendation
    assert {v.field: (v.recorded, v.corrected) for v in erratum.values}[field] == values


def test_an_event_lost_to_a_stand_in_for_its_onset_is_an_erratum(folder, tmp_path, monkeypatch):
    (folder / "adae.csv").write_text(ADAE.replace("2020-02,", "9999-12-31,"))
    (fault,) = (one for one in errata.since(0).values() if "stand-in for unknown" in one.fault)
    with as_formerly(fault.former), monkeypatch.context() as patch:
        patch.setattr(errata, "MODULES", {})
        patch.setattr(writing, "software", lambda: {"source": "an earlier release"})
        patch.setattr(dates, "flag_placeholders", lambda *_: None)
        trial = lock(tmp_path)
        trial.review_safety(folder, cutoff="2020-06-30")
    monkeypatch.setattr(errata, "since", lambda known: {1: fault})
    (erratum,) = trial.verify().errata
    values = {value.field: (value.recorded, value.corrected) for value in erratum.values}
    assert values["safety.overview.0.events.0"] == (0, 1)
