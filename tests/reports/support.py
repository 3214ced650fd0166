"""Trials for the tests of reports and of the dashboard, and ways to read what was made."""

import csv
import io
import re
import tomllib

import tomli_w
from pypdf import PdfReader
from typer.main import get_command

import monitor
from monitor.cli import app
from monitor.reports.document import Chart
from monitor.trial.local import add_account
from tests.support import ROOT

DATA = ROOT / "sample_data" / "simulated_survival.csv"
EVENTS = ROOT / "sample_data" / "simulated_adverse_events.csv"
PASSWORD = "a password for tests"
# Markdown, HTML, Typst, and Streamlit's and Vega's own additions.
TITLE = "**A** <img src=x onerror=alert(1)> #panic() $x$ :red[b] [c](d)"
ARM = "_e_ <b>f</b> #g `h` \\ \"i\" 'j' {k} &amp;"
_COMMANDS = "|".join(get_command(app).commands)
FLAG_OR_COMMAND = re.compile(rf"(?<![\w-])(?:--[a-z][a-z-]*|monitor (?:{_COMMANDS})\b)")


def rewritten(source, target, change):
    """A copy of a CSV file after `change` has altered its list of rows."""
    with source.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    change(rows)
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return target


def locked(folder, example="survival", **changes):
    spec = tomllib.loads((ROOT / "specs" / f"{example}.toml").read_text(encoding="utf-8"))
    for table, keys in changes.items():
        spec[table] = spec.get(table, {}) | keys
    folder.mkdir(exist_ok=True)
    (folder / "spec.toml").write_text(tomli_w.dumps(spec), encoding="utf-8")
    monitor.lock(folder / "spec.toml", folder / "t.trial")
    return folder / "t.trial"


def with_markup(folder):
    """A trial after one look, whose title, treatment arm and decision's reason hold markup."""

    def rename(rows):
        for row in rows:
            row["arm"] = ARM if row["arm"] == "drug" else row["arm"]

    path = locked(folder, trial={"title": TITLE}, data={"treatment": ARM})
    data = rewritten(DATA, folder / "data.csv", rename)
    monitor.Trial(path).look(data, cutoff="2022-07-15", adverse_events=EVENTS)
    monitor.Trial(path).decide("continue", TITLE)
    return path


def add_accounts(path, *roles):
    for role in roles:
        add_account(path, role, role, PASSWORD, f"The {role}")
    return path


def pdf_pages(content):
    return [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]


def squeezed(text):
    """Without the spacing that a line break may change."""
    return "".join(text.split())


def charts(section):
    return [block for block in section.blocks if isinstance(block, Chart)]


def rows_of(view, mark):
    """Each layer's rows, for one kind of mark."""
    return [layer["data"]["values"] for layer in view["layer"] if layer["mark"]["type"] == mark]
