"""Each way of altering a trial file is found, and the first wrong entry is named."""

import json
import shutil
import stat
import sys

import pytest
import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from monitor import Refusal, Trial
from monitor.audit.chain import Entry, sha256
from tests.support import CGD_DATA, ROOT, run
from tests.trial.forging import execute, found, leaves, rewrite


def test_an_untouched_trial_verifies_with_each_of_its_receipts(cgd):
    for entry in Trial(cgd).log():
        result = Trial(cgd).verify(entry.receipt)
        assert (result.ok, result.uncovered_entries) == (True, 5 - entry.entry)
        assert result.looks_recomputed == 2
    assert sys.platform == "win32" or stat.S_IMODE(cgd.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    "column", ["time", "actor", "kind", "previous", "body_hash", "hash", "salt", "body"]
)
@pytest.mark.parametrize("value", ["{0} || ' '", "CAST({0} AS BLOB)"])
def test_editing_any_column_is_found(cgd, column, value):
    execute(cgd, f"UPDATE entries SET {column} = {value.format(column)} WHERE number = 3")
    assert found(cgd) == ("altered", 3)
    assert run("verify", cgd).status == 1
    assert run("status", cgd).status == run("decide", cgd, "stop", "--reason", "x").status == 2


@pytest.mark.parametrize(
    ("script", "wrong"),
    [
        ("DELETE FROM entries WHERE number = 3", 3),
        (
            "DELETE FROM entries WHERE number = 3;"
            "UPDATE entries SET number = number - 1 WHERE number > 3",
            3,
        ),
        ("DELETE FROM entries", 1),
        (
            "UPDATE entries SET number = -number WHERE number IN (3, 4);"
            "UPDATE entries SET number = 7 + number WHERE number < 0",
            3,
        ),
        ("UPDATE files SET content = replace(CAST(content AS TEXT), 'placebo', 'interferon')", 2),
        ("DELETE FROM files", 2),
        ("UPDATE closed SET content = replace(content, 'secret', 'public')", 5),
        ("DELETE FROM closed WHERE number = 4", 4),
        ("INSERT INTO closed VALUES (1, NULL, 'more')", 1),
        ("DELETE FROM entries WHERE number = 5", 5),
        ("DROP TABLE closed", None),
        ("DELETE FROM entries WHERE number > 1", 2),
        ("CREATE TRIGGER t AFTER INSERT ON entries BEGIN DELETE FROM entries; END", None),
    ],
)
def test_deleting_reordering_and_swapping_data_are_found(cgd, script, wrong):
    execute(cgd, script)
    assert found(cgd) == ("altered", wrong)


@given(actor=st.text())
def test_a_header_is_hashed_as_canonical_json_whatever_its_text(actor):
    entry = Entry.following(None, "2026-01-01T00:00:00Z", actor, "view", {})
    header = {
        k: v
        for k, v in vars(entry).items()
        if k not in ("hash", "salt", "body_text", "closed_text")
    }
    assert entry.hash == sha256(rfc8785.dumps(header))


def test_truncation_is_found_by_a_receipt(cgd):
    receipt = Trial(cgd).status().receipt
    execute(cgd, "DELETE FROM entries WHERE number = 5; DELETE FROM closed WHERE number = 5")
    assert "not ruled out" in Trial(cgd).verify().notes[0]
    assert found(cgd, receipt) == ("altered", 5)


def test_a_consistent_rewrite_is_found_by_a_receipt(cgd):
    receipt = Trial(cgd).log()[2].receipt
    rewrite(cgd, lambda n, body: body["request"].update(reason="Other") if n == 3 else None)
    assert found(cgd) == ("verified", None)
    assert found(cgd, receipt) == ("altered", 3)


@pytest.mark.parametrize("number", [1, 4, 5])
def test_no_recorded_result_escapes_recomputation(cgd, tmp_path, number):
    result = Trial(cgd).log(closed=True)[number - 1].body["result"]
    paths = list(leaves(result))
    assert len(paths) >= 4
    for path in paths:

        def forge(n, body, path=path):
            if n == number:
                holder = body["result"]
                for key in path[:-1]:
                    holder = holder[key]
                old = holder[path[-1]]
                holder[path[-1]] = old * 1.001 + 1e-6 if type(old) in (int, float) else "forged"

        copy = shutil.copy(cgd, tmp_path / "copy.trial")
        rewrite(copy, forge)
        assert found(copy) == ("altered", number), path


def test_data_swapped_under_a_rewritten_chain_do_not_give_the_result(cgd):
    other = CGD_DATA.read_bytes().replace(b'"placebo"', b'"interferon"', 1)
    execute(cgd, "UPDATE files SET sha256 = ?, content = ?", sha256(other), other)
    rewrite(cgd, lambda n, body: body.get("files", {}).get("data", {}).update(sha256=sha256(other)))
    assert found(cgd) == ("altered", 2)


def test_a_look_removed_under_a_rewritten_chain_is_missed_by_the_next(cgd):
    rewrite(cgd, lambda n, body: "drop" if n in (2, 3) else None)
    assert found(cgd) == ("altered", 2)


def test_another_version_computing_differently_is_told_from_an_altered_record(cgd):
    receipt = Trial(cgd).status().receipt

    def as_an_older_release_wrote_it(number, body):
        body["software"]["source"] = "older"
        if number == 4:
            body["result"]["efficacy_bound"] += 1e-4

    rewrite(cgd, as_an_older_release_wrote_it)
    assert found(cgd) == ("differs", 4)
    assert found(cgd, receipt) == ("altered", 5)


def test_a_forger_gains_nothing_by_naming_other_software(cgd):
    def drop_the_drift(number, body):
        if number == 1:
            body["software"]["source"] = "older"
            del body["result"]["plan"]["drift"]

    rewrite(cgd, drop_the_drift)
    assert found(cgd) == ("altered", 1)


def test_refused_looks_are_entries_and_hold_no_rows(cgd, tmp_path):
    (tmp_path / "bad.csv").write_bytes(CGD_DATA.read_bytes().replace(b"placebo", b"Wrong arm", 1))
    with pytest.raises(Refusal, match="Wrong arm"):
        Trial(cgd).look(tmp_path / "bad.csv", overrun=True)
    last = Trial(cgd).log(closed=True)[-1]
    assert last.kind == "refusal"
    assert "Wrong arm" not in json.dumps(last.body)
    assert Trial(cgd).verify().ok


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "fixtures").glob("*.trial")), ids=str)
def test_a_trial_file_of_each_released_format_opens_and_its_receipt_verifies(path, tmp_path):
    trial = Trial(shutil.copy(path, tmp_path))
    result = trial.verify(path.with_suffix(".receipt").read_text(encoding="utf-8"))
    assert (result.problem, result.uncovered_entries) == (None, 0)
    assert len(trial.status().looks) == result.looks_recomputed > 0
