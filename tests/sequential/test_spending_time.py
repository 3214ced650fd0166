import pytest

from monitor.validation.references.spending import monitored, plan_of

LINEAR = {"spending": "power", "rho": 1}


def spent(information, **design):
    return [look.ruling.alpha_spent for look in monitored(plan_of(**design), information)]


@pytest.mark.parametrize("cumulative", [[0, 0.005, 0.025], [0, 0.2, 1]])
def test_a_table_is_joined_by_straight_lines_and_may_spend_nothing(cumulative):
    table = {"spending": "table", "fractions": [0.2, 0.6, 1], "cumulative": cumulative}
    assert spent([10, 40, 80, 100], efficacy=table) == pytest.approx([0, 0.0025, 0.015, 0.025])


def test_fixed_amounts_ignore_information_and_keep_the_last_for_the_final_look():
    fixed = {"spending": "fixed", "amounts": [0.005, 0.02]}
    assert spent([10, 60, 100], efficacy=fixed) == pytest.approx([0.005, 0.005, 0.025])


def test_minimum_time_never_spends_ahead_of_the_plan_or_of_the_information():
    design = {"efficacy": LINEAR, "looks": [0.3, 0.6, 1], "spending_time": "minimum"}
    assert spent([45, 50, 100], **design) == pytest.approx([0.0075, 0.0125, 0.025])


def test_a_skipped_look_is_not_asked_for_again():
    (look,) = monitored(plan_of(looks=[0.25, 0.5, 0.75, 1]), [48])
    assert look.ruling.next_information == 75
