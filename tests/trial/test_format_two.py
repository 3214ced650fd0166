"""An entry's open part is all that the open session needs, and holds nothing closed."""

import json

import pytest

from monitor import Trial, lock
from monitor.audit.chain import chain_faults
from monitor.audit.receipt import Receipt
from monitor.audit.store import TrialFile
from monitor.trial.local import local_status
from monitor.trial.open_session import read_open
from monitor.trial.record.integrity import read_state
from tests import corpus
from tests.support import CGD_DATA, CGD_SPEC, ROOT, run
from tests.trial.forging import as_another_build, execute, found, rewrite, rows_of


def test_no_open_part_holds_a_result_a_reason_or_a_hash_of_the_data(cgd, tmp_path):
    (tmp_path / "v2.toml").write_text(CGD_SPEC.read_text() + "# A closed remark\n")
    trial = Trial(cgd)
    trial.amend(tmp_path / "v2.toml", "A closed motive")
    assert run("look", cgd, ROOT / "sample_data" / "simulated_binary.csv", "--overrun").status == 2
    look, refusal = (trial.log(closed=True)[at].body for at in (3, -1))
    secrets = [
        *("secret reason", "closed remark", "closed motive", "recommendation", "interferon"),
        *(repr(look["result"]["z"])[:8], look["result"]["fingerprint"], '"events":27'),
        *(look["files"]["data"]["sha256"], refusal["offered"]["data"], refusal["cause"]),
    ]
    open_parts = " ".join(row[-1] for row in rows_of(cgd)[1:])
    for secret in secrets:
        assert secret.encode() in cgd.read_bytes()
        assert secret not in open_parts


@pytest.mark.parametrize("name", [None, "format-1/every-kind-of-entry"])
def test_the_open_session_is_given_no_closed_part(name, cgd, tmp_path):
    path = corpus.unpack(name, tmp_path) if name else cgd
    state = read_state(TrialFile(path))
    assert "recommendation" in repr(state.entries[1:])
    assert "recommendation='" not in repr(state.opened.entries)
    assert '"recommendation"' not in repr(state.opened.entries)
    assert read_open(state.opened) == local_status(path, closed=False)


def test_the_chain_and_receipts_hold_with_the_closed_parts_encrypted(cgd):
    """What sealing will do to the file, which then needs no new format."""
    receipt = Receipt.parse(Trial(cgd).status().receipt)
    execute(cgd, "UPDATE closed SET key = 'first', content = randomblob(4096)")
    with TrialFile(cgd).reading() as trail:
        assert list(chain_faults(trail.entries)) == []
        assert receipt.fault("CGD", trail.entries) is None
        assert trail.entries[4].open_part["open"]["facts"] == {"decision": "stop", "look": 2}
    assert found(cgd) == ("altered", 2)  # since no entry says that the trial is sealed


def test_the_sponsor_cannot_be_shown_another_decision_than_the_boards(cgd):
    rewrite(cgd, lambda n, body: body["open"]["facts"].update(decision="pause") if n == 5 else None)
    assert "Entry 5 is malformed, at its open part" in run("report", cgd, "--open", "--json").err


def test_the_sponsor_cannot_be_shown_other_progress_than_the_looks(cgd):
    rewrite(cgd, as_another_build)
    rewrite(
        cgd, lambda n, body: body["open"]["progress"]["4"].update(subjects=9) if n == 4 else None
    )
    assert found(cgd) == ("altered", 4)


def test_a_lock_records_its_defaults_and_its_design(tmp_path):
    (entry,) = lock(CGD_SPEC, tmp_path / "t.trial").log()
    assert "sides" not in entry.body["request"]["spec"]
    assert entry.body["result"]["spec"]["design"]["sides"] == 1
    assert entry.body["result"]["design"] == run("design", CGD_SPEC, "--json").json


def test_a_file_of_format_one_changes_format_only_with_its_next_entry(tmp_path):
    path = corpus.unpack("format-1/running-cgd", tmp_path)

    def its_format():
        with TrialFile(path).reading() as trail:
            return trail.format

    assert run("user", "unlock", path, "nobody").status == 2
    assert (Trial(path).verify().ok, its_format()) == (True, 1)
    Trial(path).look(CGD_DATA, cutoff="1989-07-15")
    assert (Trial(path).verify().ok, its_format()) == (True, 2)
    assert [json.loads(row[-1]).get("version") for row in rows_of(path)] == [None, None, None, 2]
