import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.arrays import plain
from monitor.data.subjects import Group
from tests.data.support import as_csv, cgd_rows, read, read_cgd, refusal

UNARMED = "id,y\n01,1\n02,0\n03,1\n"
LIST = "arm;id\nT;03\nC;02\nT;01\n"
RATES = {"subject": None, "outcome": None, "totals": {"n": "n", "events": "e"}}
MEANS = RATES | {"totals": {"n": "n", "mean": "m", "sd": "s"}}


def test_a_list_is_joined_on_subject_and_not_on_order():
    loaded = read(UNARMED, arms=LIST + "C;04\n")
    assert loaded.sample.arm.tolist() == [True, False, True]
    assert loaded.reading["arms"]["delimiter"] == ";"
    assert list(map(str, loaded.warnings)) == ["list.csv lists 1 subject not in the data."]


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        (LIST.replace("02", "2"), "row 3: '02'"),
        (LIST + "C;01\n", "'01': rows 4, 5"),
        (LIST.replace("C", "X"), "row 3: 'X'"),
    ],
)
def test_a_list_that_does_not_fit_is_refused(listing, expected):
    assert expected in refusal(UNARMED, arms=listing)


def test_dummy_arms_are_never_analysed():
    dummy = "id,arm,y\n01,C,1\n02,C,0\n03,T,1\n"
    own = {"subject": "no", "arm": "group"}
    assert "row 2: 'C'" in refusal(dummy, arms=LIST)
    assert "randomisation list" in refusal(dummy, randomisation=own)
    loaded = read(dummy, arms=LIST.replace("arm;id", "group;no"), randomisation=own)
    assert loaded.sample.arm.tolist() == [True, False, True]


def test_a_single_arm_is_all_treated():
    assert read(UNARMED, arm=None, control=None, treatment=None).sample.arm.tolist() == [True] * 3


@given(st.lists(st.sampled_from(["placebo", "interferon"]), min_size=128, max_size=128))
def test_a_blind_reading_does_not_depend_on_the_arms(arms):
    header, *rows = cgd_rows()
    shuffled = [[*row[:3], arm, *row[4:]] for row, arm in zip(rows, arms, strict=True)]
    loaded = read_cgd(as_csv([header, *shuffled]), blind=True, baseline=["age"])
    assert loaded.sample.arm is None
    assert plain(loaded) == plain(read_cgd(blind=True, baseline=["age"]))


def test_a_blind_reading_needs_no_arms():
    assert len(read(UNARMED, blind=True).sample.id) == 3
    assert len(read(UNARMED, blind=True, randomisation={}).sample.id) == 3
    assert "'arm' (data.arm)" in refusal(UNARMED)


def test_a_blind_refusal_ties_no_arm_to_a_row():
    keys = {"control": "placebo", "treatment": "drug", "blind": True}
    message = refusal("id,arm,y\n1,plcebo,1\n2,drug,0\n3,plcebo,1\n", **keys)
    assert "'plcebo'" in message
    assert message == refusal("id,arm,y\n1,drug,1\n2,plcebo,0\n3,drug,1\n", **keys)
    slipped = [refusal(f"id,arm,y\n1,drug,{arm}\n", **keys) for arm in ("placebo", "drug")]
    assert slipped[0] == slipped[1]
    assert "drug" not in refusal("1,drug,1\n2,placebo,0\n", **keys)


def test_totals_come_control_first():
    assert read("arm,n,e\nT,10,5\nC,20,4\n", **RATES).sample.arms == (
        Group(20, 0.2, 3.2),
        Group(10, 0.5, 2.5),
    )


def test_blind_totals_are_those_of_all_subjects_together():
    one, two = np.array([1.0, 2, 6]), np.array([4.0, 9])
    rows = [[len(y), y.mean(), y.std(ddof=1)] for y in (one, two)]
    loaded = [
        read(
            as_csv([["arm", "n", "m", "s"], [a, *rows[0]], [b, *rows[1]]]),
            "continuous",
            blind=True,
            **MEANS,
        )
        for a, b in ("CT", "TC")
    ]
    both = np.concatenate([one, two])
    assert loaded[0].sample.arms == (Group(5, 4.4, pytest.approx(5 * both.var())),)
    assert loaded[0] == loaded[1]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("C,10,77\nT,10,5\n", "from 0 to n"),
        ("C,77.5,1\nT,10,5\n", "count of subjects"),
        ("C,10,77 pts\nT,10,5\n", "not a finite number"),
        ("C,10,\nT,10,5\n", "from 0 to n"),
        ("C,10,1\n", "exactly one row"),
        ("C,10,1\nT,10,5\nT,20,9\n", "exactly one row"),
    ],
)
def test_impossible_totals_are_refused_without_unblinding(rows, expected):
    assert expected in refusal("arm,n,e\n" + rows, **RATES)
    blind = refusal("arm,n,e\n" + rows, blind=True, **RATES)
    assert expected in blind
    assert "77" not in blind
