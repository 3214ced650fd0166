"""The matrix leaves out no pair, and a slice of it passes."""

import tomllib
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

from monitor.endpoints.analysis import analyse
from monitor.planning import level
from monitor.spec.designs import methods
from monitor.spec.endpoint import endpoint_model, endpoint_types
from monitor.validation.matrix import cells, measures
from monitor.validation.matrix.cells import CELLS, Cell
from monitor.validation.references import matrix

ALL = [cell for some in CELLS.values() for cell in some]
TYPES = [name for name in endpoint_types() if endpoint_model(name).reads_files]
ADJUSTMENTS = cells.STRATA, cells.COVARIATES
CONDITIONS = *ADJUSTMENTS, cells.UNEQUAL, cells.MARGIN, cells.HALF, cells.TWICE, cells.OFF
# What a spec refuses, or has no meaning. One arm's rate has no nuisance parameter.
CANNOT_MEET = [
    (cells.HALF, cells.TWICE),
    ("binary", cells.COVARIATES),
    ("internal-pilot", "survival"),
    *(("thall", other) for other in ("continuous", "survival", cells.COVARIATES)),
    *(("simon", other) for other in ("continuous", "survival", *CONDITIONS[:-1])),
]


def test_every_pair_that_can_meet_does():
    met = {
        frozenset(pair)
        for method, some in CELLS.items()
        for cell in some
        for pair in combinations((method, cell.endpoint, *(cell.conditions or ["plain"])), 2)
    }
    wanted = [
        *((method, other) for method in methods() for other in (*TYPES, "plain", *CONDITIONS)),
        *((name, other) for name in TYPES for other in ("plain", *CONDITIONS)),
        *combinations(CONDITIONS, 2),
    ]
    assert {pair for pair in wanted if frozenset(pair) not in met} == set(CANNOT_MEET)


def test_only_an_inexact_cell_is_pinned_and_design_prints_its_error(monkeypatch):
    text = Path(matrix.__file__).with_suffix(".toml").read_text("utf-8")
    entries = (entry for group in tomllib.loads(text).values() for entry in group)
    inexact = [cell for cell in ALL if cell.is_inexact]
    pinned = {name for entry in entries for name in entry["pinned"]}
    assert pinned == {f"{cell.name}: type I error" for cell in inexact}
    monkeypatch.setattr(level, "_SUBJECTS", 1)
    monkeypatch.setattr(level, "_TRIALS", 200)
    for cell in inexact:
        assert level.described(cell.plan()).simulated_type_one_error is not None, cell.name


def test_every_method_has_a_group_and_every_cell_its_own_seed():
    assert [group.__name__.replace("_", "-") for group in matrix.FULL] == sorted(methods())
    assert len({cell.name for cell in ALL}) == len(ALL)


@pytest.mark.parametrize("method", CELLS)
def test_a_first_look_has_50_subjects_or_25_events_in_each_arm(method):
    for cell in CELLS[method]:
        plan = cell.plan()
        first = plan.looks[0].information * (0.8 if cells.OFF in cell.conditions else 1)
        smaller = first * (1 - plan.scale.treated_share or 1)
        least = 25 if cell.endpoint == "survival" else 50
        assert plan.comparison.design.method == method
        assert least <= smaller <= 3 * least, cell.name


@pytest.mark.parametrize(
    "cell",
    [
        Cell("glr", "continuous", ADJUSTMENTS),
        Cell("lai-shih", "binary", (cells.STRATA, cells.MARGIN)),
        Cell("weighted", "survival", (cells.STRATA, cells.HALF, cells.OFF)),
        Cell("blinded", "continuous", (*ADJUSTMENTS, cells.HALF)),
    ],
    ids=lambda cell: cell.name,
)
def test_a_slice_passes(cell):
    checks, _ = measures.measured(cell, fraction=0.1)
    assert [check for check in checks if check.status != "pass"] == []


def test_a_cell_fails_if_the_live_statistic_is_not_the_one_simulated(monkeypatch):
    def unstratified(comparison, subjects):
        return analyse(comparison, replace(subjects, stratum=0 * subjects.stratum))

    monkeypatch.setattr(measures, "analyse", unstratified)
    checks, _ = measures.measured(Cell("spending", "continuous", (cells.STRATA, cells.OFF)), 0.02)
    assert any("arrays less rows" in check.name for check in checks if check.status == "fail")
