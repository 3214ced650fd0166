"""A refusal's advice can be followed, and a size from pooled data is open."""

import pytest

from monitor import Refusal
from monitor.reports.sections.summary import open_summary
from monitor.trial.local import local_status
from tests.support import ARMS, RATES, rate_rows, write_spec

OWN_KEYS = dict.fromkeys(["looks", "efficacy", "max_information"])
PHASE_TWO = OWN_KEYS | {"information": "subjects", "alpha": 0.05, "power": 0.8}
TWO_ARMS = RATES | {"endpoint": {"type": "binary", "control_rate": 0.2, "alternative": 0.25}}
PILOT = {"method": "internal-pilot", "variant": "blinded", "first_stage": 40, "cap": 90}
BLINDED = TWO_ARMS | {"design": PHASE_TWO | PILOT}
THALL = TWO_ARMS | {"design": PHASE_TWO | {"method": "thall"}}
SIMON = {
    "endpoint": {"type": "binary", "null": 0.1, "alternative": 0.3},
    "data": {"subject": "id", "outcome": "y"},
    "design": PHASE_TWO | {"method": "simon", "criterion": "optimal"},
}
STEIN = {
    "endpoint": {"type": "continuous", "sd": 0.5, "alternative": 0.25},
    "data": ARMS | {"outcome": "y"},
    "design": PHASE_TWO | PILOT | {"variant": "stein", "cap": None},
}
ACCRUAL = {"method": "accrual-stopping", "efficacy": None, "power": 0.8, "follow_up": 0.15}
ACCRUAL = {"design": ACCRUAL | {"looks": [0.2, 0.6, 1.0]}}
BINDING = {"design": {"futility": {"z": 0, "binding": True}}}
PILOT_ROWS = 8, 20, 12, 20


def with_design(tables, **keys):
    return tables | {"design": tables.get("design", {}) | keys}


def redesigned(tables):
    kept = {k: v for k, v in tables.get("design", {}).items() if k in ("alpha", "information")}
    return tables | {"design": kept | {"method": "mueller-schaefer", "max_information": 900}}


def take(trial, look, **more):
    if isinstance(look, dict):
        return trial.look(**look, **more)
    return trial.look(rate_rows(*look), **more)


def refusal(step, *arguments, **options):
    with pytest.raises(Refusal) as refused:
        step(*arguments, **options)
    return str(refused.value)


def z(value, information):
    return {"z": value, "information": information}


@pytest.mark.parametrize(
    ("tables", "looks", "possible"),
    [
        ({}, [z(1, 50)], True),
        ({}, [z(-12, 50)], False),
        ({}, [z(1, 50), z(1.1, 50)], False),
        (BINDING, [z(-1, 50)], False),
        (ACCRUAL, [z(1, 20)], True),
        (BLINDED, [[PILOT_ROWS]], False),
        (STEIN, [[PILOT_ROWS]], True),
        (THALL, [[PILOT_ROWS]], True),
        (THALL, [[(9, 20, 3, 20)]], False),
        (SIMON, [[(1, 5, 2, 5)]], True),
        (SIMON, [[(0, 5, 0, 5)]], False),
    ],
)
def test_a_redesign_is_advised_only_where_it_is_allowed(locked, tmp_path, tables, looks, possible):
    trial = locked(**tables)
    for look in looks:
        take(trial, look)
    changed = write_spec(tmp_path / "a.toml", **with_design(tables, power=0.85))
    assert ("mueller-schaefer" in refusal(trial.amend, changed, "More power")) == possible
    redesign = write_spec(tmp_path / "b.toml", **redesigned(tables))
    if possible:
        trial.amend(redesign, "As advised")
    else:
        assert "mueller-schaefer" not in refusal(trial.amend, redesign, "All the same")


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    "past", ["no look", "a look", "a blinded look", "an overrun", "a redesign"]
)
def test_after_a_stop_only_what_is_allowed_is_advised(locked, tmp_path, past, released):
    blinded = past == "a blinded look"
    later = [PILOT_ROWS, (9, 25, 12, 25)] if blinded else z(1.5, 80)

    def stopped():
        trial = locked(**BLINDED) if blinded else locked()
        if past != "no look":
            take(trial, [PILOT_ROWS] if blinded else z(1, 50))
        if past == "a redesign":
            trial.amend(write_spec(tmp_path / "new.toml", **redesigned({})), "Larger")
        trial.decide("stop", "Funding")
        if past == "an overrun":
            trial.look(z=1.2, information=60, overrun=True)
        if released:
            trial.release("Ended")
        return trial

    trial = stopped()
    advice = refusal(take, trial, later)
    if "--overrun" in advice:
        take(trial, later, overrun=True)
    else:
        assert refusal(take, trial, later, overrun=True) == advice
    trial = stopped()
    if "decide TRIAL continue" in advice:
        trial.decide("continue", "As advised")
        take(trial, later, final=True)
    else:
        refusal(trial.decide, "continue", "All the same")


