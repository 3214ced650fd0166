import os
import subprocess
import sys

import pytest
import typer

import monitor
from monitor.cli import app
from tests.support import CGD_DATA, CGD_SPEC, run, write_spec


def all_commands(group=None, words=()):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield (*words, name)
        if hasattr(command, "commands"):
            yield from all_commands(command, (*words, name))


@pytest.mark.parametrize("words", list(all_commands()), ids=" ".join)
def test_each_help_has_an_example(words):
    assert f"monitor {' '.join(words)}" in run(*words, "--help").out.partition("Example:")[2]


def test_json_is_one_object_with_the_contract_fields(tmp_path):
    trial = tmp_path / "t.trial"
    assert run("lock", CGD_SPEC, trial, "--json").json["receipt"].startswith("CGD:1:")
    assert run("check", trial, CGD_DATA, "--cutoff", "1989-07-15", "--json").json["events"] == 27
    look = run("look", trial, CGD_DATA, "--cutoff", "1989-07-15", "--json").json
    assert set(look) >= {
        *("look", "final", "subjects", "events", "information", "information_fraction"),
        *("spending_time", "z", "estimate", "efficacy_bound", "futility_bound", "alpha_spent"),
        *("recommendation", "next_information", "warnings", "receipt", "repeated_ci"),
        *("repeated_p", "conditional_power", "predictive_power", "adjusted"),
    }
    assert run("decide", trial, "stop", "--reason", "Benefit", "--json").json["decision"] == "stop"
    assert run("status", trial, "--json").json["stage"] == "ended"
    assert run("log", trial, "--json").json["entries"][1]["body"] is None
    assert (
        run("verify", trial, "--receipt", look["receipt"], "--json").json["uncovered_entries"] == 1
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("lock s.toml t.trial", "never overwrites"),
        ("lock s.toml nowhere/t.trial", "nowhere"),
        ("design absent.toml", "absent.toml"),
        ("status absent.trial", "no trial file"),
        ("status s.toml", "not a trial file"),
        ("look t.trial", "--information"),
        ("look t.trial --z nan --information 5", "--z"),
        ("look t.trial --z 1 --information 5 --cutoff 15/07/1989", "YYYY-MM-DD"),
        ("look t.trial --z 1 --information 5 --cutoff 2999-01-01", "future"),
        ("look t.trial s.toml", "reads no file"),
        ("decide t.trial contineu --reason x", "Did you mean 'continue'"),
        ("decide t.trial stop --reason ' '", "needs a reason"),
        ("verify t.trial --receipt 123", "not a receipt"),
        ("init s.toml", "already exists"),
        ("demo nothing", "no example"),
    ],
)
def test_a_refusal_has_status_2_and_names_its_cause(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    trial = monitor.lock(write_spec(tmp_path / "s.toml"), "t.trial")
    ran = run(words)
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err
    assert trial.verify().ok


def test_users_text_reaches_the_terminal_as_text(tmp_path):
    title, trial = "[bold red]:smile: \x1b[2J", tmp_path / "a b#%3F.trial"
    monitor.lock(write_spec(tmp_path / "s.toml", trial={"title": title}), trial).decide(
        "pause", title
    )
    shown = run("status", trial).out
    assert shown.count(r"[bold red]:smile: \x1b[2J") == 2
    assert "\x1b" not in shown


def test_init_writes_a_spec_that_designs(tmp_path):
    assert run("init", tmp_path / "s.toml").status == 0
    assert monitor.design(tmp_path / "s.toml").power >= 0.9


def test_a_look_needs_no_utf8_locale_or_time_zone_and_loads_no_heavy_library(tmp_path):
    spec = tmp_path / "s.toml"
    spec.write_text(CGD_SPEC.read_text().replace('"CGD"', '"\u00c9tude"'), encoding="utf-8")
    monitor.lock(spec, tmp_path / "t.trial")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TZ": "UTC+12"}
    words = "look", tmp_path / "t.trial", CGD_DATA, "--cutoff", "1989-07-15"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "monitor", *words],
        env=os.environ | ascii_only,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Z = 2.941" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert imported.isdisjoint({"pandas", "scipy.stats", "scipy.optimize", "altair", "streamlit"})
    assert "monitor.reports.vega" not in imported
