"""Roles, sign-in and signatures, tested below any page."""

import json

import numpy as np
import pandas as pd
import pytest

from monitor import Refusal, Trial, lock
from monitor.audit.keys import unseal
from monitor.audit.store import TrialFile
from monitor.trial.access import session as access
from monitor.trial.access.accounts import MOST_FAILURES, Denied
from monitor.trial.record.integrity import intact
from tests.support import CGD_DATA, CGD_SPEC, RATES, rate_rows, run, write_spec
from tests.trial.forging import found, rewrite

PASSWORD = "correct horse battery"


def add(path, role):
    assert run("user", "add", path, role, "--role", role, stdin=PASSWORD).status == 0


def session(path, role):
    add(path, role)
    return access.sign_in(path, role, PASSWORD)


def test_the_sponsor_gets_the_decision_and_nothing_closed(cgd):
    sponsor = session(cgd, "sponsor")
    seen = sponsor.open_status()
    assert [made.decision for made in seen.decisions] == ["continue", "stop"]
    text = seen.model_dump_json(exclude={"title", "design", "spec_text"})
    for closed in ("secret", "efficacy", "recommendation", "placebo", "interferon", '"z"'):
        assert closed not in text
    pooled = seen.reviews[1].progress
    assert (pooled.subjects, pooled.events, pooled.information, pooled.pooled.outcomes) == (
        128,
        None,
        None,
        None,
    )
    for attempt in (
        lambda: sponsor.closed_status("overview"),
        sponsor.log,
        sponsor.verify,
        lambda: sponsor.check(CGD_DATA),
        lambda: sponsor.look(5, CGD_DATA, overrun=True),
        lambda: sponsor.decide(5, "continue", "We would like to"),
        lambda: sponsor.log_export("report", closed=True),
        lambda: sponsor.sign(2, "review", PASSWORD),
    ):
        with pytest.raises(Denied):
            attempt()


def test_pooled_outcomes_are_open_only_if_the_spec_says_so(tmp_path):
    spec = tmp_path / "s.toml"
    spec.write_text(CGD_SPEC.read_text() + "\n[board]\nopen_outcomes = true\n")
    lock(spec, tmp_path / "t.trial").look(CGD_DATA, cutoff="1989-04-15")
    assert session(tmp_path / "t.trial", "sponsor").open_status().reviews[0].progress.events == 17


def test_a_look_at_a_re_estimated_size_shows_the_sponsor_no_count_until_release(tmp_path):
    resize = {"rule": "conditional-power", "power": 0.9, "cap": 900}
    design = RATES["design"] | {"method": "weighted", "looks": [0.1, 0.5, 1], "resize": resize}
    trial = lock(
        write_spec(tmp_path / "s.toml", **RATES | {"design": design}), tmp_path / "t.trial"
    )
    trial.look(rate_rows((8, 20, 9, 20)))
    trial.look(rate_rows((8, 20, 9, 20), (70, 191, 80, 191)))
    sponsor = session(tmp_path / "t.trial", "sponsor")
    assert [r.progress and r.progress.subjects for r in sponsor.open_status().reviews] == [40, None]
    trial.decide("stop", "Funds ran out")
    assert sponsor.open_status().reviews[1].progress is None  # a stop can still be undone
    trial.release("The database is locked")
    assert sponsor.open_status().reviews[1].progress.subjects == 422


def test_check_is_the_same_with_the_arms_shuffled_or_gone(tmp_path):
    trial, rows = lock(CGD_SPEC, tmp_path / "t.trial"), pd.read_csv(CGD_DATA)
    shuffled = rows.assign(arm=np.random.default_rng(1).permutation(rows.arm))
    real, other, blind = (
        trial.check(table, cutoff="1989-03-01")
        for table in (rows, shuffled, rows.drop(columns="arm"))
    )
    assert real == other
    assert real.forecast == blind.forecast
    assert (real.forecast.target, real.forecast.status) == (22, "expected")
    assert len(trial.log()) == 1


def test_an_auditor_reads_closed_bodies_only_after_release(cgd):
    auditor = session(cgd, "auditor")
    assert [e.entry for e in auditor.log() if e.body is None] == [2, 3, 4, 5]
    assert "secret" not in json.dumps([entry.model_dump(mode="json") for entry in auditor.log()])
    assert auditor.verify().ok
    Trial(cgd).release("The database is locked")
    assert all(entry.body is not None for entry in auditor.log())


