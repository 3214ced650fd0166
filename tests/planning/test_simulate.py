import math
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import monitor
from monitor.endpoints.scenario import Scenario
from monitor.planning.endings import Endings, performance
from monitor.planning.simulate import Effort, simulate
from monitor.spec import read_spec
from tests.planning import designs
from tests.planning.designs import EXAMPLES, MEANS, RATES, SUBJECTS, SURVIVAL, spec
from tests.support import CGD_SPEC, run

ENDS = ("efficacy", "futility", "harm", "not_significant")
NORMAL = Scenario(model="normal")
ONE_LOOK = SUBJECTS | {"looks": [1.0]}


def at(path, effect, trials=None, **truth):
    return simulate(path, [effect], Scenario(**truth), Effort(trials)).effects[0]


def assert_alike(exact, drawn, trials):
    for look, seen in zip(exact.looks, drawn.looks, strict=False):
        for end in ENDS:
            chance = getattr(look, end)
            error = math.sqrt(abs(chance * (1 - chance)) / trials)
            assert getattr(seen, end) == pytest.approx(chance, abs=4 * error + 2 / trials)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_keeps_its_alpha_and_has_its_planned_power(path):
    plan = monitor.design(path)
    effects = [plan.hypothesis.null, *([] if plan.design_effect is None else [plan.design_effect])]
    null, *planned = simulate(path, effects, effort=Effort(5000)).effects
    for found in (null, *planned):
        assert sum(getattr(look, end) for look in found.looks for end in ENDS) == pytest.approx(1)
    alpha = plan.hypothesis.alpha
    assert null.power + null.harm <= alpha + 4 * math.sqrt(alpha / 5000)
    if planned and plan.power is not None:
        # Four errors, and room for the plans that count binomial outcomes exactly.
        assert planned[0].power == pytest.approx(plan.power, abs=4 * planned[0].power_se + 0.015)


@pytest.mark.parametrize(
    "design",
    [
        {"futility": {"z": 0.3}, "looks": [0.3, 0.6, 1.0]},
        {"sides": 2, "alpha": 0.2, "futility": {"z": -0.5}, "efficacy": {"spending": "pocock"}},
        {
            "method": "lai-shih",
            "efficacy": None,
            "sides": 2,
            "alpha": 0.1,
            "power": 0.8,
            "epsilon_futility": 0.5,
            "looks": [0.4, 0.8, 1.0],
        },
        designs.RESIZED,
        designs.RESIZED | {"sides": 2, "alpha": 0.1},
        designs.RESIZED | {"information": "fisher"},
        designs.LI,
    ],
    ids=["futility", "harm", "wedge", "resized", "resized harm", "any size", "li"],
)
@pytest.mark.parametrize("effect", [-0.1, 0.2])
def test_integration_agrees_with_the_live_rule(tmp_path, design, effect):
    path = spec(tmp_path, MEANS, SUBJECTS | design)
    exact, drawn = simulate(path, [effect], NORMAL), at(path, effect, 50_000, model="normal")
    assert (exact.computed_by, exact.trials, exact.seed) == ("integration", None, None)
    assert_alike(exact.effects[0], drawn, 50_000)
    assert drawn.size.mean == pytest.approx(exact.effects[0].size.mean, abs=4 * drawn.size.se)


def test_two_look_quadrature_keeps_the_exact_level_of_a_weighted_test(tmp_path):
    assert at(spec(tmp_path, MEANS, designs.RESIZED), 0, model="normal").power == pytest.approx(
        0.025, abs=1e-7
    )


