"""Every spec in specs/ goes from lock to verification by the commands in its own comment."""

import math
import shutil
from pathlib import Path

import pytest

from monitor import Trial
from monitor.demo import commands, example_names
from monitor.spec import read_spec
from monitor.spec.designs import methods
from tests.support import ROOT, run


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
    assert looks
    for look in looks:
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
