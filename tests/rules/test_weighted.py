import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.reported import reported
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError, Undefined
from monitor.rules.base.ruling import Recommendation
from monitor.rules.spending import RULE as SPENDING
from monitor.rules.weighted import RULE
from monitor.sequential.backward_images import Segment, upper_tail
from monitor.sequential.quadrature import panels
from monitor.sequential.walk import Region
from monitor.validation import trials
from monitor.validation.references.weighted import BY_POWER, BY_STAGE, plan_of
from monitor.validation.trials import EXTERNAL, RATES, followed
from monitor.wording.methods import explain

HALVES = {"information": "fisher", "max_information": 100, "looks": [0.5, 1]}


def staged(plan, *stages, final=False):
    """The looks of a trial whose stages have these Zs and sizes."""
    score, size, seen = 0.0, 0.0, []
    for z, more in stages:
        score, size = score + z * math.sqrt(more), size + more
        statistic = Statistic.normal(score / math.sqrt(size), size, size)
        seen.append(Observation(statistic=statistic, final=final and len(seen) + 1 == len(stages)))
    return followed(plan, seen)


def next_size(resize, z, alternative=0.3):
    plan = plan_of(EXTERNAL | {"alternative": alternative}, **HALVES, resize=resize)
    (look,) = staged(plan, (z, 50))
    return look.ruling.next_information, " ".join(explain(look))


def test_a_large_stage_keeps_its_planned_weight():
    # Tsiatis and Mehta, equation 1: T = S1 + sqrt(25 / 100) (S2 - S1).
    plan = plan_of(EXTERNAL, **HALVES | {"max_information": 50})
    seen = [Observation(statistic=Statistic.normal(z, n, n)) for z, n in ((1.5, 25), (2.2, 125))]
    expected = (7.5 + 0.5 * (2.2 * math.sqrt(125) - 7.5)) / math.sqrt(50)
    assert followed(plan, seen)[-1].ruling.z == pytest.approx(expected)


def test_revised_outcomes_do_not_change_an_earlier_stage():
    plan = plan_of(RATES, max_information=200, looks=[0.5, 1])

    def rates(n, control, treated):
        return from_groups(
            plan.comparison, (Group.of_events(n, control), Group.of_events(n, treated))
        )

    first, stage = rates(50, 20, 27), rates(150, 62, 79)
    revised = Observation(statistic=rates(200, 70, 120), stage=stage)
    last = followed(plan, [Observation(statistic=first, stage=first), revised])[-1]
    assert last.ruling.z == pytest.approx((first.z + stage.z) / math.sqrt(2))


def test_disagreement_with_the_unweighted_z_is_flagged():
    plan = plan_of(EXTERNAL, **HALVES)
    last = staged(plan, (2.9, 50), (0.1, 900))[-1]
    assert last.ruling.recommendation == Recommendation.EFFICACY
    assert any("different sides of a bound" in str(said) for said in RULE.warnings(last))
    assert RULE.warnings(staged(plan, (2.0, 50), (2.0, 50))[-1]) == []


def test_the_new_size_has_the_target_conditional_power():
    plan = plan_of(EXTERNAL, **HALVES, resize=BY_POWER)
    (look,) = staged(plan, (1.4, 50))
    assert RULE.conditional_power(look, np.array([1.4 / 50**0.5])) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("resize", "z", "size", "words"),
    [
        (BY_POWER, 0.5, 480, "cap of 480"),
        (BY_POWER, -1.0, 480, "No size gives"),
        (BY_POWER, 2.8, 100, "floor of 100"),
        (BY_POWER | {"step": 75}, 1.4, 300, "rounded up to 300"),
        (BY_POWER | {"rule": "promising-zone", "zone": [0.36, 0.9]}, 0.5, 100, "outside"),
        # Bartroff and Lai's (3.2): half the design effect, of either sign, takes four times n.
        ({"rule": "ratio", "cap": 480}, 0.15 * 50**0.5, 400, "0.500 times"),
        ({"rule": "ratio", "cap": 480}, -0.15 * 50**0.5, 400, "-0.500 times"),
        ({"rule": "ratio", "cap": 480}, 0.29 * 50**0.5, 100, "stays as it is"),
        ({"rule": "ratio", "cap": 480, "floor": 60}, 0.375 * 50**0.5, 64, "1.250 times"),
        ({"rule": "ratio", "cap": 480}, 0.0, 480, "no size is enough"),
    ],
)
def test_the_size_and_its_explanation_agree(resize, z, size, words):
    found, explanation = next_size(resize, z)
    assert found == pytest.approx(size)
    assert words in explanation


def test_a_look_that_does_not_resize_keeps_the_last_total():
    plan = plan_of(EXTERNAL, information="fisher", resize=BY_POWER | {"looks": [1]})
    first, second = staged(plan, (0.1, 40), (2.0, 210))
    assert (first.ruling.next_information, second.ruling.next_information) == (260, 480)