def test_two_looks_match_a_bivariate_normal():
    first, last = (look.efficacy_bound for look in monitor.design(CGD_SPEC).looks)
    means = -math.log(0.5) * np.sqrt([22 / 4, 44 / 4])
    law = stats.multivariate_normal(means, [[1, 0.5**0.5], [0.5**0.5, 1]])
    found, early = at(CGD_SPEC, 0.5, model="normal"), stats.norm.sf(first - means[0])
    assert found.power == pytest.approx(1 - law.cdf([first, last]), abs=2e-5)
    assert found.size.mean == pytest.approx(44 - 22 * early)
    assert found.stages.mean == pytest.approx(2 - early)
    assert found.size.percentiles == {"10": 44, "25": 44, "50": 44, "75": 44, "90": 44}


def test_mirroring_better_mirrors_the_results(tmp_path):
    lower = MEANS | {"better": "lower", "alternative": -0.4}
    one, other = (
        simulate(spec(tmp_path, e, designs.LI), (), NORMAL).effects for e in (MEANS, lower)
    )
    assert [(a.effect, a.power) for a in one] == [(-a.effect, a.power) for a in other]


@pytest.mark.parametrize(
    ("endpoint", "design"), [(MEANS, SUBJECTS), (RATES, SUBJECTS), (SURVIVAL, designs.EVENTS)]
)
def test_the_default_is_the_endpoints_own_model(tmp_path, endpoint, design):
    found = simulate(spec(tmp_path, endpoint, design), effort=Effort(100))
    assert (found.model, found.warnings, found.effects[0].duration) == ("endpoint", [], None)


@pytest.mark.parametrize(
    ("endpoint", "design", "effects", "says"),
    [
        (MEANS | {"sd": None}, SUBJECTS | {"information": "fisher"}, [], "endpoint.sd"),
        (RATES, SUBJECTS | {"information": "fisher"}, [], "Fisher information"),
        (SURVIVAL, designs.EVENTS | {"max_information": 10**5}, [0.99], "slow to draw"),
        (SURVIVAL, designs.EVENTS, [0.001], "hazard ratios from"),
        (SURVIVAL | {"alternative": 0.05}, designs.EVENTS, [], "hazard ratios from"),
    ],
)
def test_the_normal_model_stands_in_and_says_why(tmp_path, endpoint, design, effects, says):
    found = simulate(spec(tmp_path, endpoint, design), effects)
    assert found.model == "normal"
    assert any(says in warning for warning in found.warnings)


def test_strata_cost_a_small_trial_the_degrees_of_freedom_of_its_t_test(tmp_path):
    data = {"subject": "id", "arm": "arm", "control": "a", "treatment": "b", "outcome": "y"}
    design = ONE_LOOK | {"max_information": 24}
    path = spec(tmp_path, MEANS, design, data=data | {"strata": ["site"]})
    assert "4 strata" in simulate(path, [0]).assumptions
    one, many = (at(path, 1.2, 20_000, strata=count, explained=0.5) for count in (1, 12))
    power = stats.nct.sf(stats.t.isf(0.025, 22), 22, 1.2 * math.sqrt(6))
    assert one.power == pytest.approx(power, abs=4 * one.power_se)
    assert many.power < power - 0.05
    null = at(path, 0, 40_000, strata=12, explained=0.5)
    assert null.power == pytest.approx(0.025, abs=4 * null.power_se)
    assert run("simulate", path, "--model", "normal", "--strata", 3).status == 2


def test_simon_gets_binomial_counts_without_being_asked(tmp_path):
    """Simon's design for 0.1 against 0.3 stops at 1/10 and rejects above 5/29."""
    found = simulate(spec(tmp_path, designs.ONE_RATE, designs.SIMON), [0.3])
    power = sum(stats.binom.pmf(x, 10, 0.3) * stats.binom.sf(5 - x, 19, 0.3) for x in range(2, 11))
    assert found.model == "endpoint"
    assert found.effects[0].power == pytest.approx(power, abs=4 * found.effects[0].power_se)


def test_a_true_sd_off_plan_gives_the_power_of_the_t_test(tmp_path):
    found = at(spec(tmp_path, MEANS, ONE_LOOK | {"max_information": 16}), 2, model="endpoint", sd=2)
    power = stats.nct.sf(stats.t.isf(0.025, 14), 14, 2)
    assert found.power == pytest.approx(power, abs=4 * found.power_se)


