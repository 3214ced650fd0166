import re

import pytest
from playwright.sync_api import expect

import monitor
from monitor import demo
from monitor.reports import meeting
from tests.dashboard.driving import Person, serving
from tests.reports.support import (
    ARM,
    DATA,
    EVENTS,
    PASSWORD,
    TITLE,
    add_accounts,
    locked,
    pdf_pages,
    with_markup,
)
from tests.support import ROOT

pytestmark = pytest.mark.browser

REASON = "Nausea on treatment is tolerable"


def take_look(statistician):
    statistician.sign_in("statistician").open("New look")
    for index, file in enumerate((DATA, EVENTS)):
        with statistician.page.expect_response(lambda r: "upload_file" in r.url):
            statistician.page.locator("input[type=file]").nth(index).set_input_files(file)
    statistician.page.get_by_label("Cut-off").fill("2022-07-15")
    statistician.press("Check the data")
    statistician.sees("The data can be read.")
    statistician.press("Take the look")
    statistician.sees("Tick the confirmation first.")
    statistician.page.get_by_text("I confirm that this look spends alpha").click()
    statistician.page.get_by_role("button", name="Take the look").dblclick()
    statistician.sees("Look 1 is recorded.")


def decide(board):
    board.open("Decisions")
    board.choose("Continue")
    board.page.get_by_label("Reason").fill(REASON)
    board.page.get_by_role("button", name="Record the decision").dblclick()
    board.sees("The board decided to continue the trial.")


def test_a_meeting_in_which_nothing_closed_reaches_the_sponsor_or_the_auditor(browser, tmp_path):
    path = add_accounts(locked(tmp_path), "statistician", "board", "sponsor", "auditor")
    trial = monitor.Trial(path)
    with serving(tmp_path, "monitor", "dashboard", path) as (address, _, _):
        statistician, board, sponsor, auditor = people = [Person(browser, address) for _ in "1234"]
        sponsor.sign_in("sponsor", "not the password").sees("The name or password is wrong")
        assert not sponsor.received("SIM-OS")
        sponsor.sign_in("sponsor").sees("No look has been taken yet.")
        take_look(statistician)
        (look,) = trial.status().looks

        board.sign_in("board").sees(look.why)
        assert "New look" not in board.pages()
        assert not board.received("Nausea"), "a page that was not chosen was sent"
        for title in list(meeting.CLOSED)[1:]:
            board.open(title)
        decide(board)
        assert look.headline in pdf_pages(board.download("closed"))[0]
        board.open("Summary")

        assert sponsor.pages() == [*meeting.OPEN, "Reports", "Signatures"]
        for title in reversed(sponsor.pages()):
            sponsor.open(title)
        sponsor.sees("The board decided to continue the trial.")
        assert meeting.OPEN_BANNER in pdf_pages(sponsor.download("open"))[0]
        expect(sponsor.page.get_by_text("Prepare the closed report")).to_have_count(0)

        auditor.sign_in("auditor").open("Audit trail")
        auditor.press("Verify")
        auditor.sees("1 look recomputed alike")
        auditor.page.get_by_label("Open an entry").click()
        auditor.page.get_by_role("option", name=f"{look.entry}: Look 1").click()
        auditor.sees("Its body is closed until the trial is released.")

    closed = [look.headline, look.why, repr(look.z), f">{look.estimate:.3f}<", REASON]
    closed += ["Nausea", "Kaplan-Meier", "Stop for efficacy", "placebo (n =", f">{look.events}<"]
    for text in closed:
        assert board.received(text), f"the search would not find {text}"
        assert not sponsor.received(text), text
        assert not auditor.received(text), text
    for person in people:
        # Nothing but the websocket carries content, and nothing comes from another host.
        paths = {url.removeprefix("blob:").removeprefix(address) for url in person.requests}
        harmless = r"/|/favicon\.png|/static/.*|/[-0-9a-f]{36}|data:.*"
        harmless += r"|/_stcore/(health|host-config|stream|upload_file/.*)"
        assert [path for path in paths if not re.fullmatch(harmless, path)] == []

    (decision,) = trial.status().decisions
    assert (look.actor, decision.actor, decision.reason) == ("statistician", "board", REASON)
    logged = {(entry.actor, entry.summary) for entry in trial.log()}
    assert {("board", "Export: closed report"), ("sponsor", "Export: open report")} <= logged
    assert {("board", f"Closed view: {title}") for title in meeting.CLOSED} <= logged
    assert "refusal" not in {entry.kind for entry in trial.log()}
    assert trial.verify().ok


