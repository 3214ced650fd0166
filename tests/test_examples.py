"""Every spec in specs/ goes from lock to verification by the commands in its own comment."""

import json
import math
import shutil
from pathlib import Path

import pytest

from monitor import Trial
from monitor.demo import commands, example_names
from monitor.spec import read_spec
from monitor.spec.designs import methods
from tests.support import ROOT, run

NAIVE = {"estimate", "ci", "p_value"}
REPEATED = {"repeated_ci", "repeated_p"}
OUTLOOK = {"conditional_power", "predictive_power"}
ADJUSTED = {"adjusted"}
# With repeated inference: a look that goes on, one that stops early, and the last one possible.
INTERIM = NAIVE | REPEATED | OUTLOOK
EARLY = INTERIM | ADJUSTED
FINAL = NAIVE | REPEATED | ADJUSTED
# The answers that each example's looks give, in order.
ANSWERS = {
    # Where the effect seen sets the next size, there is no repeated inference.
    "accrual-stopping": [INTERIM - REPEATED] * 4 + [FINAL - REPEATED],
    "bartroff-lai": [INTERIM - {"repeated_p"}] * 2 + [FINAL - {"repeated_p"}],
    "bartroff-lai-conditional-power": [INTERIM - {"repeated_p"}, EARLY - {"repeated_p"}],
    "bartroff-lai-four-stage": [INTERIM - {"repeated_p"}] * 3 + [FINAL - {"repeated_p"}],
    "bartroff-lai-monte-carlo": [INTERIM - {"repeated_p"}] * 2 + [FINAL - {"repeated_p"}],
    "bartroff-lai-single-arm": [EARLY - {"repeated_p"}],
    "leifer-slud": [INTERIM - REPEATED, FINAL - REPEATED],
    "optimal-adaptive": [INTERIM - REPEATED, EARLY - REPEATED],
    "simon": [INTERIM - REPEATED, FINAL - REPEATED],
    # Nor is there at a look that spends no alpha.
    "fisher-variance-spending": [INTERIM - REPEATED, FINAL],
    "given-bounds": [INTERIM - REPEATED, EARLY],
    "stein": [INTERIM - REPEATED, FINAL],
    "thall": [INTERIM - REPEATED, FINAL],
    # A conditional error function is defined at one alpha.
    "li": [INTERIM - {"repeated_p"}, FINAL - {"repeated_p"}],
    "proschan-hunsberger": [INTERIM - {"repeated_p"}, FINAL - {"repeated_p"}],
    # The first look is blinded, and the last uses the ordinary test.
    "blinded-reestimation": [set(), FINAL - ADJUSTED],
    # Repeated inference ends at a redesign.
    "mueller-schaefer": [INTERIM, EARLY - REPEATED],
    "bhat": [INTERIM] * 5 + [EARLY],
    "cgd": [INTERIM, EARLY],
    "classical": [INTERIM, EARLY],
    "cui-hung-wang": [INTERIM, FINAL],
    "cui-ratio": [INTERIM, FINAL],
    "lai-shih": [INTERIM] * 3 + [FINAL],
    "lai-shih-two-sided": [INTERIM] * 2 + [EARLY],
    "means": [EARLY],
    "rates": [EARLY, EARLY],
    "survival": [INTERIM] * 2,
    "triangular": [INTERIM] * 3 + [EARLY],
}


def answers(look):
    """Those that have all their numbers."""
    fields = look.model_dump(mode="json")
    # An example need not state a design effect.
    fields["conditional_power"] = [fields["conditional_power"][at] for at in ("observed", "null")]
    return {name for name in EARLY if "null" not in json.dumps(fields[name])}


@pytest.mark.parametrize("name", example_names())
def test_example_runs_verifies_and_never_contradicts_itself(name, tmp_path, monkeypatch):
    for folder in ("specs", "sample_data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for command in commands(name):
        ran = run(*command)
        assert ran.status == 0, ran.err
    (path,) = Path().glob("*.trial")
    assert Trial(path).verify().problem is None
    looks = Trial(path).status().looks
    assert [answers(look) for look in looks] == ANSWERS[name]
    for look in looks:
        assert "could not be computed" not in " ".join(map(str, look.undefined.values()))
        rejected = look.recommendation in ("efficacy", "harm")
        if look.adjusted and not look.overrun:
            assert (look.adjusted.p_value <= look.hypothesis.alpha) == rejected
        if look.repeated_p is not None:
            assert (look.repeated_p <= look.hypothesis.alpha) == rejected
        if look.size_rule and look.next_information:
            curve = zip(look.size_rule.z, look.size_rule.next_information, strict=True)
            assert [n for z, n in curve if math.isclose(z, look.z, abs_tol=1e-9)] == [
                look.next_information
            ]


def test_every_method_has_an_example():
    shown = {read_spec(path)[0].design.method for path in (ROOT / "specs").glob("*.toml")}
    assert shown == set(methods())


def test_demo_computes_the_real_cgd_interim_from_the_rows(tmp_path):
    ran = run("demo", "--folder", tmp_path / "new")
    assert ran.status == 0
    # R survival gives Z = 2.94086; gsDesign gives the bound 2.64249.
    for expected in ("cut-off 1989-07-15", "27 events", "Z = 2.941", "bound of 2.642", "Verified"):
        assert expected in ran.out


def test_demo_leaves_a_folder_in_use_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("keep")
    assert run("demo", "--folder", tmp_path).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]