def test_a_wrong_known_sd_shows_its_inflated_type_one_error(tmp_path):
    found = at(spec(tmp_path, MEANS | {"variance": "known"}, ONE_LOOK), 0, sd=2)
    assert found.power == pytest.approx(stats.norm.sf(1.96 / 2), abs=4 * found.power_se)


def test_an_internal_pilot_grows_with_the_true_variance(tmp_path):
    path = spec(tmp_path, MEANS, designs.STEIN)
    planned, wider = (at(path, 0.4, 20_000, sd=sd) for sd in (1, 2))
    assert wider.size.mean / planned.size.mean == pytest.approx(4, rel=0.02)
    assert wider.power > 0.89


def test_a_control_rate_off_plan_changes_power(tmp_path):
    found = at(spec(tmp_path, RATES, ONE_LOOK), 0.15, model="normal", control=0.1)
    se = math.sqrt((0.1 * 0.9 + 0.25 * 0.75) / 100)
    bound = stats.norm.isf(0.025) * math.sqrt(2 * 0.175 * 0.825 / 100)  # at the pooled rate
    assert found.power == pytest.approx(stats.norm.cdf((0.15 - bound) / se))


def test_default_effects_hold_the_null_and_the_design_and_no_impossible_rate(tmp_path):
    found = simulate(spec(tmp_path, RATES | {"control_rate": 0.05, "alternative": 0.6}))
    assert [row.effect for row in found.effects] == [0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9]


def test_monte_carlo_errors_match_the_scatter_between_seeds(tmp_path):
    path = spec(tmp_path, MEANS, designs.THREE_STAGES | {"information": "fisher"})
    runs = [simulate(path, [0.2], effort=Effort(1000, seed)).effects[0] for seed in range(80)]
    for value, error in (
        (lambda r: r.power, lambda r: r.power_se),
        (lambda r: r.size.mean, lambda r: r.size.se),
        (lambda r: r.size.percentiles["75"], lambda r: r.size.percentiles_se["75"]),
    ):
        reported = np.mean([error(found) for found in runs])
        assert np.std([value(found) for found in runs]) == pytest.approx(reported, rel=0.25)


def test_neither_workers_nor_other_effects_change_a_figure(tmp_path):
    path = spec(tmp_path, MEANS, designs.THREE_STAGES)
    alone = simulate(path, [0.3], effort=Effort(60_000, seed=7))
    shared = simulate(path, [0.0, 0.3], effort=Effort(60_000, seed=7, workers=2))
    assert shared.effects[1:] == alone.effects
    assert simulate(path, [0.3], effort=Effort(60_000, seed=8)).effects != alone.effects