def test_an_overrun_leaves_room_for_the_next_stage():
    (look,) = staged(plan_of(EXTERNAL, **HALVES), (1.0, 130))
    assert look.ruling.next_information == 135
    assert "too little" in " ".join(explain(look))


def test_an_early_final_look_does_not_borrow_alpha():
    (look,) = staged(plan_of(EXTERNAL, **HALVES), (2.5, 50), final=True)
    assert look.ruling.recommendation == Recommendation.NOT_SIGNIFICANT
    assert "not spent" in str(RULE.warnings(look)[0])
    with pytest.raises(Undefined, match="short of its bound"):
        RULE.adjusted(look)


def test_a_stage_without_information_is_refused():
    seen = [Observation(statistic=Statistic.normal(1.0, n, n)) for n in (50, 49)]
    with pytest.raises(Refusal, match="has not grown"):
        followed(plan_of(EXTERNAL, **HALVES), seen)


@pytest.mark.parametrize("se", [0.01, 0.1, 10.0])
def test_a_z_then_an_estimate_does_not_count_the_first_stage_twice(se):
    # At the planned sizes the weighted Z is the ordinary one, whatever the outcome's unit.
    plan = plan_of(EXTERNAL, max_information=200, looks=[0.5, 1])
    given = {"z": 1.5, "information": 100}, {"estimate": 1.5 * se, "se": se, "information": 200}
    last = followed(plan, [Observation(statistic=reported(plan.comparison, **g)) for g in given])[
        -1
    ]
    assert last.ruling.z == pytest.approx(1.5)
    bound = last.ruling.bounds.efficacy
    assert RULE.repeated_interval(last) == pytest.approx(((1.5 - bound) * se, (1.5 + bound) * se))


def test_only_an_overruled_stop_that_binds_has_no_adjusted_estimate():
    def last(binding):
        plan = plan_of(EXTERNAL, **HALVES, futility={"z": 0, "binding": binding})
        return staged(plan, (-2.0, 50), (-2.0, 50))[-1]

    assert RULE.adjusted(last(False)).median == pytest.approx(-2 / 50**0.5, abs=1e-4)
    with pytest.raises(Undefined, match="overruled"):
        RULE.adjusted(last(True))


def test_a_z_without_a_scale_is_resized_by_the_planned_drift():
    plan = plan_of(RATES | {"alternative": 0.2}, power=0.9, resize={"rule": "ratio", "cap": 600})
    z = 0.5 * plan.drift / math.sqrt(3)
    (look,) = followed(
        plan, [Observation(statistic=reported(plan.comparison, z=z, information=40))]
    )
    assert look.ruling.terms.total_information == pytest.approx(480)


@pytest.mark.parametrize(
    ("resize", "words"),
    [
        (BY_POWER | {"cap": 100}, "below the floor"),
        (BY_POWER | {"cap": 481}, "multiple of 2"),
        (BY_POWER | {"looks": [3]}, "before the last"),
        (BY_POWER | {"cap": [200]}, "one for each"),
        (BY_POWER | {"zone": [0.3, 0.8]}, "does not apply"),
        (BY_POWER | {"rule": "promising-zone"}, "two rising chances"),
        ({"rule": "conditional-power", "cap": 480}, "resize.power is missing"),
        ({"rule": "ratio", "cap": 480}, "needs a design effect"),
    ],
)
def test_a_rule_that_cannot_work_is_refused_at_design(resize, words):
    with pytest.raises(SpecError, match=words):
        plan_of(EXTERNAL, resize=resize)


def test_only_the_size_rule_can_be_amended():
    plan = plan_of(EXTERNAL, resize=BY_POWER)
    history = [staged(plan, (1.0, 40))[0].ruling]
    assert (
        RULE.amend(plan_of(EXTERNAL, resize=BY_STAGE).comparison, plan, history).looks == plan.looks
    )
    with pytest.raises(Refusal, match=r"design\.looks"):
        RULE.amend(plan_of(EXTERNAL, looks=[0.5, 1], resize=BY_POWER).comparison, plan, history)


def test_without_resizing_inference_is_the_group_sequential_one():
    design = {"information": "fisher", "futility": {"z": -0.5, "binding": True}}
    path = (1.0, 40), (1.2, 40), (1.9, 40)
    ours = staged(plan_of(EXTERNAL, **design), *path)
    theirs = staged(plan_of(EXTERNAL, method="spending", **design), *path)
    assert vars(RULE.adjusted(ours[2])) == pytest.approx(vars(SPENDING.adjusted(theirs[2])))
    assert RULE.predictive_power(ours[0], 0.1, 0.02) == pytest.approx(
        SPENDING.predictive_power(theirs[0], 0.1, 0.02)
    )


