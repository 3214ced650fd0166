import json
import random

import altair
import pandas
import pytest

import monitor
from monitor import demo
from monitor.reports import meeting, provenance
from monitor.reports.document import Headline, KeyFigures
from monitor.trial.access.accounts import Denied
from monitor.trial.access.session import sign_entry, sign_in
from monitor.trial.local import local_status
from monitor.wording.table import Table
from tests.reports.support import DATA, EVENTS, PASSWORD, add_accounts, charts, locked, rewritten
from tests.support import ROOT, run


def blocks_of(status):
    return [section.blocks for section in meeting.report(status).sections]


@pytest.mark.parametrize("name", demo.example_names())
def test_every_example_has_whole_content_after_every_step(name, tmp_path):
    for _, path, _ in demo.replay(name, tmp_path):
        for closed in (True, False):
            status = local_status(path, closed)
            json.dumps(provenance.split(status), allow_nan=False)
            for section in meeting.report(status).sections:
                assert section.blocks or section.provenance
                assert "None" not in repr([b for b in section.blocks if b not in charts(section)])
                for chart in charts(section):
                    assert chart.views
                    json.dumps(chart.views, allow_nan=False)
                for table in (b for b in section.blocks if isinstance(b, Table)):
                    assert all(len(row) == len(table.header) for row in table.rows)
    status = local_status(path, closed=True)
    summary = meeting.section(status, meeting.SUMMARY)
    assert summary.blocks[0].text == [x for x in status.looks if not x.overrun][-1].headline
    assert charts(summary)


@pytest.mark.parametrize("name", ["survival", "cui-hung-wang"])
def test_charts_are_valid_vega_lite(name, tmp_path):
    *_, (_, path, _) = demo.replay(name, tmp_path)
    sections = meeting.report(local_status(path, closed=True)).sections
    views = [view for s in sections for chart in charts(s) for view in chart.views.values()]
    assert len(views) > 5
    for view in views:
        altair.LayerChart.validate(view)


@pytest.mark.parametrize("open_outcomes", [False, True])
@pytest.mark.parametrize(
    ("example", "data", "cutoff"),
    [
        ("survival", "simulated_survival.csv", "2022-07-15"),
        ("bartroff-lai", "simulated_binary.csv", "2021-06-27"),
        ("cui-hung-wang", "simulated_continuous.csv", "2021-05-28"),
    ],
)
def test_shuffling_arms_leaves_the_open_content_alone(
    example, data, cutoff, open_outcomes, tmp_path
):
    def shuffle(rows):
        arms = [row["arm"] for row in rows]
        random.Random(1).shuffle(arms)
        for row, arm in zip(rows, arms, strict=True):
            row["arm"] = arm

    found = []
    for name, change in (("real", len), ("shuffled", shuffle)):
        path = locked(tmp_path / name, example, board={"open_outcomes": open_outcomes})
        rows = rewritten(ROOT / "sample_data" / data, tmp_path / name / "data.csv", change)
        events = EVENTS if example == "survival" else None
        monitor.Trial(path).look(rows, cutoff=cutoff, adverse_events=events)
        found.append(
            {
                "open": run("report", path, "--open", "--json").json["content"],
                "pages": blocks_of(local_status(path, closed=False)),
                "closed": run("report", path, "--closed", "--json").json["content"],
            }
        )
    real, shuffled = found
    assert real["open"] == shuffled["open"]
    assert real["pages"] == shuffled["pages"]
    assert real["closed"] != shuffled["closed"]
    assert bool(real["open"]["reviews"][0]["progress"]["pooled"]["outcomes"]) == open_outcomes


def test_the_open_pages_hold_no_table_from_a_size_back_to_its_z(tmp_path):
    path = locked(tmp_path, "bartroff-lai")
    (sizes,) = local_status(path, closed=True).design.tables
    assert sizes in meeting.section(local_status(path, closed=True), meeting.PROTOCOL).blocks
    assert sizes not in meeting.section(local_status(path, closed=False), meeting.PROTOCOL).blocks


