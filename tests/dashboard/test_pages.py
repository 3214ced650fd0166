"""The pages' logic, without a browser."""

from datetime import date

import pytest
from streamlit.testing.v1 import AppTest

import monitor
from monitor.dashboard.offer import OFFER
from monitor.dashboard.server import SCRIPT
from tests.reports.support import FLAG_OR_COMMAND, PASSWORD, add_accounts, pdf_pages
from tests.support import run, write_spec


@pytest.fixture
def path(tmp_path, monkeypatch):
    futility = {"power": 0.9, "futility": {"spending": "power", "rho": 2, "binding": True}}
    monitor.lock(write_spec(tmp_path / "s.toml", design=futility), tmp_path / "t.trial")
    monkeypatch.setattr(OFFER, "trials", {"trial": tmp_path / "t.trial"})
    return tmp_path / "t.trial"


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.startswith(label))


def press(app, label):
    labelled(app.button, label).click().run()
    assert not app.exception


def text(app):
    bodies = (element.proto.body for element in app.get("html"))
    return " ".join(body for body in bodies if not body.startswith("<style>"))


def signed_in(path, role, page):
    add_accounts(path, role)
    app = AppTest.from_file(str(SCRIPT), default_timeout=60).run()
    app.text_input(key="name").set_value(role)
    app.text_input(key="password").set_value(PASSWORD)
    press(app, "Sign in")
    return app.radio(key="page").set_value(page).run()


def fill_decision(app):
    labelled(app.radio, "The rule recommends").set_value("continue")
    labelled(app.text_area, "Reason").set_value("A secondary endpoint")


def test_a_decision_about_an_older_look_is_refused(path):
    monitor.Trial(path).look(z=1, information=40)
    app = signed_in(path, "board", "Decisions")
    monitor.Trial(path).look(z=3.5, information=70)
    fill_decision(app)
    press(app, "Record the decision")
    assert "The trial has moved on" in text(app)
    assert monitor.Trial(path).status().decisions == []


def test_overruling_binding_futility_is_warned_of_before_and_after(path):
    monitor.Trial(path).look(z=-1, information=50)
    app = signed_in(path, "board", "Decisions")
    assert "The futility bound is binding." in text(app)
    press(app, "Record the decision")
    assert "Choose what the board decided." in text(app)
    fill_decision(app)
    press(app, "Record the decision")
    app.run().radio(key="page").set_value("Summary").run()
    assert "against the recommendation" in text(app)
    assert "type I error is no longer guaranteed" in text(app)
    assert len(monitor.Trial(path).status().decisions) == 1


def test_a_statistic_from_elsewhere_is_recorded_once(path):
    app = signed_in(path, "statistician", "New look")
    labelled(app.number_input, "Z").set_value(1.2345)
    labelled(app.number_input, "Information").set_value(50)
    labelled(app.checkbox, "I confirm").check()
    labelled(app.text_input, "Cut-off").set_value("30/06/2020")
    press(app, "Take the look")
    assert "Write it as YYYY-MM-DD." in text(app)
    labelled(app.text_input, "Cut-off").set_value("2020-06-30")
    press(app, "Take the look")
    assert "Look 1 is recorded." in text(app)
    press(app.run(), "Take the look")
    assert "Tick the confirmation first." in text(app)
    assert monitor.Trial(path).status().looks[0].receipt in text(app)
    assert [look.z for look in monitor.Trial(path).status().looks] == [1.2345]


def test_the_open_session_on_a_board_members_screen_is_open_throughout(path):
    look = monitor.Trial(path).look(z=1.234, information=50)
    app = signed_in(path, "board", "Error spent")
    app.segmented_control(key="session").set_value("Open").run()
    for title in app.radio(key="page").options:
        app.radio(key="page").set_value(title).run()
        assert "Open session" in text(app)
        assert look.headline not in text(app)
        assert "1.234" not in text(app)
    assert "Audit trail" not in app.radio(key="page").options


def test_a_disabled_account_is_shown_the_door_at_its_next_click(path):
    app = signed_in(path, "board", "Summary")
    assert run("user", "disable", path, "board").status == 0
    app.radio(key="page").set_value("Effect").run()
    assert "Your account has changed." in text(app)
    assert "Closed session" not in text(app)


def test_a_damaged_trial_file_gets_a_message_and_no_traceback(path):
    app = signed_in(path, "board", "Summary")
    path.write_bytes(path.read_bytes()[:5000])
    app.run()
    assert not app.exception
    assert "from its backup" in text(app)


@pytest.fixture
def by_the_calendar(tmp_path, monkeypatch):
    """Its plan, its looks and a look with no cut-off all have a remedy to give."""
    calendar = {"spending_time": "calendar", "start": date(2020, 1, 1), "end": date(2022, 1, 1)}
    spec = write_spec(
        tmp_path / "s.toml",
        endpoint={"type": "binary", "better": "higher", "control_rate": 0.3},
        design=calendar | {"information": "subjects", "max_information": 100},
    )
    monitor.lock(spec, tmp_path / "t.trial")
    monkeypatch.setattr(OFFER, "trials", {"trial": tmp_path / "t.trial"})
    return tmp_path / "t.trial"


def test_a_refusal_gives_the_pages_remedy_and_not_the_terminals(by_the_calendar):
    assert "Give a --cutoff" in run("look", by_the_calendar, "--z", 1, "--information", 50).err
    app = signed_in(by_the_calendar, "statistician", "New look")
    labelled(app.number_input, "Z").set_value(1.0)
    labelled(app.number_input, "Information").set_value(50)
    labelled(app.checkbox, "I confirm").check()
    press(app, "Take the look")
    assert "Give a cut-off date after 2020-01-01." in text(app)
    assert "--cutoff" not in text(app)


def test_no_page_or_report_names_a_flag_or_a_command(by_the_calendar, tmp_path):
    path = by_the_calendar
    look = monitor.Trial(path).look(z=1, information=100, cutoff="2021-01-01")
    assert "--final" in look.warnings[0]
    assert "monitor simulate" in monitor.Trial(path).status().design.warnings[0]
    app, shown = signed_in(path, "statistician", "Summary"), []
    for session in ("Closed", "Open"):
        app.segmented_control(key="session").set_value(session).run()
        for title in app.radio(key="page").options:
            shown.append(text(app.radio(key="page").set_value(title).run()))
        pdf = tmp_path / f"{session}.pdf"
        assert run("report", path, f"--{session.lower()}", "--out", pdf).status == 0
        shown += pdf_pages(pdf.read_bytes())
    words = " ".join(" ".join(shown).split()).replace("monitor verify TRIAL --receipt", "")
    assert "must be marked as final" in words
    assert "Check it by simulation." in words
    assert FLAG_OR_COMMAND.findall(words) == []