def test_the_tail_is_uniform_though_the_design_changes_with_the_data():
    """P(tail <= 0.3) by quadrature over the first Z, with the last Z found by bisection."""
    drift, first = 0.2, [Region(40, -0.5, 2.8), Region(80, 0.0, 2.4), Region(120, 2.0, 2.0)]
    nodes, weights = panels(-0.5, 2.8, 0.3)
    mean = drift * math.sqrt(40)
    chance = stats.norm.sf(2.8 - mean)
    for z, weight in zip(nodes, weights, strict=True):
        size, low, high = 10 + 300 * math.exp(-z), -30.0, 30.0
        for _ in range(30):
            middle = (low + high) / 2
            tail = upper_tail(
                [Segment(first, 1, z), Segment([Region(size)], 1, middle)], [drift] * 2
            )
            low, high = (middle, high) if tail > 0.3 else (low, middle)
        chance += weight * stats.norm.pdf(z - mean) * stats.norm.sf(low - drift * math.sqrt(size))
    assert chance == pytest.approx(0.3, abs=1e-5)


def test_the_estimate_is_median_unbiased_under_resizing():
    plan = plan_of(EXTERNAL, information="fisher", resize=BY_POWER | {"floor": 60})
    checks = trials.coverage("", trials.last_looks(plan, trials.normal(0.2), 150), 0.2)
    assert [check.status for check in checks] == ["pass"] * 3


STAGES = st.lists(st.tuples(st.floats(-6, 6), st.floats(2, 2000)), min_size=3, max_size=3)


@given(STAGES, st.sampled_from([{}, {"sides": 2}, {"futility": {"z": 0, "binding": True}}]))
def test_decision_p_value_and_interval_never_contradict(stages, design):
    for look in staged(plan_of(EXTERNAL, information="fisher", **design), *stages):
        choice = look.ruling.recommendation
        good, bad = choice == Recommendation.EFFICACY, choice == Recommendation.HARM
        lower, upper = RULE.repeated_interval(look)
        assert (lower > 0) == good
        assert (RULE.repeated_p(look) <= 0.025) == (good or bad)
        assert (
            look.statistic.theta > RULE.theta_at_bound(look, look.ruling.bounds.efficacy)
        ) == good
        if choice != Recommendation.CONTINUE:
            found = RULE.adjusted(look)
            assert (found.p_value <= 0.025) == (good or bad)
            assert (found.lower > 0) == good
            assert found.lower < found.median < found.upper
            assert "sides" not in design or (found.upper < 0) == (upper < 0) == bad
            break


@given(st.lists(st.tuples(st.integers(1, 29), st.integers(0, 30)), min_size=2, max_size=2))
def test_mirroring_better_mirrors_the_answers_for_rates_with_a_margin(counts):
    answers = []
    for better, flip in (("higher", lambda x: x), ("lower", lambda x: 30 - x)):
        null = -0.1 if better == "higher" else 0.1
        plan = plan_of(RATES | {"better": better, "null": null}, looks=[0.5, 1])
        stages = [tuple(Group.of_events(30, flip(x)) for x in pair) for pair in counts]
        wholes = [stages[0], tuple(a + b for a, b in zip(*stages, strict=True))]
        seen = [
            Observation(
                statistic=from_groups(plan.comparison, whole),
                stage=from_groups(plan.comparison, new),
            )
            for whole, new in zip(wholes, stages, strict=True)
        ]
        first, last = followed(plan, seen)
        stop = first if first.ruling.recommendation == Recommendation.EFFICACY else last
        answers.append([*RULE.repeated_interval(last), *vars(RULE.adjusted(stop)).values()])
    assert answers[0] == pytest.approx(answers[1], abs=1e-6)


def test_stages_in_sharp_conflict_keep_their_p_value():
    efficacy = {"spending": "fixed", "amounts": [0, 0, 1]}
    plan = plan_of(EXTERNAL, information="fisher", sides=2, efficacy=efficacy)
    last = staged(plan, (0.0, 40), (-20.0, 110), (15.0, 165))[-1]
    assert RULE.adjusted(last).p_value == pytest.approx(2 * stats.norm.sf(5 / math.sqrt(3)))


def test_a_two_sided_stop_for_harm_has_a_small_p_value():
    plan = plan_of(EXTERNAL, **HALVES, sides=2, alpha=0.05)
    (look,) = staged(plan, (-3.0, 50))
    assert RULE.adjusted(look).p_value == pytest.approx(2 * stats.norm.sf(3))


@pytest.mark.parametrize("z", [-30.0, 30.0])
def test_an_extreme_stage_or_level_still_gives_a_finite_interval(z):
    last = staged(plan_of(EXTERNAL, information="fisher", alpha=1e-20), (1, 40), (1, 9), (z, 300))[
        -1
    ]
    found = RULE.adjusted(last)
    assert -math.inf < found.lower < found.median < found.upper < math.inf


def test_a_conflict_beyond_all_precision_gives_no_interval():
    last = staged(plan_of(EXTERNAL, information="fisher"), (1, 40), (1, 9), (-900, 300))[-1]
    with pytest.raises(Undefined, match="conflict"):
        RULE.adjusted(last)
