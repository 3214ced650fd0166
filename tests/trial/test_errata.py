"""An erratum explains exactly the value that the fault gave, and no other.

The fault here is seeded: a release that took a tenth off every Z that it was given.
"""

import sys
from types import SimpleNamespace

import pytest

from monitor import Trial
from monitor.data import loading
from monitor.revision import as_formerly, cached, revised
from monitor.trial.access.session import sign_in
from monitor.trial.local import add_account
from monitor.trial.record import errata, replay
from monitor.trial.record.errata import Erratum
from monitor.trial.steps import evidence
from tests.support import run
from tests.trial.forging import found, rewrite
from tests.trial.test_export import text_of, unpacked

SOUND = evidence.reported


def faulty(spec, z, information):
    return SOUND(spec, z=0.9 * z, information=information)


@pytest.fixture
def correct(monkeypatch):
    """Until it is called, the running code is the faulty release."""
    monkeypatch.setattr(evidence, "reported", faulty)

    def release(fields=errata.WHOLE_LOOK):
        present, unused = revised(SOUND), revised(print)
        monkeypatch.setattr(evidence, "reported", present)
        monkeypatch.setattr(replay, "software", lambda: {"source": "the corrected release"})
        for name, former in (("Other.", {unused: print}), ("Z was low.", {present: faulty})):
            module = SimpleNamespace(ERRATUM=Erratum(fault=name, fields=fields, former=former))
            monkeypatch.setitem(sys.modules, f"{errata.__name__}.{name[0]}", module)
            monkeypatch.setitem(errata.MODULES, errata.latest() + 1, name[0])
        return errata.latest()

    return release


def path_of(trial):
    return trial._file.path


def test_verify_passes_and_lists_the_recorded_and_the_corrected_value(locked, correct):
    trial = locked()
    trial.look(z=2, information=50)
    number = correct()
    result = trial.verify()
    (erratum,) = result.errata
    assert (result.ok, erratum.number, erratum.entry, result.looks_recomputed) == (
        True,
        number,
        2,
        1,
    )
    assert [(one.recorded, one.corrected) for one in erratum.values if one.field == "z"] == [
        (1.8, 2)
    ]
    assert "errata" in result.headline
    assert "would change" not in result.headline


def test_the_headline_says_if_the_recommendation_would_change(locked, correct):
    trial = locked()
    assert trial.look(z=3.1, information=50).recommendation == "continue"  # the bound is 2.963
    correct()
    ran = run("verify", path_of(trial))
    assert ran.status == 0
    assert "entry 2's recommendation would change" in " ".join(ran.out.split())
    assert ["recommendation", "continue", "efficacy"] in [x.split() for x in ran.out.splitlines()]


def test_an_erratum_never_excuses_an_invented_value(locked, correct):
    trial = locked()
    trial.look(z=2, information=50)
    rewrite(path_of(trial), lambda n, body: body["result"].update(z=1.7) if n == 2 else None)
    correct()
    assert found(path_of(trial)) == ("differs", 2)


def test_a_difference_outside_an_erratums_fields_is_not_excused(locked, correct):
    trial = locked()
    trial.look(z=2, information=50)
    correct(fields=("z",))
    assert found(path_of(trial)) == ("differs", 2)


def test_an_entry_written_after_the_correction_cannot_plead_it(locked, correct):
    trial = locked()
    trial.look(z=2, information=50)
    known = correct()
    rewrite(path_of(trial), lambda n, body: body.update(errata_known=known) if n == 2 else None)
    assert found(path_of(trial)) == ("differs", 2)


def test_a_running_trial_keeps_its_looks_and_goes_on_with_the_corrected_calculation(
    locked, correct
):
    trial = locked()
    trial.look(z=2, information=50)
    number = correct()
    second = trial.look(z=2, information=100)
    assert [look.z for look in trial.status().looks] == [1.8, 2]
    assert [(erratum.number, erratum.entry) for erratum in second.errata] == [(number, 2)]
    assert second.warnings == [
        f"Erratum {number} applies to entry 2, which stands as recorded. Z was low."
    ]
    assert [erratum.entry for erratum in trial.verify().errata] == [2]


def test_an_auditor_learns_no_value_from_an_erratum_before_the_release(locked, correct):
    trial = locked()
    trial.look(z=3.1, information=50)
    correct()
    add_account(path_of(trial), "auditor", "auditor", "a long enough password", None)
    result = sign_in(path_of(trial), "auditor", "a long enough password").verify()
    assert result.ok
    for closed in ("2.79", "3.1", "efficacy", "would change"):
        assert closed not in result.model_dump_json()


def test_a_cache_never_gives_a_former_result_to_a_live_look():
    present = revised(lambda: "corrected")
    remembered = cached(4)(lambda: present())
    with as_formerly({present: lambda: "wrong"}):
        assert remembered() == "wrong"
    assert remembered() == "corrected"


def test_the_inspector_reads_of_an_erratum_and_no_look_can_hide_one(locked, correct):
    trial = locked()
    trial.look(z=2, information=50)
    number = correct()
    trial.look(z=2, information=100)
    assert f"Erratum {number} applies to entry 2" in text_of(unpacked(path_of(trial), "full"))
    rewrite(path_of(trial), lambda n, body: body.update(errata=[]) if n == 3 else None)
    assert found(path_of(trial)) == ("differs", 3)


def test_a_check_that_an_erratum_brings_shows_that_a_look_would_be_refused(cgd, monkeypatch):
    check, read = (
        revised(lambda findings: findings.add("here", "it was misread.")),
        loading.read_table,
    )
    monkeypatch.setattr(loading, "read_table", lambda asked: check(asked.findings) or read(asked))
    monkeypatch.setattr(replay, "software", lambda: {"source": "the corrected release"})
    assert "would not have taken entry 2: here: it was misread." in Trial(cgd).verify().notes[1]
    erratum = Erratum(fault="Misread.", fields=(), former={check: lambda findings: None})
    monkeypatch.setitem(sys.modules, f"{errata.__name__}.new", SimpleNamespace(ERRATUM=erratum))
    monkeypatch.setitem(errata.MODULES, errata.latest() + 1, "new")
    result = Trial(cgd).verify()
    assert (result.ok, [one.entry for one in result.errata]) == (True, [2, 4])
    assert result.errata[0].values[0].corrected == "here: it was misread."
