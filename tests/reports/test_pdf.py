import os
import stat

import pytest

import monitor
from monitor import demo
from monitor.reports import meeting, numbers, vega
from monitor.reports.document import Chart, Document, Section, Text
from monitor.reports.pdf import typeset
from tests.reports.support import ARM, TITLE, pdf_pages, squeezed, with_markup
from tests.support import run


@pytest.fixture
def cgd(tmp_path):
    *_, (_, path, _) = demo.replay("cgd", tmp_path)
    return path


def test_every_closed_page_has_banner_cutoff_number_and_receipt(cgd, tmp_path):
    status, out = monitor.Trial(cgd).status(), tmp_path / "closed.pdf"
    assert run("report", cgd, "--closed", "--out", out).status == 0
    pages = pdf_pages(out.read_bytes())
    for number, page in enumerate(pages, 1):
        for words in (meeting.CLOSED_BANNER, "1989-07-15", f"Page {number} of {len(pages)}"):
            assert squeezed(words) in squeezed(page)
        assert status.receipt in squeezed(page)
    assert status.looks[-1].headline in pages[0]
    assert "Stop for efficacy" in pages[0]
    if os.name == "posix":
        assert stat.S_IMODE(out.stat().st_mode) == 0o600
    last = monitor.Trial(cgd).log()[-1]
    assert (last.summary, last.actor[:6]) == ("Export: closed report", "local:")
    assert monitor.Trial(cgd).verify(status.receipt).ok


def test_the_open_report_holds_no_result(cgd, tmp_path):
    status, out = monitor.Trial(cgd).status(), tmp_path / "open.pdf"
    assert run("report", cgd, "--open", "--out", out).status == 0
    text, look = squeezed("".join(pdf_pages(out.read_bytes()))), status.looks[-1]
    assert squeezed("The board decided to stop the trial.") in text
    for closed in (look.headline, f"{look.z:.2f}", f"{look.estimate:.3f}", "Kaplan-Meier"):
        assert squeezed(closed) not in text
    assert squeezed(status.decisions[-1].reason) not in text


def test_markup_in_a_title_arm_or_reason_is_printed_as_typed(tmp_path):
    document = meeting.report(monitor.Trial(with_markup(tmp_path)).status())
    text = squeezed("".join(pdf_pages(typeset(document))))
    assert text.count(squeezed(TITLE)) == 2
    assert squeezed(f"{ARM} (n = 281)") in text
    # The legends of the Kaplan-Meier curves and of the dot plot, and the table of conduct.
    assert text.count(squeezed(f"placebo {ARM}")) == 3


def test_control_characters_are_spelt_out():
    document = Document("a\x00b", "c\u202ed", [Section("e\ud800", [Text("f\x1b[2J")])])
    (page,) = pdf_pages(typeset(document))
    for spelt in ("a\\x00b", "c\\u202ed", "e\\ud800", "f\\x1b[2J"):
        assert spelt in page


def test_a_label_of_odd_characters_does_not_stop_the_report():
    dot = vega.dots([{"x": 0, "y": "a\uffff\x01b" + 200 * "\U0001f600"}])
    view = vega.plot([dot], vega.number_axis("x"), vega.name_axis())
    (page,) = pdf_pages(typeset(Document("", "", [Section("", [Chart("", "", {"": view})])])))
    assert "a\\uffff\\x01b" in page


def test_a_report_that_cannot_be_written_is_not_logged_and_overwrites_nothing(cgd, tmp_path):
    out, entries = tmp_path / "kept.pdf", len(monitor.Trial(cgd).log())
    out.write_bytes(b"kept")
    for target, cause in ((out, "already exists"), (tmp_path / "no" / "r.pdf", "Cannot write")):
        ran = run("report", cgd, "--open", "--out", target)
        assert (ran.status, cause in ran.err) == (2, True)
    assert (out.read_bytes(), len(monitor.Trial(cgd).log())) == (b"kept", entries)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [(["--json"], "either"), (["--open", "--closed", "--json"], "either"), (["--open"], "--out")],
)
def test_a_report_is_never_guessed_at(cgd, flags, remedy):
    ran = run("report", cgd, *flags)
    assert (ran.status, ran.out, remedy in ran.err) == (2, "", True)


def test_json_alone_is_logged_and_keeps_provenance_apart(cgd):
    status = monitor.Trial(cgd).status()
    ran = run("report", cgd, "--closed", "--json")
    assert set(ran.json) == {"content", "provenance"}
    assert ran.json["content"]["looks"][1]["z"] == status.looks[1].z
    assert ran.json["provenance"]["receipt"] == status.receipt
    for stamp in (status.lock, *status.looks, *status.decisions):
        for value in (stamp.time, stamp.actor, stamp.receipt):
            assert value in str(ran.json["provenance"])
            assert value not in str(ran.json["content"])
    assert monitor.Trial(cgd).log()[-1].summary == "Export: closed report"


@pytest.mark.parametrize(
    ("limits", "written"),
    [
        ([-5.3512, -1.0581], "-5.351 to -1.058"),
        ([0.03031, 1.3512], "0.030 to 1.351"),
        ([0.0004, 2.5], "0.000400 to 2.50"),
        ([1.004, None], "1.004 to unbounded"),
    ],
)
def test_an_intervals_limits_are_written_alike_but_never_rounded_to_the_null(limits, written):
    assert numbers.interval(limits) == written
