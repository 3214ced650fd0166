"""No death is lost, invented or put in the wrong arm. Even subjects are on C, and odd ones on T."""

from datetime import date

import pandas as pd
import pytest

import monitor
from monitor.reports.safety_tables import conduct_table, coverage, safety_table
from monitor.reports.sections.safety import safety
from monitor.revision import as_formerly
from monitor.trial.record import tiers
from monitor.trial.record.errata import e41_outcome_codes
from monitor.wording.table import Table
from tests.support import write_spec

SIZE = 16
CUTOFF = date(2021, 12, 31)
ADSL = pd.DataFrame({"USUBJID": range(SIZE), "TRT01P": ["C", "T"] * (SIZE // 2)})
ADEFF = pd.DataFrame({"USUBJID": range(SIZE), "AVAL": [n * n % 7 for n in range(SIZE)]})
ADAE = pd.DataFrame({"USUBJID": [0, 1, 3], "AEDECOD": "Rash", "AESER": "N", "ASTDT": "2021-05-20"})
DATA = {"file": "adeff", "subject": "USUBJID", "control": "C", "treatment": "T", "outcome": "AVAL"}
SPEC = {
    "endpoint": {"type": "continuous"},
    "design": {"information": "subjects", "max_information": 40},
    "subjects": {},
}


def but(usual, exceptions, size=SIZE):
    return [exceptions.get(row, usual) for row in range(size)]


@pytest.fixture
def review(tmp_path):
    """Each file's argument has the columns to add to it. The trial is locked at the first call."""

    def take(adsl=(), adeff=(), adae=(), adlb=None, cutoff=CUTOFF, data=(), **tables):
        folder, path = tmp_path / "in", tmp_path / "a.trial"
        folder.mkdir(exist_ok=True)
        files = {"adsl": (ADSL, adsl), "adeff": (ADEFF, adeff), "adae": (ADAE, adae)}
        for name, (table, columns) in files.items():
            table.assign(**dict(columns)).to_csv(folder / f"{name}.csv", index=False)
        if adlb:
            (folder / "adlb.csv").write_text(adlb)
        if not path.exists():
            spec = SPEC | {"data": DATA | dict(data)} | tables
            spec = {table: keys for table, keys in spec.items() if keys is not None}
            take.trial = monitor.lock(write_spec(tmp_path / "a.toml", **spec), path)
        return take.trial.review_safety(folder, cutoff=cutoff)

    return take


def died(found, arms=("C", "T")):
    return [found.conduct[arm].deaths for arm in arms]


@pytest.mark.parametrize("file", ["adsl", "adeff"])
@pytest.mark.parametrize(
    ("column", "living", "dead"),
    [
        ("DTHFL", "", "Y"),
        ("DTHDTM", "", "2021-06-20T10:00"),
        ("DTHDT", "", "UNK"),
        ("DTHCAUS", "Not applicable", "Sepsis"),
        ("EOSSTT", "COMPLETED", "DIED"),
        ("DCTREAS", "Death of spouse", "DEATH"),
        ("DCSREAS", "Completed", "Completed suicide"),
    ],
)
def test_a_death_is_read_from_any_column_of_either_file(review, file, column, living, dead):
    assert died(review(**{file: {column: but(living, {1: dead})}})) == [0, 1]


def test_an_endpoints_event_that_is_a_death_counts_by_its_date(review):
    rows = {"EVNTDESC": but("Death", {2: "Progression"}), "CNSR": but(1, {0: 0, 1: 0, 2: 0})}
    assert died(review(adeff=rows | {"ADT": but("2021-06-01", {0: "2022-06-01"})})) == [0, 1]


@pytest.mark.parametrize("planned", [ADSL.TRT01P, "Blinded"])
def test_adsl_is_read_without_a_table_in_the_spec(review, planned):
    adsl = {"TRT01P": planned, "DTHFL": but("", {1: "Y"})}
    found = review(adsl, {"ARM": ADSL.TRT01P}, data={"arm": "ARM"}, subjects=None)
    assert died(found) == [0, 1]
    assert review.trial.verify().ok


@pytest.mark.parametrize(
    ("column", "other", "fatal"),
    [
        ("AETOXGRN", 1, 5),
        ("AETOXGR", 0, 5),
        ("AETOXGR", "Grade 1 - Mild", "Grade 5 - Death"),
        ("AEDECOD", "Fear of death", "Death NOS"),
        ("AEDECOD", "Foetal death", "Accidental death"),
        ("AEDECOD", "Suicide attempt", "Completed suicide"),
        ("AEOUT", 0, 1),
    ],
)
def test_a_fatal_event_is_read_however_it_is_marked(review, column, other, fatal):
    assert died(review(adae={column: but(other, {1: fatal}, 3)})) == [0, 1]


@pytest.mark.parametrize(
    "filler",
    ["31DEC9999", "12/31/9999", "01JAN1960", "01/01/1960", "01/01/1900", "-", "Alive", "UNK", -99],
)
@pytest.mark.parametrize(("flag", "cutoff"), [("N", CUTOFF), ("", None)])
def test_a_stand_in_for_a_date_of_death_kills_nobody(review, filler, flag, cutoff):
    adsl = {"DTHFL": but(flag, {1: "Y"}), "DTHDT": but(filler, {1: "20JUN2021"})}
    assert died(review(adsl, cutoff=cutoff)) == [0, 1]


def test_a_date_outweighs_a_flag_unless_the_living_share_it(review):
    found = review({"DTHFL": "N", "DTHDT": but("2021-11-30", {1: "2021-06-20"})})
    assert died(found) == [0, 1]
    assert any("though flagged as alive: 1 subject" in text for text in found.warnings)


@pytest.mark.parametrize("adae", [{}, {"AEOUT": ""}, {"AEOUT": 1}, {"AESEV": "MILD"}])
def test_deaths_that_no_file_tells_are_never_shown_as_none(review, adae):
    found = review(adae=adae)
    assert died(found) == [None, None]
    assert ("Died", "not recorded", "not recorded") in conduct_table(found.conduct).rows
    fatal = safety_table("", found.safety, found.safety.overview).rows[-1]
    assert fatal[:3] == ("Fatal", "not recorded", "not recorded")


def test_an_outcome_of_1_was_fatal_and_still_is_where_the_spec_says_so(review, tmp_path):
    with as_formerly(e41_outcome_codes.ERRATUM.former):
        assert died(review(adae={"AEOUT": 1})) == [1, 2]
    (tmp_path / "a.trial").unlink()
    assert died(review(adae={"AEOUT": 1}, safety={"fatal": "AEOUT"})) == [1, 2]


DEAD = {"DTHFL": but("", {0: "Y"})}
# Subject 0 was planned C, got T and died.
GOT = ["T", *ADSL.TRT01P[1:]]


@pytest.mark.parametrize("names", [{"C": "PBO", "T": "10 mg"}, {"C": "C", "T": "10 mg"}])
def test_a_treatment_under_another_name_is_matched_to_its_arm(review, names):
    found = review(DEAD | {"TRT01A": [names[arm] for arm in GOT]})
    assert (died(found), found.safety.enrolled) == ([0, 1], [7, 9])


@pytest.mark.parametrize("subjects", [{}, {"actual_arm": "TRT01A"}])
def test_text_is_matched_to_codes_however_many_crossed_over(review, subjects):
    adsl = DEAD | {"TRT01PN": [0, 1] * 8, "TRT01A": ["T"] * 8 + GOT[8:]}
    codes = {"arm": "TRT01PN", "control": 0, "treatment": 1}
    found = review(adsl, data=codes, subjects=subjects)
    assert (died(found, "01"), found.safety.enrolled) == ([0, 1], [4, 12])


def test_a_treatment_that_only_the_events_give_is_used_and_said_to_be_partial(review):
    found = review(DEAD, adae={"TRTA": "T"})
    assert died(found) == [0, 1]
    assert "the others are counted as randomised" in coverage(found).text


@pytest.mark.parametrize("file", ["adsl", "adeff"])
def test_dummy_treatments_leave_the_arms_as_randomised_and_say_so(review, file):
    dummies = {"adsl": ["A", "A", "B", "B"], "adeff": ["T", "T", "C", "C"]}[file] * 4
    files = {"adsl": DEAD, "adeff": {}}
    found = review(**files | {file: files[file] | {"TRTA": dummies}})
    assert died(found) == [1, 0]
    assert ("Treated (as randomised)", "8", "8") in conduct_table(found.conduct).rows


def page(trial):
    blocks = safety(trial.status())
    rows = [row for block in blocks if isinstance(block, Table) for row in block.rows]
    words = " ".join(getattr(block, "text", "") for block in blocks)
    return next(row[1:] for row in rows if row[0] == "Died"), words


TWO = {"DTHDT": but("", {1: "2021-06-01", 3: "2022-06-01"})}


@pytest.mark.parametrize("first", [None, date(2022, 12, 31)])
def test_the_page_keeps_the_review_that_reaches_furthest(review, first):
    review(TWO, cutoff=first)
    assert died(review(TWO)) == [0, 1]
    shown, words = page(review.trial)
    assert shown == ("0 (0.0%)", "2 (25.0%)")
    assert "reach less far" in words


def test_the_page_says_when_later_data_have_lost_a_death(review):
    review(TWO, cutoff=date(2022, 12, 31))
    review({"DTHDT": but("", {1: "2021-06-01"})}, cutoff=date(2023, 6, 30))
    shown, words = page(review.trial)
    assert shown == ("0 (0.0%)", "1 (12.5%)")
    assert "The record has 2 deaths" in words


@pytest.mark.parametrize(("count", "is_new_field"), [(0, True), (1, False)])
def test_an_event_that_an_old_record_left_unplaced_is_a_difference(count, is_new_field):
    difference = tiers.Difference("safety.overview.2.unplaced_events", tiers.ABSENT, count)
    assert difference.is_addition is is_new_field


@pytest.mark.parametrize(("code", "cases", "warned"), [("ALT.", 1, False), ("ALAT", 0, True)])
def test_a_liver_test_is_found_or_said_to_be_missing(review, code, cases, warned):
    adlb = f"USUBJID,PARAMCD,AVAL,ANRHI\n1,{code},500,40\n1,AST,20,40\n1,BILI,9,1\n"
    found = review(adlb=adlb, labs={})
    assert found.conduct["T"].hys_law == cases
    assert any("has no ALT" in text for text in found.warnings) is warned