def test_an_overrun_before_the_boards_decision_advises_the_decision(locked):
    trial = locked()
    trial.look(z=4, information=50)
    assert "decide TRIAL stop" in refusal(trial.look, z=3, information=60, overrun=True)
    trial.decide("stop", "As advised")
    assert trial.look(z=3, information=60, overrun=True).overrun


def test_a_design_that_needs_data_is_not_sent_back_and_forth(locked, tmp_path):
    with_data = SIMON | {"endpoint": SIMON["endpoint"] | {"arms": 1}}
    trial = locked(endpoint=with_data["endpoint"], design=SIMON["design"])
    for look in (z(1, 10), [(1, 5, 2, 5)]):
        assert "add [data]" in refusal(take, trial, look)
    trial.amend(write_spec(tmp_path / "new.toml", **with_data), "As advised")
    assert take(trial, [(1, 5, 2, 5)]).recommendation == "continue"


@pytest.mark.parametrize(
    ("tables", "looks"),
    [
        (SIMON, [[(0, 1, 0, 1)]]),
        (SIMON, [[(1, 5, 2, 5)], [(1, 5, 2, 5), (0, 2, 0, 2)]]),
        (THALL, [[(1, 3, 1, 3)]]),
        (THALL, [[PILOT_ROWS], [PILOT_ROWS, (1, 3, 1, 3)]]),
        (STEIN, [[(1, 3, 2, 3)]]),
        (STEIN, [[PILOT_ROWS], [PILOT_ROWS, (1, 3, 1, 3)]]),
        (BLINDED, [[PILOT_ROWS], [PILOT_ROWS, (1, 3, 1, 3)]]),
        (ACCRUAL, [z(3.5, 20), z(3, 23)]),
    ],
)
def test_a_stage_that_has_hardly_begun_ends_a_trial_only_if_marked_final(locked, tables, looks):
    trial, (*earlier, short) = locked(**tables), looks
    for look in earlier:
        take(trial, look)
    assert "--final" in refusal(take, trial, short)
    assert take(trial, short, final=True).final


@pytest.mark.parametrize("final", [False, True])
def test_a_tiny_blinded_pilot_is_told_to_wait_and_nothing_else(locked, final):
    advice = refusal(take, locked(**BLINDED), [(1, 3, 1, 3)], final=final)
    assert "Look again" in advice
    assert "final" not in advice


def test_a_blinded_size_is_open_and_follows_an_amended_cap(locked, tmp_path):
    trial, rows = locked(**BLINDED), rate_rows(PILOT_ROWS)
    look = trial.look(rows)
    assert look.next_information == 90 < look.terms["wanted_information"] < 98

    def sizes():
        checked, opened = trial.check(rows), local_status(trial._file.path, closed=False)
        assert "Re-estimated size" in repr(open_summary(opened))
        assert f"due at {checked.reestimated_size:g} " in trial.status().next_step
        assert checked.information_fraction == 40 / checked.reestimated_size
        return {checked.reestimated_size, checked.forecast.target, opened.reestimation.size}

    assert sizes() == {90}
    trial.amend(write_spec(tmp_path / "new.toml", **with_design(BLINDED, cap=200)), "Funded")
    assert sizes() == {98}
    assert trial.look(rate_rows(PILOT_ROWS, (9, 29, 15, 29))).final
    assert trial.verify().ok


def test_a_size_from_an_unblinded_pilot_stays_closed(locked):
    trial, rows = locked(**STEIN), rate_rows(PILOT_ROWS)
    trial.look(rows)
    assert trial.check(rows).reestimated_size is None
    assert local_status(trial._file.path, closed=False).reestimation is None
