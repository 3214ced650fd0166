"""A spec drafted from the data works once its blanks are filled in."""

import re
import tomllib
import zipfile

import pytest

from monitor.data import Source
from monitor.data.draft import draft
from tests.support import CGD_DATA, run

ARMS = ["Placebo", "High Dose", "Low Dose"] * 8
ADSL = "USUBJID,TRT01P,SAFFL,AGE\nS,Screen Failure,N,50\n" + "".join(
    f"{i},{arm},Y,{50 + i}\n" for i, arm in enumerate(ARMS)
)
ADTTE = "USUBJID,PARAMCD,STARTDT,ADT,CNSR\n" + "".join(
    f"{i},{code},2021-01-01,2021-02-{i + 1:02},{i % 2}\n"
    for i in range(24)
    for code in ("EFS", "OS")
)
ADAE = "USUBJID,AEDECOD,AESER\n1,Rash,N\n"


def drafted(content):
    return draft(Source("data.csv", content.encode()), "T")


def look(folder, data):
    spec, trial = folder / "spec.toml", folder / "t.trial"
    assert run("init", spec, "--from-data", data).status == 0
    assert run("lock", spec, trial).status == 2
    keys, design = spec.read_text().split("# [design]")
    design = design.replace("\n# ", "\n").replace("max_information =", "max_information = 100")
    spec.write_text(re.sub("# better =.*", 'better = "lower"', keys) + "[design]" + design)
    assert run("check", spec, data).status == 0
    assert run("lock", spec, trial).status == 0
    return run("look", trial, data, "--json").json


def test_the_cgd_trial_gives_the_log_rank_test_of_r_survival(tmp_path):
    assert look(tmp_path, CGD_DATA)["z"] == pytest.approx(3.4267, abs=1e-4)


def test_a_zip_of_adam_files_is_drafted_whole(tmp_path):
    with zipfile.ZipFile(tmp_path / "cut.zip", "w") as archive:
        for name, content in {"ADSL": ADSL, "adtte": ADTTE, "adae": ADAE}.items():
            archive.writestr(f"cut/{name}.csv", content)
    found = look(tmp_path, tmp_path / "cut.zip")
    spec = tomllib.loads((tmp_path / "spec.toml").read_text())
    assert (found["subjects"], found["events"]) == (16, 8)
    assert spec["data"]["where"] == {"PARAMCD": "OS"}
    assert (spec["subjects"], spec["safety"]) == ({"file": "ADSL"}, {"file": "adae"})


def test_the_analysis_record_of_the_last_visit_is_chosen():
    rows = ["Week 8,Y,8,1", "Week 24,,20,2", "Week 24,Y,24,3"]
    content = "USUBJID,TRTP,AVISIT,ANL01FL,VISIT,CHG\n" + "".join(
        f"{i},{ARMS[i]},{row}\n" for i in range(3) for row in rows
    )
    assert tomllib.loads(drafted(content))["data"]["where"] == {"AVISIT": "Week 24", "ANL01FL": "Y"}


def test_the_draft_does_not_depend_on_who_is_in_which_arm():
    def text(arms):
        return drafted("id,arm,y\n" + "".join(f"{i},{a},{i % 2}\n" for i, a in enumerate(arms)))

    assert text(ARMS) == text(["Low Dose", "High Dose", *["Placebo"] * 22])


def test_a_control_that_no_label_names_is_left_blank_and_labels_stay_text():
    text = drafted('id,arm,y\n1,A,0\n2,"B""\n[design]\x7f",1\n3,A,1\n')
    assert "control" not in tomllib.loads(text)["data"]
    assert "design" not in tomllib.loads(text)
    assert 'one of: "A", "B' in text


def test_adverse_events_alone_give_no_endpoint(tmp_path):
    (tmp_path / "adae.csv").write_text(ADAE)
    ran = run("init", tmp_path / "spec.toml", "--from-data", tmp_path / "adae.csv")
    assert (ran.status, "subjects who had none" in ran.err) == (2, True)


def test_a_redcap_draft_keeps_the_visit_in_every_arm():
    rows = "".join(
        f"{i},baseline_arm_{i % 2 + 1},{'CT'[i % 2]},\n{i},week_1_arm_{i % 2 + 1},,{i}.5\n"
        for i in range(8)
    )
    keys = tomllib.loads(drafted(f"record_id,redcap_event_name,grp,y\n{rows}"))["data"]
    assert keys["where"] == {"redcap_event_name": ["week_1_arm_1", "week_1_arm_2"]}
