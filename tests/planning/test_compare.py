import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import monitor
from monitor.endpoints.scenario import Scenario
from monitor.planning.compare import compare
from monitor.planning.endings import Endings
from monitor.planning.likelihood_ratio import regions_for, spending_of
from monitor.planning.simulate import Effort, simulate
from monitor.rules import rule_for
from monitor.rules.base.ruling import Recommendation
from monitor.sequential.walk import crossings
from monitor.spec import parse_spec
from tests.planning import designs
from tests.planning.designs import EXAMPLES, MEANS, RATES, SUBJECTS, spec
from tests.support import run

EXTERNAL = {"type": "external", "alternative": 0.4}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_compares_and_its_test_has_a_plan_within_alpha(path):
    plan = monitor.design(path)
    found = compare([path], [plan.hypothesis.null], effort=Effort(500), looks=4)
    assert [one.origin for one in found.designs[:: len(found.designs) - 1]] == [
        "spec",
        "fixed-sample",
    ]
    assert len(found.dominance) + len(found.undefined) == 1
    for pair in found.dominance:
        test = parse_spec(pair.spec)
        level = rule_for(test).plan(test).constants.type_one_error
        assert level == pytest.approx(pair.alpha_spent[-1], abs=1e-7)
        assert level <= plan.hypothesis.alpha / plan.hypothesis.sides + 1e-9


def test_the_fixed_test_has_the_textbook_size_and_the_stated_power(tmp_path):
    found = compare([spec(tmp_path, MEANS, SUBJECTS | {"power": 0.9})], [0, 0.4])
    per_arm = 2 * ((stats.norm.isf(0.025) + stats.norm.ppf(0.9)) / 0.4) ** 2
    null, design = found.designs[-1].effects
    assert found.fixed_information == 2 * math.ceil(per_arm)
    assert (null.power, design.power) == pytest.approx((0.025, 0.9), abs=0.002)
    assert found.dominance == []


def test_the_fixed_test_of_rates_allows_for_the_variance_under_the_null(tmp_path):
    """rpact's getSampleSizeRates(groups = 1, thetaH0 = 0.8, pi1 = 0.95, beta = 0.1) gives 50.3."""
    rate = designs.ONE_RATE | {"null": 0.8, "alternative": 0.95}
    found = compare([spec(tmp_path, rate, SUBJECTS | {"power": 0.9})], [0.9], effort=Effort(100))
    assert found.fixed_information == 51


def test_each_column_is_what_simulate_gives(tmp_path):
    paths = [
        spec(tmp_path, MEANS, design, name)
        for name, design in (("a", SUBJECTS), ("b", designs.GLR))
    ]
    effort = Effort(2000, seed=3)
    found = compare(paths, [0.3], effort=effort, looks=3)
    assert [one.name for one in found.designs[:2]] == ["a.toml", "b.toml"]
    for path, column in zip(paths, found.designs, strict=False):
        assert column.effects == simulate(path, [0.3], effort=effort).effects


@settings(max_examples=10)
@given(
    first=st.floats(0.2, 0.8),
    cap=st.integers(110, 750).map(lambda half: 2 * half),
    futility=st.sampled_from([None, {"z": 0.0}, {"z": 0.5, "binding": True}]),
    unit=st.sampled_from(["subjects", "fisher"]),
    looks=st.sampled_from([2, 5, 30]),
)
def test_the_test_is_never_behind_at_its_looks(tmp_path_factory, first, cap, futility, unit, looks):
    """Theorem 1, for designs with hundreds of sizes or a continuum of them."""
    design = designs.RESIZED | {"looks": [first, 1.0], "futility": futility, "information": unit}
    design["resize"] = design["resize"] | {"cap": cap}
    path = spec(tmp_path_factory.mktemp("spec"), EXTERNAL, design)
    (pair,) = compare([path], [-0.1, 0, 0.15], looks=looks).dominance
    harm, null, benefit = pair.effects
    assert len(pair.sizes) <= looks
    assert max(abs(null.least), abs(null.most)) < 1e-6
    assert min(harm.least, benefit.least) > -1e-5
    assert benefit.most > 1e-5


