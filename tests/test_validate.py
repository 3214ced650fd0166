"""The command and its report. `test_references.py` runs the reference values themselves."""

import math
import os
from dataclasses import replace
from importlib import metadata

import pytest
from pypdf import PdfReader

from monitor.validation import qualification
from monitor.validation.check import Check, Disagreement
from monitor.validation.references import phase_two, tsiatis_mehta
from tests.support import run

MISPRINTED = Disagreement(kind="source differs", reason="It is misprinted.", pinned=10.6)
SIZE = Check("A size", "A paper, Table 2", 10.1, 10.6, 0.1, disagreement=MISPRINTED)
TOO_SMALL = Disagreement(kind="exceeds alpha", reason="The trial is small.", pinned=0.063)
ERROR = Check("A small trial", "Its level", 0.05, 0.063, 7e-4, True, 2.4e-4, disagreement=TOO_SMALL)


def agreeing():
    yield Check("A bound", "A paper, Table 1", 1.959964, 1.9599641, 1e-6)
    yield SIZE
    yield Check("An error", "Its level", 0.025, 0.01, 0.001, at_most=True)


def differing():
    yield Check("A | <b>wrong</b> bound", "A peer", 2.0, 2.0000004, 1e-7)


def raising():
    yield Check("A first value", "A peer", 1, 1, 0)
    raise ZeroDivisionError("no variance")


def empty():
    return []


def not_a_number():
    yield replace(SIZE, obtained=math.nan)


def moved():
    yield replace(SIZE, obtained=10.61)


def unreliable():
    yield Check("A coverage", "Its level", 0.95, 0.95, 0.01, fault="No trial has an interval")


def exceeding():
    yield ERROR


def dying():
    os._exit(1)


@pytest.fixture
def references(monkeypatch):
    def use(*quick, slow=()):
        monkeypatch.setattr(qualification, "groups", lambda full: [*quick, *(slow if full else ())])

    return use


def test_a_known_disagreement_is_listed_and_does_not_fail(references):
    references(agreeing)
    ran, found = run("validate"), run("validate --json").json
    assert (ran.status, ran.err) == (0, "")
    assert "It is misprinted." in ran.out
    assert [found[key] for key in ("ok", "passed", "failed", "known_disagreements")] == [
        True,
        2,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("check", "obtained", "status"),
    [
        (SIZE, 10.6005, "known disagreement"),
        (SIZE, 10.602, "fail"),
        (SIZE, 10.1, "fail"),
        # Two runs of a million trials differ with a standard error of 0.00034.
        (ERROR, 0.062, "known disagreement"),
        (ERROR, 0.064, "known disagreement"),
        (ERROR, 0.0645, "fail"),
        (ERROR, 0.05, "fail"),
        (ERROR, 1.0, "fail"),
    ],
)
def test_a_pin_allows_for_rounding_and_chance_and_no_more(check, obtained, status):
    assert replace(check, obtained=obtained).status == status


def test_a_pin_whose_check_has_gone_is_a_failure(monkeypatch):
    monkeypatch.setattr(phase_two, "OPT2", dict(zip("abcd", phase_two.OPT2.values(), strict=True)))
    last = qualification.run_group(phase_two.thall_search)[-1]
    assert last.status == "fail"
    assert "phase_two.toml pins what was not checked: Search for Opt2: futility_z" in last.note


def test_exceeding_alpha_is_reported_apart_from_a_source_that_differs(references, tmp_path):
    references(agreeing, exceeding)
    found = run("validate", "--out", tmp_path / "report.md", "--json").json
    counts = [found[key] for key in ("known_disagreements", "exceeds_alpha", "source_differs")]
    assert (found["ok"], counts) == (True, [2, 1, 1])
    keys = "status", "disagreement_kind", "note", "pinned"
    assert [[check[key] for key in keys] for check in found["checks"][1::2]] == [
        ["known disagreement", "source differs", "It is misprinted.", 10.6],
        ["known disagreement", "exceeds alpha", "The trial is small.", 0.063],
    ]
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "| 0.063 within 0.0014 |" in report
    for text in (run("validate").out, report):
        order = "Exceeds alpha\n", "small.", "The source differs\n", "misprinted."
        places = [text.rindex(part) for part in order]
        assert places == sorted(places)


@pytest.mark.parametrize(
    ("group", "says"),
    [
        (differing, "obtained 2.0000004"),
        (raising, "ZeroDivisionError: no variance"),
        (empty, "checked nothing"),
        (not_a_number, "obtained -"),
        (moved, "our pinned value, 10.6 within 0.0011, obtained 10.61"),
        (unreliable, "No trial has an interval"),
    ],
)
def test_a_fault_exits_1_and_the_other_groups_still_run(references, group, says):
    references(group, agreeing)
    ran, found = run("validate"), run("validate --json")
    assert (ran.status, found.status, ran.err) == (1, 1, "")
    assert says in " ".join(ran.out.split())
    assert (found.json["failed"], found.json["checks"][-1]["name"]) == (1, "An error")


def test_references_that_cannot_be_imported_are_a_failure(monkeypatch):
    def groups(full):
        raise ImportError("no module named scipy.stats")

    monkeypatch.setattr(qualification, "groups", groups)
    ran = run("validate")
    assert ran.status == 1
    assert "scipy.stats" in ran.out


def test_only_full_runs_the_slow_groups(references):
    references(agreeing, slow=[differing])
    assert (run("validate").status, run("validate --full").status) == (0, 1)


@pytest.mark.parametrize("name", ["report.md", "report.PDF"])
def test_a_failed_run_still_gets_its_whole_report(references, tmp_path, name):
    references(agreeing, differing, raising)
    found = run("validate", "--out", tmp_path / name, "--json").json
    if name.endswith("md"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert r"| A \| \<b\>wrong\</b\> bound | 2 | 2.0000004 | 1e-07 | fail |" in text
    else:
        text = " ".join(page.extract_text() for page in PdfReader(tmp_path / name).pages)
        assert "A | <b>wrong</b> bound" in text
    shown = "FAILED", "A paper, Table 1", "1.9599641", "at most 0.025", "It is misprinted."
    for part in (*shown, "no variance", found["time"], metadata.version("pyarrow"), "Platform"):
        assert part in " ".join(text.split())


def test_an_earlier_report_is_kept_and_nothing_is_run(references, tmp_path):
    references(lambda: pytest.fail("a group ran"))
    (tmp_path / "report.md").write_text("signed")
    assert run("validate", "--out", tmp_path / "report.md").status == 2
    assert (tmp_path / "report.md").read_text() == "signed"


def test_workers_give_the_same_checks_in_the_same_order(references):
    references(*tsiatis_mehta.QUICK)
    alone, shared = (qualification.qualify(workers=count) for count in (1, 2))
    assert alone.ok
    assert alone.checks == shared.checks


def test_a_worker_that_dies_fails_the_unfinished_groups_and_the_run_is_reported(references):
    references(dying, dying)
    ran = run("validate --workers 2 --json")
    assert (ran.status, ran.json["failed"]) == (1, 2)
    assert "A worker died" in ran.json["checks"][0]["note"]
