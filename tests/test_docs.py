"""The manual's commands run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

from monitor.trial.record import errata
from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def named(page):
    return page.name


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=named)
def test_a_pages_commands_and_code_run_in_order(page, tmp_path, monkeypatch):
    for folder in ("specs", "sample_data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        ran = run(*words, stdin="a long enough password\n")
        assert (program, ran.status) == ("monitor", 0), f"{line}\n{ran.err}"
    for code in blocks(page, "python"):
        exec(code, {})


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        assert not anchor or anchor in anchors(target), link


def test_the_manual_lists_every_erratum_in_order():
    rows = re.findall(r"^\| (\d+) \| (.*) \|$", (ROOT / "docs/errata.md").read_text("utf-8"), re.M)
    assert rows == [(str(number), found.fault) for number, found in errata.since(0).items()]
    assert len(rows) == errata.latest()