@given(st.lists(st.tuples(st.integers(2, 5), st.integers(1, 9), st.integers(1, 4)), min_size=1))
def test_a_weight_counts_as_so_many_trials(rows):
    end, size, copies = np.array(rows).T
    columns = {"recommendation": end, "information": size * 10.0, "looks": 1 + size // 3}
    weighted = performance(0, Endings(**columns, weight=copies / copies.sum()))
    drawn = performance(0, Endings(**{k: np.repeat(v, copies) for k, v in columns.items()}))
    sizes = np.repeat(size * 10.0, copies)
    assert weighted.power == pytest.approx(drawn.power)
    assert weighted.size.mean == pytest.approx(sizes.mean())
    assert weighted.size.percentiles == drawn.size.percentiles
    assert drawn.size.percentiles["50"] == np.quantile(sizes, 0.5, method="inverted_cdf")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_with_subjects_runs_at_subject_level(path):
    checked, _ = read_spec(path)
    kind = checked.endpoint.type
    truth = {"subjects": 3000, "accrual_rate": 50, "dropout": 0.01}
    if kind == "external" or getattr(checked.design, "calibration", None) == "monte-carlo":
        pytest.skip("it has no subjects, or each of its looks is a simulation")
    truth |= {"control": 12} if kind == "survival" else {"outcome_delay": 1}
    found = at(path, checked.null, 100, **truth)
    assert found.power < 0.2
    assert found.size.mean < found.subjects.mean <= 3000
    entered = 50 * found.duration.mean
    assert found.subjects.mean == pytest.approx(entered, abs=4 * math.sqrt(entered / 100))


def test_subjects_who_drop_out_or_wait_are_counted_in_enrolment_and_duration(tmp_path):
    """200 outcomes take 250 entries, which take 25 units of time. Then 3 more pass."""
    path = spec(tmp_path, MEANS, ONE_LOOK, accrual={"subjects": 400})
    found = at(path, 0.4, 2000, accrual_rate=10, dropout=0.2, outcome_delay=3)
    assert found.duration.mean == pytest.approx(40 * 250 / 401 + 3, abs=4 * found.duration.se)
    assert found.subjects.mean == pytest.approx(280, abs=4 * found.subjects.se)
    assert (found.size.mean, found.short) == (200, 0)


def test_slow_events_cost_time_by_information_and_power_by_calendar(tmp_path):
    """Slud, section 1.2.1."""
    path = spec(tmp_path, SURVIVAL, designs.EVENTS | {"looks": [1.0]}, accrual={"subjects": 200})
    planned, slow = (at(path, 0.6, 2000, accrual_rate=20, control=m) for m in (12, 24))
    dated = at(path, 0.6, 2000, accrual_rate=20, control=24, look_times=(planned.duration.mean,))
    assert slow.power == pytest.approx(planned.power, abs=0.04)
    assert slow.duration.mean > 1.5 * planned.duration.mean
    schoenfeld = stats.norm.cdf(-math.log(0.6) * math.sqrt(dated.size.mean / 4) - 1.96)
    assert dated.power == pytest.approx(schoenfeld, abs=0.04)
    assert dated.power < planned.power - 0.1


def test_an_effect_delayed_beyond_the_trial_is_no_effect():
    found = at(CGD_SPEC, 0.2, 4000, accrual_rate=18, control=12, effect_delay=100)
    assert found.power == pytest.approx(0.025, abs=0.01)


def test_running_out_of_subjects_is_said(tmp_path):
    truth = Scenario(subjects=150, accrual_rate=10)
    found = simulate(spec(tmp_path, RATES, ONE_LOOK), [0.1], truth, Effort(200))
    assert (found.effects[0].short, found.effects[0].size.mean) == (1, 150)
    assert "ran out" in found.warnings[0]


def test_accrual_dates_give_a_monthly_rate(tmp_path):
    accrual = {"subjects": 200, "start": "2020-01-01", "end": "2022-01-01"}
    found = at(spec(tmp_path, MEANS, ONE_LOOK, accrual=accrual), 0, 500, model="subjects")
    assert found.duration.mean == pytest.approx(24, abs=0.2)


def test_stopping_accrual_is_counted_by_look(tmp_path):
    path = spec(tmp_path, SURVIVAL, designs.ACCRUAL)
    first, found = monitor.design(path).looks[0], at(path, 0.6, 30_000)
    law = stats.norm(-math.log(0.6) * math.sqrt(math.ceil(first.information) / 4))
    chance = law.cdf(first.efficacy_bound) - law.cdf(first.accrual_bound)
    assert chance > 0.01
    assert found.looks[0].stop_accrual == pytest.approx(chance, abs=4 * found.looks[0].se)


WEIGHTED = SURVIVAL | {"alternative": None, "weights": {"rho": 1}}
FISHER = {"information": "fisher", "max_information": 30}
TIMED = "--subjects 300 --accrual-rate 10 --trials 100"


@pytest.mark.parametrize(
    ("endpoint", "design", "options", "says"),
    [
        (MEANS, SUBJECTS, "--effect nan", "finite"),
        (MEANS, SUBJECTS, "--effect 1e300", "Check its units"),
        (MEANS, SUBJECTS, "--trials 0", "--trials"),
        (MEANS, SUBJECTS, "--seed -1", "--seed"),
        (MEANS, SUBJECTS, "--workers 0", "--workers"),
        (MEANS, SUBJECTS, "--sd 0", "--sd"),
        (MEANS, SUBJECTS, "--sd nan", "--sd"),
        (MEANS, SUBJECTS, "--control 1", "--control"),
        (MEANS, SUBJECTS, "--model norml", "Did you mean 'normal'"),
        (MEANS, SUBJECTS, "--model normal --dropout 0.1", "--model subjects"),
        (MEANS, SUBJECTS, "--dropout 0.1", "--subjects"),
        (MEANS, SUBJECTS, "--subjects 100", "--accrual-rate"),
        (MEANS, SUBJECTS, "--subjects 0 --accrual-rate 1", "subjects must be"),
        (MEANS, SUBJECTS, "--subjects 10000000 --accrual-rate 1", "at most 1,000"),
        (MEANS, SUBJECTS, f"{TIMED} --look-at 5 --look-at 2", "increase"),
        (MEANS, SUBJECTS, f"{TIMED} --look-at 1 --outcome-delay 2", "no data"),
        (MEANS, designs.GLR, f"{TIMED} --look-at 2 --look-at 30", "short of its target"),
        (MEANS, SUBJECTS, "--plot power.jpg", ".svg or .png"),
        (MEANS, SUBJECTS, "--plot nowhere/power.svg", "folder"),
        (MEANS | {"sd": None}, SUBJECTS, "", "--sd"),
        (MEANS, designs.STEIN, "--model normal", "--model endpoint"),
        (RATES, SUBJECTS, "--effect 15", "Write 10% as 0.1"),
        (RATES | {"control_rate": None}, SUBJECTS, "", "--control"),
        (SURVIVAL, designs.EVENTS, "--effect 0", "above 0"),
        (WEIGHTED, FISHER, "--model endpoint", "calendar"),
        (MEANS, SUBJECTS, "--strata 4", "data.strata"),
        (MEANS, SUBJECTS, "--explained 0.2", "data.covariates"),
        (MEANS, SUBJECTS, "--explained 20", "from 0 to 0.9"),
        (SURVIVAL, designs.EVENTS, TIMED, "median"),
        ({}, {}, TIMED, "external"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(tmp_path, endpoint, design, options, says):
    ran = run("simulate", spec(tmp_path, endpoint, design), *options.split())
    assert (ran.status, ran.out) == (2, "")
    assert says in ran.err


def test_the_command_says_how_it_computed_and_fits_80_columns(tmp_path):
    path = spec(tmp_path, MEANS | {"alternative": 0.00123, "sd": 0.003}, designs.THREE_STAGES)
    ran = run("simulate", path, "--trials", 1000, "--seed", 5)
    assert "1,000 trials an effect, seed 5" in " ".join(ran.out.split())
    assert max(len(line) for line in ran.out.splitlines() if line.startswith("─")) <= 80
    assert ran.err == ""  # no progress bar without a terminal
    assert "integration" in run("simulate", CGD_SPEC, "--model", "normal").out


def test_a_plot_keeps_text_as_text_and_overwrites_nothing(tmp_path):
    path, plot = spec(tmp_path, trial={"id": "<script>&"}), tmp_path / "power.svg"
    assert run("simulate", path, "--plot", plot, "--json").json["trial"] == "<script>&"
    drawn = plot.read_bytes()
    assert "<script>&: spending" in "".join(ET.fromstring(drawn).itertext())
    assert run("simulate", CGD_SPEC, "--plot", plot).status == 2
    assert plot.read_bytes() == drawn