def test_a_running_trial_cannot_be_released(locked):
    with pytest.raises(Refusal, match="only after"):
        locked().release("Curiosity")


def test_closed_views_are_logged_once_for_each_page(cgd):
    board = session(cgd, "board")
    for page in ("overview", "overview", "safety"):
        board.closed_status(page)
    assert [e.kind for e in Trial(cgd).log()[5:]] == ["account", "sign_in", "view", "view"]


def test_a_second_click_records_nothing(cgd):
    board = session(cgd, "board")
    on_screen = board.last_step()
    assert board.decide(on_screen, "stop", "Confirmed").actor == "board"
    with pytest.raises(Refusal, match="moved on"):
        board.decide(on_screen, "stop", "Confirmed")
    assert len(Trial(cgd).status().decisions) == 3


def test_repeated_failures_lock_an_account_and_are_logged_without_what_was_typed(cgd):
    add(cgd, "board")
    for name in ["my-password-by-mistake", *["board"] * MOST_FAILURES]:
        with pytest.raises(Denied):
            access.sign_in(cgd, name, "not the password")
    with pytest.raises(Denied):
        access.sign_in(cgd, "board", PASSWORD)
    assert [e.kind for e in Trial(cgd).log()].count("sign_in_failure") == MOST_FAILURES + 2
    assert b"by-mistake" not in cgd.read_bytes()
    run("user", "unlock", cgd, "board")
    assert access.sign_in(cgd, "Board", PASSWORD).role == "board"


def test_a_session_ends_when_idle_or_when_its_account_is_disabled(cgd, monkeypatch):
    board = session(cgd, "board")
    with monkeypatch.context() as later:
        now = access.time.time()
        later.setattr(access.time, "time", lambda: now + access.IDLE_SECONDS + 1)
        with pytest.raises(access.SignedOut, match="idle"):
            board.open_status()
    run("user", "disable", cgd, "board")
    with pytest.raises(access.SignedOut, match="changed"):
        board.open_status()


def test_a_short_password_is_refused(cgd):
    assert "12 characters" in run("user", "add", cgd, "a", "--role", "board", stdin="short").err


def test_a_signature_shows_wherever_its_entry_does(cgd):
    add(cgd, "board")
    words = "sign", cgd, 4, "--user", "board", "--meaning", "approval"
    assert run(*words, stdin="a wrong password").status == 2
    assert run(*words, stdin=PASSWORD).status == 0
    for command in ("status", "log"):
        assert "Signed by board (board) for approval" in " ".join(run(command, cgd).out.split())
    assert Trial(cgd).verify().ok


def test_a_rewritten_chain_cannot_keep_its_signatures(cgd):
    session(cgd, "board").sign(5, "approval", PASSWORD)
    rewrite(cgd, lambda n, body: body["request"].update(reason="Other") if n == 5 else None)
    assert found(cgd) == ("altered", 8)


def test_a_reset_gives_a_new_key_and_old_signatures_stand(cgd):
    session(cgd, "board").sign(1, "approval", PASSWORD)
    run("user", "reset", cgd, "board", stdin="the administrator's choice")
    with TrialFile(cgd).reading() as trail:
        old, new = (trail.file(entry.files["key"]) for entry in intact(trail).of_kind("account"))
    assert unseal(old, "the administrator's choice") is None
    keys = unseal(old, PASSWORD), unseal(new, "the administrator's choice")
    assert keys[0].private_bytes_raw() != keys[1].private_bytes_raw()
    assert Trial(cgd).verify().ok


def test_required_signatures_come_before_the_next_look_and_cannot_be_amended_away(tmp_path):
    path, required = tmp_path / "t.trial", {"sign_lock": ["Board"], "sign_decisions": ["board"]}
    trial = lock(write_spec(tmp_path / "s.toml", board=required), path)
    board = session(path, "board")

    def look_needs_a_signature_on(entry, information):
        with pytest.raises(Refusal, match=f"Entry {entry} .* needs a signature"):
            trial.look(z=1, information=information)
        board.sign(entry, "approval", PASSWORD)
        trial.look(z=1, information=information)

    look_needs_a_signature_on(1, 30)
    look_needs_a_signature_on(trial.decide("continue", "Minutes").entry, 50)
    look_needs_a_signature_on(trial.amend(write_spec(tmp_path / "none.toml"), "Fewer").entry, 70)
    assert trial.verify().ok
