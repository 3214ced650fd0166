"""Notices match their templates, and only the terminal is told of flags and commands."""

import ast
import tomllib
from collections import Counter
from string import Formatter

from monitor.notice import Notice, catalogue
from tests.reports.support import FLAG_OR_COMMAND
from tests.support import ROOT

PACKAGE = ROOT / "monitor"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
# The front ends, and what replays or reports on commands.
MAY_NAME_THEM = ("cli/", "dashboard/", "demo.py", "validation/", "reports/qualification.py")
# A report's receipt comes with the command that checks it.
RECEIPT = ("reports/meeting.py", "monitor verify TRIAL --receipt ")


def formats(entry):
    """Each field of an entry, over all its front ends, with its format."""
    parts = (part for template in entry.values() for part in Formatter().parse(template))
    return [(name, form) for _, name, form, _ in parts if name is not None]


def fields(entry):
    used = formats(entry)
    return {name for name, _ in used} | {"unit" for _, form in used if form == "amount"}


def notice_calls():
    """All but those that restore a notice from a record, as `Notice(code, **values)`."""
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice":
                code, names = getattr(node.args[0], "value", None), {k.arg for k in node.keywords}
                if isinstance(code, str) or names != {None}:
                    yield f"{path}:{node.lineno}", code, names


def literals(tree):
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [node for node in constants if isinstance(node.value, str) and node not in docstrings]


def test_every_notice_has_a_template_with_exactly_its_fields():
    templates = {code: fields(entry) for code, entry in catalogue().items()}
    wrong = [
        f"{place}: {code} is given {names}, and takes {templates.get(code)}"
        for place, code, names in notice_calls()
        if templates.get(code) != names
    ]
    assert wrong == []


def test_every_code_is_used():
    assert set(catalogue()) - {code for _, code, _ in notice_calls()} == set()


def test_every_code_is_defined_once():
    files = (PACKAGE / "wording").rglob("*.toml")
    codes = Counter(code for path in files for code in tomllib.loads(path.read_text("utf-8")))
    assert codes.keys() == catalogue().keys()
    assert [code for code, times in codes.items() if times > 1] == []


def test_every_template_formats_for_every_front_end():
    for code, entry in catalogue().items():
        assert entry.keys() <= {"text", "terminal", "page"}, code
        values = dict.fromkeys(fields(entry), 2) | {"unit": "events"}
        assert Notice(code, **values).words("terminal"), code
        # A notice of the planning commands has nothing to say on a page.
        assert Notice(code, **values).words("page") or entry.keys() == {"terminal"}, code


def test_only_a_remedy_for_the_terminal_names_a_flag_or_a_command():
    named = [
        f"{code}.{key}"
        for code, entry in catalogue().items()
        for key, template in entry.items()
        if key != "terminal" and FLAG_OR_COMMAND.search(template)
    ]
    assert named == []


def test_no_code_below_the_front_ends_names_a_flag_or_a_command():
    named = [
        f"{path}:{node.lineno}: {found.group()}"
        for path, tree in SOURCES.items()
        if not path.startswith(MAY_NAME_THEM)
        for node in literals(tree)
        if (found := FLAG_OR_COMMAND.search(node.value)) and (path, node.value) != RECEIPT
    ]
    assert named == []