def test_closed_content_does_not_depend_on_when_or_by_whom(tmp_path):
    found = []
    for name, roles in (("a", ()), ("b", ("board",))):
        path = add_accounts(locked(tmp_path / name), *roles)
        monitor.Trial(path).look(DATA, cutoff="2022-07-15")
        monitor.Trial(path).decide("continue", "No bound is crossed")
        found.append(local_status(path, closed=True))
    first, second = map(provenance.split, found)
    assert first["content"] == second["content"]
    assert blocks_of(found[0]) == blocks_of(found[1])
    assert [e["entry"] for e in first["provenance"]["entries"]] == [1, 2, 3]
    assert [e["entry"] for e in second["provenance"]["entries"]] == [1, 3, 4]


def test_an_earlier_look_is_shown_as_it_was_despite_an_amendment(tmp_path):
    path = add_accounts(locked(tmp_path), "board", "sponsor")
    trial, spec = monitor.Trial(path), tmp_path / "spec.toml"
    first = trial.look(DATA, cutoff="2022-07-15")
    then = trial.status()
    trial.decide("continue", "No bound is crossed")
    spec.write_text(spec.read_text("utf-8").replace("subjects = 800", "subjects = 900"), "utf-8")
    trial.amend(spec, "More sites")
    trial.look(DATA, cutoff="2022-12-15")
    board = sign_in(path, "board", PASSWORD)
    assert board.closed_status("Summary", first.entry) == then
    assert trial.log()[-1].summary == f"Closed view: Summary, as of entry {first.entry}"

    sign_entry(path, first.entry, "review", "board", PASSWORD)
    shown = meeting.section(board.closed_status("Summary", first.entry), meeting.SUMMARY)
    assert "Signed by The board (board) for review" in repr(shown.provenance)
    with pytest.raises(Denied):
        sign_in(path, "sponsor", PASSWORD).closed_status("Summary", first.entry)


def test_each_arms_figures_stand_under_its_own_name(tmp_path):
    path = locked(tmp_path)
    monitor.Trial(path).look(DATA, cutoff="2022-07-15", adverse_events=EVENTS)
    sections = meeting.report(local_status(path, closed=True)).sections
    found = {b.title: b for s in sections for b in s.blocks if isinstance(b, Table)}
    # Counted here from the files themselves.
    rows, events = pandas.read_csv(DATA).query("entry <= '2022-07-15'"), pandas.read_csv(EVENTS)
    sick = events.query("term == 'Nausea' and onset <= '2022-07-15'").id
    for arm, subjects in rows.groupby("arm"):
        name, ill = f"{arm} (n = {len(subjects)})", subjects.id.isin(sick)
        baseline, terms = found["All enrolled subjects, cut-off 2022-07-15"], found["By term"]
        age = f"{subjects.age.mean():.1f} ({subjects.age.std():.1f})"
        assert baseline.rows[0][baseline.header.index(name)] == age
        nausea = next(row for row in terms.rows if row[0] == "Nausea")
        assert nausea[terms.header.index(name)] == f"{ill.sum()} ({ill.mean():.1%})"


def test_a_safety_review_shows_no_efficacy(tmp_path):
    path = locked(tmp_path)
    monitor.Trial(path).review_safety(DATA, EVENTS, cutoff="2021-12-31")
    status = local_status(path, closed=True)
    assert [chart.title for chart in charts(meeting.section(status, "Safety"))]
    for title in ("Effect", "Outcomes", "Conditional power"):
        assert len(meeting.section(status, title).blocks) == 1
    figures = next(
        b for b in meeting.section(status, "Accrual and data").blocks if isinstance(b, KeyFigures)
    )
    assert "Events" not in [figure.label for figure in figures.figures]


def test_the_open_summary_gives_the_decision_and_not_the_recommendation(tmp_path):
    steps = demo.replay("cgd", tmp_path)
    headlines = [
        meeting.section(local_status(path, closed=False), meeting.SUMMARY).blocks[0]
        for _, path, _ in steps
    ]
    assert all(isinstance(h, Headline) and h.tone == "neutral" for h in headlines)
    # The rule recommended continuing at the first look, and stopping at the second.
    assert [headline.text for headline in headlines] == [
        "No look has been taken yet.",
        "The board has yet to record its decision.",
        "The board decided to continue the trial.",
        "The board has yet to record its decision.",
        "The board decided to stop the trial.",
    ]
