"""Every stored trial verifies, shows what it showed, and can be finished.

The expected values are those of the release that wrote the trial.
"""

import pytest

from monitor import Trial
from monitor.revision import as_formerly
from monitor.trial.local import local_status
from monitor.trial.record import errata
from tests import corpus
from tests.support import run
from tests.trial.forging import rows_of

PASSWORD = "a password for a fixture\n"
# Worded when they are read, so a later release may put them differently.
WORDED = {"headline", "why", "next_step", "summary", "statement", "analysis", "description"}
WORDED |= {"warnings", "undefined", "tables"}


def assert_holds(now, then, place=""):
    """Later releases may add fields, and lose none."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}.{key}"
            if key not in WORDED:
                assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}.{index}")
    else:
        assert now == (pytest.approx(then, rel=1e-6) if type(then) is float else then), place


def finish(path, steps, or_refused=False):
    """A corrected rule may ask for other sizes, so that an old look no longer fits."""
    for step in steps:
        words = [path if word == "TRIAL" else word for word in step["command"]]
        ran = run(*words, "--json", stdin=PASSWORD)
        if not (or_refused and ran.status == 2):
            assert_holds(ran.json, step["result"])


def formerly():
    every = reversed(errata.since(0).values())
    return {present: former for one in every for present, former in one.former.items()}


@pytest.mark.parametrize("name", corpus.names())
def test_a_stored_trial_opens_whole_verifies_and_can_be_finished(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, shown = corpus.unpack(name, tmp_path), corpus.shown(name)
    trial, stored = Trial(path), path.read_bytes()

    assert_holds(run("status", path, "--json").json, shown["status"])
    assert_holds(run("log", path, "--json").json["entries"], shown["log"])
    assert_holds(local_status(path, closed=False).model_dump(mode="json"), shown["open"])
    for now, then in zip(trial.status().looks, shown["status"]["looks"], strict=True):
        assert (now.warnings, now.undefined) == (then["warnings"], then["undefined"])
    assert path.read_bytes() == stored
    entries = rows_of(path)

    try:
        finish(path, shown["finish"])
    except AssertionError:  # only an erratum may change a result
        with as_formerly(formerly()):
            (tmp_path / "formerly").mkdir()
            finish(corpus.unpack(name, tmp_path / "formerly"), shown["finish"])
        path.write_bytes(stored)
        finish(path, [step | {"result": {}} for step in shown["finish"]], or_refused=True)
    if trial.status().stage != "ended":
        trial.decide("stop", "The board ends the trial")
    assert rows_of(path)[: len(entries)] == entries

    found = trial.verify(shown["receipts"])
    assert (found.problem, found.detail, found.ok) == (None, None, True)
    assert found.looks_recomputed == len(trial.status().looks)