@pytest.mark.parametrize(
    "design", [designs.RESIZED, designs.GLR, designs.LI], ids=["weighted", "glr", "li"]
)
def test_the_written_spec_locks_runs_to_its_end_and_verifies(tmp_path, design):
    written = tmp_path / "test.toml"
    options = "--effect", 0.3, "--looks", 5, "--out", written, "--json"
    found = run("compare", spec(tmp_path, EXTERNAL, design), *options).json
    assert written.read_text(encoding="utf-8") == found["dominance"][0]["spec"]
    trial = monitor.lock(written, tmp_path / "test.trial")
    for planned in trial.status().design.looks:
        z = ((planned.efficacy_bound or 3) + (planned.futility_bound or 0)) / 2 + 0.01
        look = trial.look(z=z, information=round(planned.information))
        assert (look.efficacy_bound, look.futility_bound or 0) == pytest.approx(
            (planned.efficacy_bound, planned.futility_bound or 0), abs=1e-5
        )
    assert look.final
    assert trial.verify().ok


def _null_trials(rejected, trials=100_000):
    """Half end at 50 and half at 100, each with half of the rejections."""
    ends = np.where(np.arange(trials) < rejected, Recommendation.EFFICACY, Recommendation.FUTILITY)
    looks = 1 + np.arange(trials) % 2
    return Endings(recommendation=ends, information=50.0 * looks, looks=looks)


@pytest.mark.parametrize(("rejected", "level"), [(2600, 0.025), (2400, 0.025), (2000, 0.02)])
def test_monte_carlo_error_neither_exceeds_alpha_nor_wastes_it(rejected, level):
    null = _null_trials(rejected)
    above, below = crossings(regions_for(spending_of(null, null, 0.025, 10)), 0.0)
    assert above == pytest.approx([level / 2] * 2, abs=1e-8)
    assert below == pytest.approx([(1 - level) / 2] * 2, abs=1e-8)


def test_too_few_null_rejections_give_a_reason_and_no_test(tmp_path):
    path = spec(tmp_path, MEANS, designs.THREE_STAGES | {"alpha": 1e-6})
    found = compare([path], [0.4], effort=Effort(100))
    assert found.dominance == []
    assert "--trials" in found.undefined["spec.toml"]


def test_a_two_sided_design_is_matched_on_the_side_of_benefit(tmp_path):
    path = spec(tmp_path, MEANS, designs.RESIZED | {"sides": 2, "alpha": 0.05})
    (pair,) = compare([path], [0.3], looks=5).dominance
    assert pair.alpha_spent[-1] == pytest.approx(0.025, abs=1e-6)
    assert any("one-sided" in note for note in pair.notes)


@pytest.mark.parametrize(
    ("endpoint", "design", "key"),
    [
        (RATES, {}, "endpoint.type"),
        (MEANS | {"better": "lower", "alternative": -0.4}, {}, "endpoint.better"),
        (MEANS | {"null": -0.1}, {}, "endpoint.null"),
        (MEANS | {"arms": 1, "null": 0}, {}, "endpoint.arms"),
        (MEANS | {"sd": 2}, {}, "--sd"),
        (MEANS, {"information": "fisher"}, "design.information"),
        (MEANS, {"sides": 2}, "design.alpha"),
    ],
)
def test_specs_that_test_different_things_are_refused(tmp_path, endpoint, design, key):
    ran = run("compare", spec(tmp_path), spec(tmp_path, endpoint, SUBJECTS | design, "other"))
    assert (ran.status, ran.out) == (2, "")
    assert key in ran.err


def test_designs_planned_on_different_guesses_meet_the_same_truth(tmp_path):
    guesses = [MEANS | {"sd": 1}, MEANS | {"sd": 2, "alternative": 1}]
    paths = [spec(tmp_path, guess, name=f"guess{n}") for n, guess in enumerate(guesses)]
    one, other, _ = compare(paths, scenario=Scenario(sd=1.5)).designs
    assert one.effects == other.effects


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--out new.toml", "do not depend"),
        ("--looks 101", "--looks"),
        ("--model subjects", "simulate"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(tmp_path, monkeypatch, options, says):
    monkeypatch.chdir(tmp_path)
    ran = run("compare", spec(tmp_path), *options.split())
    assert (ran.status, [path.name for path in tmp_path.iterdir()]) == (2, ["spec.toml"])
    assert says in ran.err


def test_the_command_shows_every_design_and_draws_them(tmp_path):
    paths = spec(tmp_path, name="plain"), spec(tmp_path, MEANS, designs.RESIZED, "resized")
    ran = run("compare", *paths, "--effect", 0.3, "--looks", 4, "--plot", tmp_path / "both.PNG")
    assert "Effect A B B-LR Fixed" in " ".join(ran.out.split())
    assert "B-LR's lead over B" in ran.out
    assert (tmp_path / "both.PNG").read_bytes().startswith(b"\x89PNG")
