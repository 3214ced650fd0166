"""A type of endpoint is one package: the toy one beside this file needs no other change."""

import ast
import math
import shutil
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest
from pypdf import PdfReader
from pytest import approx

import monitor.endpoints
from monitor import Refusal
from monitor.endpoints.analysis import from_groups
from monitor.spec.endpoint import endpoint_types, type_module
from monitor.spec.parsing import build_spec
from monitor.spec.schema import json_schema
from tests.support import ARMS, ROOT, run, tables, write_spec

TOY = {
    "endpoint": {"type": "toy-count", "better": "lower", "alternative": 0.75, "control_mean": 2},
    "data": ARMS | {"outcome": "y", "entry": "entered"},
    "design": {"information": "subjects", "max_information": None, "power": 0.9},
}


@pytest.fixture
def spec(tmp_path, monkeypatch):
    """A spec of the toy type, whose package is added from a temporary folder."""
    shutil.copytree(Path(__file__).with_name("toy_count"), tmp_path / "types" / "toy_count")
    homes = [*monitor.endpoints.__path__, str(tmp_path / "types")]
    monkeypatch.setattr(monitor.endpoints, "__path__", homes)
    endpoint_types.cache_clear()
    yield write_spec(tmp_path / "toy.toml", **TOY)
    endpoint_types.cache_clear()
    type_module.cache_clear()
    for name in [name for name in sys.modules if name.startswith("monitor.endpoints.toy_count")]:
        del sys.modules[name]


def counts_file(path, last=1):
    """60 subjects in each arm, with 120 events on control and 89 + `last` on treatment."""
    rows = [("C", y) for y in [1, 3] * 30] + [("T", y) for y in [2, 1] * 29 + [2, last]]
    start = date(2020, 1, 1)
    lines = [f"{n},{arm},{y},{start + timedelta(n % 60)}" for n, (arm, y) in enumerate(rows)]
    path.write_text("\n".join(["id,arm,y,entered", *lines]), encoding="utf-8")
    return path


def test_a_new_type_goes_from_design_to_report(spec, tmp_path):
    design = run("design", spec, "--json").json
    # The fixed size is (1.96 + 1.2816)^2 (2 / 2 + 2 / 1.5) / log(0.75)^2 = 296.2, before inflation.
    assert design["max_information"] == 2 * math.ceil(296.25 * design["inflation_factor"] / 2)

    trial, data = tmp_path / "toy.trial", counts_file(tmp_path / "counts.csv")
    assert run("lock", spec, trial).status == 0
    check = run("check", trial, data, "--json").json
    assert (check["information"], check["forecast"]["status"]) == (120, "expected")
    assert "a negative count" in run("check", trial, counts_file(tmp_path / "bad.csv", -1)).err

    look = run("look", trial, data, "--json").json
    assert look["z"] == approx(math.log(120 / 90) / math.sqrt(1 / 120 + 1 / 90))
    assert look["estimate"] == approx(0.75)
    assert run("verify", trial, "--json").json["ok"]

    assert run("report", trial, "--closed", "--out", tmp_path / "closed.pdf").status == 0
    pages = PdfReader(tmp_path / "closed.pdf").pages
    text = " ".join(word for page in pages for word in page.extract_text().split())
    assert "ratio of mean counts" in text
    assert "the Wald test of Poisson means" in text


@pytest.mark.parametrize("model", ["--model endpoint", "--subjects 400 --accrual-rate 20"])
def test_a_new_type_is_simulated_by_its_own_sampler(spec, model):
    words = f"--effect 1 --effect 0.75 --trials 4000 --json {model}".split()
    found = run("simulate", spec, *words).json
    assert found["assumptions"].startswith("Poisson counts")
    for at, planned in zip(found["effects"], (0.025, 0.9), strict=True):
        assert at["power"] == approx(planned, abs=3 * at["power_se"])


def test_a_new_type_brings_its_own_keys_and_checks(spec):
    keys = json_schema()["$defs"]["Endpoint"]["properties"]
    assert "control_mean" in keys and "toy-count" in keys["type"]["enum"]
    with pytest.raises(Refusal, match=r"data\.strata does not apply to a count"):
        build_spec(tables(**TOY | {"data": TOY["data"] | {"strata": ["site"]}}))
    with pytest.raises(Refusal, match="unknown key 'control_mean'"):
        build_spec(tables(endpoint={"control_mean": 2}))


def test_no_type_falls_through_to_another():
    with pytest.raises(Refusal, match=r"unknown type 'continous'\. Did you mean 'continuous'"):
        build_spec(tables(endpoint={"type": "continous"}))
    with pytest.raises(Refusal, match="type external has no test"):
        from_groups(build_spec(tables()), ())


def test_only_a_design_s_spec_compares_the_type_with_a_name():
    def branches(path):
        return any(
            isinstance(node, ast.Compare) and ast.unparse(node.left).endswith("endpoint.type")
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        )

    found = {path.parent for path in (ROOT / "monitor").rglob("*.py") if branches(path)}
    assert found == {ROOT / "monitor" / "spec" / "designs"}
