import json
import tomllib

import jsonschema
import pytest
from scipy import stats

from monitor import Refusal, design
from monitor.spec import read_spec
from monitor.spec.parsing import build_spec
from monitor.spec.schema import json_schema
from tests.support import ARMS, CGD_SPEC, RATES, ROOT, tables, write_spec

SURVIVAL = {"data": ARMS | {"time": "days", "event": "died", "covariates": ["age"]}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": {"alhpa": 0.05}}, "design: unknown key 'alhpa'. Did you mean 'alpha'"),
        ({"desing": {}}, "unknown key 'desing'. Did you mean 'design'"),
        ({"design": {"method": "spendign"}}, "Did you mean 'spending'"),
        ({"endpoint": {"better": None}}, "endpoint.better: is missing"),
        ({"design": {"alpha": 5}}, "design.alpha: must be less than 0.5, not 5"),
        ({"design": {"alpha": float("nan")}}, "design.alpha"),
        ({"design": {"max_information": True}}, "cannot be true or false"),
        ({"design": {"looks": [0.5, 0.4, 1]}}, "design.looks: must increase and end at 1"),
        ({"design": {"looks": [50, 100]}}, r"design.looks \(value 1\)"),
        (
            {"design": {"efficacy": {"spending": "power"}}},
            "design.efficacy: power spending needs 'rho'",
        ),
        ({"design": {"efficacy": "pocock"}}, "design.efficacy: must be a table"),
        ({"design": {"futility": {"spending": "pocock"}}}, "needs 'power'"),
        ({"design": {"futility": {"z": 0, "conditional_power": 0.2}}}, "exactly one"),
        ({"design": {"sides": 2, "futility": {"z": 0, "binding": True}}}, "cannot bind"),
        ({"design": {"spending_time": "calendar"}}, "'start' date"),
        ({"design": {"efficacy": {"spending": "fixed", "amounts": [0.01, 0.04]}}}, "spends 0.05"),
        (SURVIVAL | {"endpoint": {"type": "survival", "weights": {"rho": 1}}}, "data.covariates"),
        ({"endpoint": {"type": "survival", "weights": {"rho": 1}, "alternative": 2}}, "drift"),
        (
            {
                "endpoint": {"type": "continuous", "variance": "unequal"},
                "data": RATES["data"] | {"strata": ["site"]},
            },
            "data.strata does not apply to unequal variances",
        ),
        ({"design": {"efficacy": {"spending": "fixed", "amounts": [0.025, 0]}}}, "leaves no alpha"),
        ({"endpoint": {"alternative": -0.3}}, "must be higher than the null"),
        (RATES | {"endpoint": {"type": "binary", "alternative": 15}}, "Write 10% as 0.1"),
        (RATES | {"data": {"subject": "id", "outcome": "y"}}, "single arm needs endpoint.null"),
    ],
)
def test_an_error_names_the_key_and_the_remedy(changes, message):
    with pytest.raises(Refusal, match=message):
        build_spec(tables(**changes))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_spec_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "# caf\u00e9\n" + CGD_SPEC.read_text().replace('"lower"', '" Lower"')
    text = text.replace("obrien-fleming", "O'Brien Fleming").replace('"spending"', '"SPENDING"')
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_spec(tmp_path / "s.toml")[0] == read_spec(CGD_SPEC)[0]


def test_a_code_page_is_not_guessed_for_a_value(tmp_path):
    text = CGD_SPEC.read_text().replace('"placebo"', '"plac\u00e9bo"')
    (tmp_path / "s.toml").write_bytes(text.encode("cp1252"))
    with pytest.raises(Refusal, match="Save it as UTF-8"):
        read_spec(tmp_path / "s.toml")


Z_SQUARED = (stats.norm.isf(0.025) + stats.norm.isf(0.1)) ** 2


@pytest.mark.parametrize(
    ("endpoint", "unit", "allocation", "size"),
    [
        # Schoenfeld: 4 Z^2 / log(0.7)^2 = 330.4, and 4.5 Z^2 / log(0.7)^2 = 371.7 at 2:1.
        ({"type": "survival", "better": "lower", "alternative": 0.7}, "events", 1, 331),
        ({"type": "survival", "better": "lower", "alternative": 0.7}, "events", 2, 372),
        # 4 Z^2 sd^2 / 5^2 = 168.1, up to whole pairs.
        ({"type": "continuous", "alternative": 5, "sd": 10}, "subjects", 1, 170),
        # With the pooled rate under the null, (1.96 sqrt(0.96) + 1.2816 sqrt(0.92))^2 / 0.04 = 248.
        ({"type": "binary", "alternative": 0.2, "control_rate": 0.3}, "subjects", 1, 248),
        ({"alternative": 0.5}, "fisher", 1, 4 * Z_SQUARED),
    ],
)
def test_a_missing_size_is_derived_by_the_textbook_formula(
    tmp_path, endpoint, unit, allocation, size
):
    keys = {"information": unit, "allocation": allocation, "max_information": None}
    spec = write_spec(
        tmp_path / "s.toml", endpoint=endpoint, design=keys | {"looks": [1], "power": 0.9}
    )
    assert design(spec).max_information == pytest.approx(size)


def test_a_size_too_small_for_the_stated_power_is_pointed_out(tmp_path):
    spec = write_spec(tmp_path / "s.toml", endpoint={"alternative": 0.2}, design={"power": 0.9})
    assert "short of design.power" in design(spec).warnings[0]


def test_a_small_trial_of_rates_is_warned_that_it_can_exceed_alpha(tmp_path):
    small = RATES | {"design": RATES["design"] | {"max_information": 60}}
    assert "exceed alpha" in design(write_spec(tmp_path / "s.toml", **small)).warnings[0]
    assert design(write_spec(tmp_path / "s.toml", **RATES)).warnings == []


def test_the_published_schema_is_current_and_accepts_every_example():
    schema = json.loads((ROOT / "docs" / "spec.schema.json").read_text(encoding="utf-8"))
    assert schema == json_schema(), "run: monitor schema > docs/spec.schema.json"
    validator = jsonschema.Draft202012Validator(schema)
    for path in (ROOT / "specs").glob("*.toml"):
        validator.validate(
            json.loads(json.dumps(tomllib.loads(path.read_text("utf-8")), default=str))
        )
    assert not validator.is_valid(tables(design={"alhpa": 0.05}))
