from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.data import compare, new_since
from monitor.data.subjects import Group, Totals
from tests.data.support import read, read_cgd

BEFORE = "id,arm,day,time,event,site\n1,C,2020-01-01,10,0,b\n2,T,2020-01-02,20,1,c\n"


def survival(content):
    return read(content, "survival", entry="day", time="time", strata=["site"]).sample


def nonzero(changes):
    return {kind: count for kind, count in changes.counts.items() if count}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("10,0", "15,0", {}),
        ("10,0", "15,1", {"new_outcomes": 1}),
        ("10,0", "8,1", {"changed_outcome": 1}),
        ("10,0", "8,0", {"changed_outcome": 1}),
        ("20,1", "25,1", {"changed_outcome": 1}),
        ("20,1", "20,0", {"changed_outcome": 1}),
        ("20,1", ",", {"changed_outcome": 1}),
        (",b", ",d", {"changed_stratum": 1}),
        ("01-02", "01-03", {"changed_entry": 1}),
        ("1,C", "1,T", {"switched_arm": 1}),
        ("1,C", "01,C", {"new_subjects": 1, "vanished": 1}),
        # A new stratum shifts the others' codes, but changes nobody's stratum.
        ("site\n", "site\n3,C,2020-01-01,5,0,a\n", {"new_subjects": 1}),
    ],
)
def test_each_change_is_counted_as_what_it_is(old, new, expected):
    before, after = survival(BEFORE), survival(BEFORE.replace(old, new))
    changes = compare(before, after)
    assert nonzero(changes) == expected
    assert before.fingerprint() != after.fingerprint()
    if expected.keys() & {"vanished", "switched_arm"}:
        assert "('1')" in changes.needs_reason
    elif new == ",":
        assert "left the analysis ('2')" in changes.needs_reason
    else:
        assert changes.needs_reason is None


@given(st.lists(st.dates(date(1988, 9, 1), date(1990, 2, 1)), min_size=2, max_size=2))
def test_a_later_cut_of_one_file_revises_nothing(cutoffs):
    before, after = (read_cgd(cutoff=cutoff).sample for cutoff in sorted(cutoffs))
    assert nonzero(compare(before, after)).keys() <= {"new_subjects", "new_outcomes"}


def test_a_stage_is_those_newly_analysed():
    def sample(rows):
        return read("id,arm,y,x\n" + rows, "continuous", covariates=["x"]).sample

    before = sample("1,C,1,5\n2,T,,5\n3,T,2,5\n")
    after = sample("5,T,,5\n4,C,1,5\n3,T,3,5\n2,T,1,5\n1,C,1,6\n")
    assert new_since(before, after).tolist() == [False, True, False, True, False]
    assert nonzero(compare(before, after)) == {
        "new_subjects": 2,
        "new_outcomes": 1,
        "changed_outcome": 1,
        "changed_covariates": 1,
    }


def test_digits_lost_in_an_export_are_neither_new_data_nor_a_revision():
    full, short = (
        read(f"id,arm,y\n1,C,{y}\n2,T,{zero}\n", "continuous").sample
        for y, zero in ((1 / 3, "0"), ("0.333333333333", "-0.0"))
    )
    assert full.fingerprint() == short.fingerprint()
    assert not nonzero(compare(full, short))


def test_an_arm_that_shrinks_needs_a_reason_though_the_total_grows():
    def totals(*sizes):
        return Totals(tuple(Group(n, 0.5, n / 4) for n in sizes))

    assert compare(totals(10, 10), totals(12, 10)).needs_reason is None
    assert "2 subjects" in compare(totals(10, 10), totals(8, 20)).needs_reason
    assert totals(10, 12).fingerprint() != totals(12, 10).fingerprint()


@given(
    st.lists(st.text("019-az\u4e2d", min_size=1, max_size=12), min_size=1, unique=True), st.data()
)
def test_the_order_of_rows_never_makes_the_same_data_new(ids, data):
    rows = [f"{subject},C,{number}\n" for number, subject in enumerate(ids)]
    samples = (
        read("id,arm,y\n" + "".join(order), "continuous").sample
        for order in (rows, data.draw(st.permutations(rows)))
    )
    assert len({sample.fingerprint() for sample in samples}) == 1
