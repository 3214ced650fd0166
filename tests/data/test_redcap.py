import numpy as np

from tests.data.support import read, refusal

EXPORT = """id,redcap_event_name,arm,site,itt,weight,y
1,enrolment,C,north,1,70,5
1,week_12,,,,71,6
2,enrolment,T,south,1,80,7
2,week_12,,,,,
3,enrolment,T,south,0,60,7
3,week_12,,,,61,8
"""
WEEK_12 = {"redcap_event_name": "week_12"}


def test_arm_strata_and_population_come_from_the_subjects_other_rows():
    sample = read(EXPORT, "continuous", strata=["site"], where=WEEK_12 | {"itt": 1}).sample
    assert (sample.id.tolist(), sample.arm.tolist()) == (["1", "2"], [0, 1])
    assert sample.stratum_values[0].tolist() == ["north", "south"]


def test_a_value_of_one_visit_does_not_fill_a_gap_at_another():
    sample = read(EXPORT, "continuous", covariates=["weight"], where=WEEK_12).sample
    np.testing.assert_equal(sample.covariate_values[0], [71, np.nan, 61])
    np.testing.assert_equal(sample.outcome, [6, np.nan, 8])


def test_two_values_on_the_other_rows_are_refused():
    content = EXPORT + "1,week_4,T,,,,\n"
    assert "'arm' is empty here" in refusal(content, "continuous", where=WEEK_12)