def test_markup_shows_as_typed_and_a_lost_server_blanks_the_page(browser, tmp_path):
    path = add_accounts(with_markup(tmp_path), "board")
    with serving(tmp_path, "monitor", "dashboard", path) as (address, _, _):
        board = Person(browser, address).sign_in("board")
        expect(board.main.locator("h1")).to_have_text(TITLE, timeout=60_000)
        for title, typed in (
            ("Outcomes", ARM),
            ("Safety", f"{ARM} (n = 281)"),
            ("Decisions", TITLE),
        ):
            board.open(title)
            assert typed in board.main.locator("td, th").all_text_contents()
            assert board.main.locator(".tm :is(img, b, em, strong, a, code)").count() == 0
            if title != "Decisions":
                expect(board.main.locator(".role-legend-label text").last).to_have_text(ARM)
        board.open("Signatures")
        board.choose("Approval")
        board.page.get_by_label("Your password").fill(PASSWORD)
        board.press("Sign")
        board.sees("Signed by The board (board) for approval")
        expect(board.page.get_by_label("Your password")).to_have_value("")
        board.press("Sign out")
        expect(board.page.get_by_label("Password", exact=True)).to_have_value("")
        expect(board.main).not_to_contain_text("SIM-OS")
        board.sign_in("board").sees("The rule recommends")
    expect(board.main.locator(".headline")).to_be_hidden(timeout=30_000)


def test_an_idle_browser_loses_its_closed_content_without_a_click(browser, tmp_path):
    path = add_accounts(locked(tmp_path), "board")
    look = monitor.Trial(path).look(DATA, cutoff="2022-07-15")
    with serving(tmp_path, "monitor", "dashboard", path, "--idle-minutes", 0.08) as (address, *_):
        board = Person(browser, address).sign_in("board")
        board.sees(look.headline)
        board.sees("You were signed out after being idle.")
        expect(board.main.locator(".headline, .vega-embed")).to_have_count(0)
        assert f"{look.z:.3f}" not in board.page.locator("body").text_content()


def test_app_py_offers_the_demos_safely_from_any_folder(browser, tmp_path):
    command = "streamlit", "run", ROOT / "app.py"
    with serving(tmp_path, *command, port_flag="--server.port") as (address, console, _):
        assert f"The dashboard is at {address} " in console
        passwords = dict(re.findall(r"^  ([a-z]+) +(\w{16})$", console, re.MULTILINE))
        assert len(set(passwords.values())) == 4
        board = Person(browser, address)
        board.page.get_by_label("Demo trial").click()
        expect(board.page.get_by_role("option")).to_have_text(list(demo.FEATURED))
        board.page.get_by_role("option", name="cgd").click()
        board.sign_in("board", passwords["board"]).sees(
            "The rule recommends stopping for efficacy."
        )
        board.page.get_by_label("As it stood").click()
        board.page.get_by_role("option", name="Look 1, 1989-04-15").click()
        board.sees("The rule recommends continuing the trial.")
        board.main.get_by_role("radio", name="Hazard ratio").click()
        board.sees("Hazard ratio (lower is better)")
        expect(board.main).not_to_contain_text("1989-07-15")
        assert board.page.get_by_test_id("stAppDeployButton").count() == 0
        assert all(url.startswith((address, "data:", "blob:")) for url in board.requests)
        policy = board.page.request.get(address).headers["content-security-policy"]
        assert "default-src 'self'" in policy
        assert len(list(tmp_path.glob("*/*/*.trial"))) == len(demo.FEATURED)
    assert list(tmp_path.glob("*/*/*.trial")) == []
