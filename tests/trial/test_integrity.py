"""Damage fails plainly on every path. An innocent cause is never called an alteration."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Refusal, Trial, lock
from monitor.audit.chain import Entry
from monitor.audit.receipt import Receipt
from monitor.audit.store import TrialFile
from monitor.trial.access.session import sign_entry, sign_in
from monitor.trial.local import add_account
from tests import corpus
from tests.support import CGD_DATA, CGD_SPEC, run, write_spec
from tests.trial.forging import as_another_build, execute, found, holder_of, leaves, rewrite

PASSWORD = "a password for a fixture"


def every_path(path):
    """Each command that shows or extends a trail, but for verify."""
    out = path.with_name("out")
    return [
        ("status", path),
        ("log", path),
        ("user", "list", path),
        ("check", path, CGD_DATA),
        ("report", path, "--open", "--json"),
        ("report", path, "--closed", "--out", out),
        ("export", path, "--blinded", "--out", out),
        ("export", path, "--full", "--out", out),
        ("look", path, CGD_DATA, "--cutoff", "1989-07-15"),
        ("safety", path, CGD_DATA, CGD_DATA),
        ("decide", path, "stop", "--reason", "Why not"),
        ("amend", path, CGD_SPEC, "--reason", "Why not"),
        ("release", path, "--reason", "Why not"),
        ("sign", path, 1, "--user", "board", "--meaning", "review"),
        ("user", "add", path, "other", "--role", "board"),
        ("user", "unlock", path, "board"),
        ("user", "password", path, "board"),
        ("dashboard", path),
    ]


def assert_refused_everywhere(path, session, cause):
    stored = path.read_bytes()
    for words in every_path(path):
        ran = run(*words, stdin=f"{PASSWORD}\n{PASSWORD}\n")
        assert (ran.status, cause in ran.err, ran.out) == (2, True, ""), words
    for attempt in (
        lambda: sign_in(path, "board", PASSWORD),
        lambda: session.closed_status("Summary"),
        lambda: session.log_export("open report", False),
        session.open_status,
        session.log,
    ):
        with pytest.raises(Refusal, match=cause):
            attempt()
    verified = run("verify", path, "--json")
    assert (verified.status, verified.json["verdict"]) == (1, "altered")
    assert cause in verified.json["problem"]
    assert path.read_bytes() == stored
    assert not path.with_name("out").exists()


@pytest.fixture
def awaiting_signature(tmp_path):
    """Entries: 1 lock, 2 account, 3 sign-in, 4 look, 5 decision, which the board must sign."""
    spec, path = tmp_path / "s.toml", tmp_path / "t.trial"
    spec.write_text(CGD_SPEC.read_text() + '\n[board]\nsign_decisions = ["board"]\n')
    trial = lock(spec, path)
    add_account(path, "board", "board", PASSWORD, None)
    session = sign_in(path, "board", PASSWORD)
    trial.look(CGD_DATA, cutoff="1989-04-15")
    trial.decide("continue", "Nothing is crossed")
    session.open_status()  # so that it has read these entries before they change
    return path, session


def test_a_well_hashed_false_signature_satisfies_nothing(awaiting_signature):
    path, session = awaiting_signature
    sign_entry(path, 5, "review", "board", PASSWORD)
    rewrite(path, lambda n, body: body.update(meaning="approval") if n == 6 else None)
    assert_refused_everywhere(path, session, "signature in entry 6 is not valid")


def test_nothing_is_shown_or_reported_once_the_archived_data_are_gone(awaiting_signature):
    path, session = awaiting_signature
    execute(path, "DELETE FROM files WHERE length(content) > 1000")
    assert_refused_everywhere(path, session, "data file archived with entry 4 is missing")


def test_a_malformed_entry_is_named_on_every_path(awaiting_signature):
    path, session = awaiting_signature
    rewrite(path, lambda n, body: body["result"].pop("z") and None if n == 4 else None)
    assert_refused_everywhere(path, session, "Entry 4 is malformed")


@pytest.mark.parametrize("text", ["[]", "{", '{"what":NaN}', '{"what":"\\ud800"}', "[" * 10**5])
def test_a_well_hashed_body_that_is_no_json_object_is_malformed(cgd, monkeypatch, text):
    monkeypatch.setattr("monitor.audit.chain.canonical", lambda body: text.encode())
    with TrialFile(cgd).writing() as trail:
        trail.append("board", "view", {})
    assert found(cgd) == ("altered", 6)
    assert "Entry 6 is malformed" in run("status", cgd).err


@pytest.mark.parametrize("name", ["format-1/every-kind-of-entry", "format-1/running-bartroff-lai"])
def test_no_value_removed_or_replaced_gives_a_traceback(name, tmp_path):
    """A seeded sample of the fields of every kind of entry, in both formats."""
    path, choose = corpus.unpack(name, tmp_path), random.Random(1)
    if Trial(path).status().stage != "ended":
        Trial(path).decide("pause", "In the present format")
    places = [(e.entry, leaf) for e in Trial(path).log(closed=True) for leaf in leaves(e.body)]
    for number, leaf in choose.sample(places, 40):
        value = choose.choice(["removed", None, "text", -1, 0, 1e300, [], {}])

        def spoil(n, body, number=number, leaf=leaf, value=value):
            if n == number and value == "removed":
                del holder_of(body, leaf)[leaf[-1]]
            elif n == number:
                holder_of(body, leaf)[leaf[-1]] = value

        copy = shutil.copy(path, tmp_path / "copy.trial")
        rewrite(copy, spoil)
        for words in (("status",), ("log",), ("decide", "stop", "--reason", "Ended")):
            assert run(words[0], copy, *words[1:]).status in (0, 2), (number, leaf, value)


def test_a_lost_archive_is_not_hidden_by_an_earlier_difference(cgd):
    def wrong_bound(number, body):
        as_another_build(number, body)
        if number == 1:
            body["result"]["plan"]["looks"][0]["efficacy_bound"] += 0.1

    rewrite(cgd, wrong_bound)
    assert found(cgd) == ("differs", 1)
    execute(cgd, "DELETE FROM files")
    problems = Trial(cgd).verify().problems
    assert [(one.verdict, one.entry) for one in problems] == [("altered", 2), ("altered", 4)]


def test_every_fault_is_listed(cgd):
    receipt = Trial(cgd).status().receipt
    execute(cgd, "UPDATE entries SET actor = 'x' WHERE number = 3; DELETE FROM files")
    execute(cgd, "DELETE FROM entries WHERE number = 5")
    assert [one.entry for one in Trial(cgd).verify(receipt).problems] == [2, 3, 4, 5]


def test_each_receipt_given_is_checked(cgd):
    early, late = (entry.receipt for entry in Trial(cgd).log()[1::3])
    both = run("verify", cgd, "--receipt", late, "--receipt", early, "--json").json
    assert (both["ok"], both["uncovered_entries"]) == (True, 0)
    rewrite(cgd, lambda n, body: body["request"].update(reason="Other") if n == 5 else None)
    for first, second in ((early, late), (late, early)):
        ran = run("verify", cgd, "--receipt", first, "--receipt", second, "--json")
        assert (ran.status, ran.json["verdict"], ran.json["first_wrong_entry"]) == (1, "altered", 5)


@given(place=st.integers(0, 30), digit=st.sampled_from("0123456789abcdef"), slip=st.integers(0, 4))
def test_a_mistyped_receipt_is_refused_as_such(place, digit, slip):
    entries = [first := Entry.following(None, "", "", "lock", {})]
    entries.append(Entry.following(first, "", "", "view", {}))
    right = first.hash[:32]
    before, here, following, after = (
        right[:place],
        right[place],
        right[place + 1],
        right[place + 2 :],
    )
    typed = [
        Receipt("T", 1, before + digit + following + after),
        Receipt("T", 1, before + following + here + after),
        Receipt("T", 1, before + following + after + digit),
        Receipt("T", place + 2, right),
        Receipt("t", 1, right),
    ][slip]
    if typed == Receipt.of("T", first):
        assert typed.fault("T", entries) is None
    else:
        with pytest.raises(Refusal, match="copied wrongly"):
            typed.fault("T", entries)


def test_a_wrong_receipt_is_no_verdict_on_the_trial(cgd, locked):
    right = Trial(cgd).status().receipt
    mistyped = right[:-1] + ("0" if right[-1] != "0" else "1")
    for receipt, cause in (
        (mistyped, "copied wrongly"),
        (right[:-1], "is not a receipt"),
        (locked().status().receipt, "is for trial 'T'"),
    ):
        ran = run("verify", cgd, "--receipt", receipt, "--receipt", right)
        assert (ran.status, cause in ran.err, ran.out) == (2, True, "")
    execute(cgd, "DELETE FROM files")
    assert found(cgd, mistyped) == ("altered", 2)


@pytest.mark.parametrize(
    "script",
    [
        "ANALYZE",
        "VACUUM",
        "ALTER TABLE files RENAME TO x; ALTER TABLE x RENAME TO files",
        "CREATE INDEX by_kind ON entries (kind)",
        "PRAGMA journal_mode = WAL",
    ],
)
def test_sqlites_own_upkeep_alters_nothing(cgd, script):
    receipt = Trial(cgd).status().receipt
    execute(cgd, script)
    Trial(cgd).decide("stop", "Confirmed")
    assert found(cgd, receipt) == ("verified", None)


def test_a_trial_restored_from_a_dump_verifies(cgd, tmp_path):
    with closing(sqlite3.connect(cgd)) as connection:
        execute(tmp_path / "restored.trial", "\n".join(connection.iterdump()))
    assert found(tmp_path / "restored.trial", Trial(cgd).status().receipt) == ("verified", None)


def test_a_file_that_is_no_trial_is_refused_and_not_called_altered(tmp_path):
    (tmp_path / "empty").touch()
    execute(
        tmp_path / "other.db", "CREATE TABLE entries (x); CREATE TABLE b (x); CREATE TABLE c (x)"
    )
    (tmp_path / "cut.db").write_bytes((tmp_path / "other.db").read_bytes()[:9000])
    for path in (
        CGD_DATA,
        write_spec(tmp_path / "s.toml"),
        tmp_path / "empty",
        tmp_path / "other.db",
        tmp_path / "cut.db",
    ):
        ran = run("verify", path)
        assert (ran.status, "is not a trial file" in ran.err, "alter" in ran.err) == (
            2,
            True,
            False,
        )


@pytest.mark.parametrize("library", ["pyreadstat", "python-calamine", "pyarrow", "numpy", "system"])
def test_a_result_from_another_library_differs_and_is_not_called_altered(cgd, library):
    def computed_otherwise(number, body):
        if number == 4:
            assert body["software"][library] not in ("absent", "0.0")
            body["software"][library] = "0.0"
            body["result"]["z"] += 1e-3

    rewrite(cgd, computed_otherwise)
    assert found(cgd) == ("differs", 4)


@pytest.mark.parametrize("key", ["version", "errata_known"])
def test_an_entry_of_a_later_release_asks_for_an_upgrade(cgd, key):
    rewrite(cgd, lambda n, body: body.update({key: 999}) if n == 5 else None)
    for command in ("verify", "status"):
        ran = run(command, cgd)
        assert (ran.status, "later release" in ran.err) == (2, True)
