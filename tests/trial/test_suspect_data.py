"""Data that would be read without complaint, and change a result or unblind a report."""

import pandas as pd
import pytest

from monitor import Refusal, design
from tests.support import ARMS, CGD_DATA, CGD_SPEC, RATES, ROOT, rate_rows, run

ROWS = rate_rows((5, 20, 9, 20)).assign(id=[f"S{n}" for n in range(40)])


def test_adverse_events_of_unmatched_subjects_are_counted_and_warned_of(locked):
    trial = locked(**RATES)
    events = pd.DataFrame({"id": ["S1", "s2", "s30"], "AEDECOD": "Rash"})
    assert any("of 2 events" in w for w in trial.check(ROWS, adverse_events=events).warnings)
    review = trial.review_safety(ROWS, events)
    assert review.safety.overview[0].unplaced_events == 2
    with pytest.raises(Refusal, match="no subject is in the data"):
        trial.review_safety(ROWS, events[1:])


def test_a_point_that_may_set_off_thousands_is_not_taken_for_a_decimal_point(locked, tmp_path):
    (tmp_path / "d.csv").write_text("id,arm,y\n1,C,365\n2,C,1.399\n3,T,153\n4,T,1.020\n")
    means = RATES | {"endpoint": {"type": "continuous"}}
    with pytest.raises(Refusal, match=r"data\.decimal"):
        locked(**means).look(tmp_path / "d.csv")
    told = locked(**means | {"data": ARMS | {"outcome": "y", "decimal": ","}})
    assert told.look(tmp_path / "d.csv").estimate == pytest.approx((153 + 1020 - 365 - 1399) / 2)


def test_a_stratum_with_one_subject_is_pointed_out(locked):
    trial = locked(**RATES | {"data": RATES["data"] | {"strata": ["site"]}})
    rows = ROWS.assign(site=["north", "south"] * 19 + ["north", "south."])
    assert "'south.'" in trial.check(rows).warnings[-1]


@pytest.mark.parametrize("codes", [{"C": "Pbo", "T": "Xan"}, {"C": 0, "T": 81}])
def test_a_baseline_column_that_tells_the_arm_is_refused(locked, codes):
    trial = locked(**RATES | {"data": RATES["data"] | {"baseline": ["code"]}})
    with pytest.raises(Refusal, match="tells the arm"):
        trial.look(ROWS.assign(code=ROWS.arm.map(codes)))
    assert trial.look(ROWS.assign(code=list(codes.values()) * 20)).look == 1


def test_a_specs_columns_can_be_tried_before_it_is_locked():
    assert run("check", CGD_SPEC, CGD_DATA, "--cutoff", "1989-07-15", "--json").json["events"] == 27


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("survival", "log-rank test, with a Cox hazard ratio, stratified by region"),
        ("rates", "Cochran-Mantel-Haenszel"),
        ("means", "covariance, adjusted for before (a slope"),
    ],
)
def test_a_design_names_its_test(example, words):
    assert words in design(ROOT / "specs" / f"{example}.toml").analysis
