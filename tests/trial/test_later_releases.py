"""Harmless changes to the code leave stored trials verified, and harmful ones do not.

Each change is made to the running code, as a later release would have it.
"""

import shutil
from dataclasses import replace

import pytest
from pydantic import create_model

from monitor import Refusal, Trial, lock, notice
from monitor.audit import store
from monitor.data import loading
from monitor.rules.base.ruling import Bounds
from monitor.sequential import quadrature
from monitor.spec import Spec, parsing
from monitor.spec.base import SpecTable, _alternatives
from monitor.spec.designs import design_model, methods
from monitor.spec.endpoint import endpoint_model, endpoint_types
from monitor.trial.record import replay
from monitor.trial.record.locked_spec import FROZEN_DEFAULTS
from monitor.trial.steps import answers, evidence, look, progress
from monitor.wording import design
from tests import corpus
from tests.support import CGD_DATA, RATES, rate_rows, run, write_spec
from tests.trial.forging import as_another_build, found, holder_of, rewrite

STORED = [
    *("example-survival", "example-bartroff-lai", "example-cui-hung-wang", "example-lai-shih"),
    *("redesigned-twice", "glr-with-defaults"),
]
INVENTED = {"number": 7, "fault": "Z", "releases": "0", "entry": 2, "values": []}
INVENTED["changes_recommendation"] = True
GLR = {"method": "glr", "power": 0.9, "first_stage": 40, "max_information": 120}
GLR |= {"looks": None, "efficacy": None}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Some of the corpus, and the same examples in the present format."""
    folder = tmp_path_factory.mktemp("stored")
    paths = [corpus.unpack(f"format-1/{name}", folder) for name in STORED]
    for name in ("survival", "bartroff-lai", "cui-hung-wang"):
        assert run("demo", name, "--folder", folder / name).status == 0
        paths.append(folder / name / f"{name}.trial")
    return paths


def numbers(result):
    return [(erratum.entry, erratum.number) for erratum in result.errata]


@pytest.fixture(scope="module")
def listed(written):
    """The errata that each trial has before any change."""
    return {path: numbers(Trial(path).verify()) for path in written}


@pytest.fixture
def later(monkeypatch):
    """Makes the running code another build than the one that wrote any trial."""
    monkeypatch.setattr(replay, "software", lambda: {"source": "a later release"})
    return monkeypatch


def wrap(patch, module, name, change):
    original = getattr(module, name)
    patch.setattr(module, name, lambda *given, **more: change(original(*given, **more)))


def reword(patch):
    every = {code: {"text": f"Reworded {code}."} for code in notice.catalogue()}
    patch.setattr(notice, "catalogue", lambda: every)
    for module in (look, design):
        wrap(patch, module, "hypothesis", lambda h: h.model_copy(update={"statement": "Reworded."}))


def add_a_field(patch):
    for module, name in ((look, "LookDecision"), (answers, "LookInference")):
        patch.setattr(
            module, name, create_model(name, __base__=getattr(module, name), new=(int, 1))
        )


def draw_more_points(patch):
    patch.setattr(answers, "_CURVE_POINTS", 101)
    patch.setattr("monitor.rules.base.size_curve._STEP", 0.01)


def forecast_otherwise(patch):
    for module in (look, progress):
        wrap(patch, module, "forecast", lambda found: found.model_copy(update={"chance": 0.123}))


def break_the_forecast(patch):
    for module in (look, progress):
        patch.setattr(module, "forecast", lambda *given: {}["a programming error"])


def integrate_finer(patch):
    patch.setattr(quadrature, "_NODES_PER_SD", 3.0)
    patch.setattr(quadrature, "_SPARE_NODES", 16)


def raise_the_format(patch):
    patch.setattr(store, "FORMAT", store.FORMAT + 1)


def change_a_default(patch):
    changed = create_model("GlrDesign", __base__=design_model("glr"), inflation=(float, 0.3))
    patch.setattr("monitor.spec.designs.glr.MODEL", changed)


def check_specs_harder(patch):
    def refuse(*given):
        raise Refusal("A newer check.")

    patch.setattr(parsing, "build_spec", refuse)


def check_data_harder(patch):
    original = loading.read_table

    def checking(request):
        if request.source.name != "sound.csv":
            request.findings.add("here", "a newer check.")
        return original(request)

    patch.setattr(loading, "read_table", checking)


@pytest.mark.parametrize(
    "change",
    [
        *(reword, add_a_field, draw_more_points, forecast_otherwise, break_the_forecast),
        *(integrate_finer, raise_the_format, change_a_default),
        *(check_specs_harder, check_data_harder),
    ],
)
def test_stored_trials_verify_and_open_after_a_harmless_change(written, listed, later, change):
    change(later)
    for path in written:
        result = Trial(path).verify()
        assert (result.problem, result.detail, numbers(result)) == (None, None, listed[path]), path
        assert result.looks_recomputed == len(Trial(path).status().looks) > 0
        assert run("report", shutil.copy(path, f"{path}.copy"), "--closed", "--json").status == 0


def each_ruling(patch, change):
    for method in methods():
        module = __import__(f"monitor.rules.{method.replace('-', '_')}", fromlist=["RULE"])
        wrap(patch, module.RULE, "evaluate", change)


def wrong_bound(patch):
    def raised(ruling):
        bounds = Bounds(**vars(ruling.bounds) | {"efficacy": ruling.bounds.efficacy + 1e-4})
        return replace(ruling, bounds=bounds)

    each_ruling(patch, raised)
    return "efficacy_bound"


def wrong_z(patch):
    for name in ("analyse", "reported"):
        wrap(patch, evidence, name, lambda found: replace(found, z=found.z * 1.0001))
    return ""


def wrong_next_size(patch):
    each_ruling(patch, lambda ruling: replace(ruling, next_information=ruling.next_information + 1))
    return "next_information"


def wrong_interval(patch):
    wrap(patch, answers.Answers, "_naive_interval", lambda limits: [x * 1.001 for x in limits])
    return "ci"


@pytest.mark.parametrize("change", [wrong_bound, wrong_z, wrong_next_size, wrong_interval])
def test_a_wrong_number_is_still_caught(written, later, change):
    field = change(later)
    for path in written:
        result = Trial(path).verify()
        assert (result.verdict, field in result.problem) == ("differs", True), (path, result.detail)


def test_a_crash_while_recomputing_is_neither_verified_nor_altered(written, later):
    each_ruling(later, lambda ruling: {}["a programming error"])
    ran = run("verify", written[0], "--json")
    assert (ran.status, ran.json["verdict"], ran.json["ok"]) == (1, "not_recomputed", False)
    assert "a programming error" in ran.json["detail"]
    assert run("status", written[0]).status == 0


def test_an_answer_that_can_no_longer_be_computed_is_not_recomputed(cgd, later):
    later.setattr(answers.Answers, "_adjusted", lambda self: 1 / 0)
    assert found(cgd) == ("not_recomputed", 4)


@pytest.mark.parametrize("stored", [True, False])
def test_a_changed_default_changes_no_locked_trial_even_when_it_is_amended(stored, tmp_path, later):
    """73eab52 gives a next size of 82 with its default inflation, and 96 with 0.3."""
    spec = write_spec(tmp_path / "s.toml", trial={"id": "G"}, design=GLR)
    path = corpus.unpack("format-1/glr-with-defaults-unlooked", tmp_path)
    trial = Trial(path) if stored else lock(spec, tmp_path / "new.trial")
    change_a_default(later)
    assert lock(spec, tmp_path / "later.trial").look(z=2, information=40).next_information == 96
    renamed = write_spec(tmp_path / "v2.toml", trial={"id": "G", "title": "New"}, design=GLR)
    assert trial.amend(renamed, "A title").changed == ["trial.title"]
    assert trial.look(z=2, information=40).next_information == 82
    assert trial.verify().ok


def test_a_newer_data_check_applies_to_new_data_and_blocks_no_running_trial(tmp_path, later):
    trial = Trial(corpus.unpack("format-1/running-cgd", tmp_path))
    check_data_harder(later)
    with pytest.raises(Refusal, match="a newer check"):
        trial.look(CGD_DATA, cutoff="1989-07-15")
    sound = shutil.copy(CGD_DATA, tmp_path / "sound.csv")
    assert trial.look(sound, cutoff="1989-07-15").recommendation == "efficacy"
    assert trial.verify().ok


def defaults_of(model, place):
    for key, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        if not field.is_required() and default is not None:
            yield place + key
        for kind in _alternatives(field.annotation):
            if isinstance(kind, type) and issubclass(kind, SpecTable):
                yield from defaults_of(kind, f"{place}{key}.")


def test_every_key_with_a_default_has_a_frozen_one():
    """Else a trial locked before the key existed would follow the default as it changes."""
    assert set(defaults_of(Spec, "")) <= set(FROZEN_DEFAULTS)
    for kind in endpoint_types():
        assert set(defaults_of(endpoint_model(kind), "endpoint.")) <= set(FROZEN_DEFAULTS)
    for method in methods():
        for key in defaults_of(design_model(method), ""):
            assert {f"design.{key}", f"{method}.{key}"} & set(FROZEN_DEFAULTS), key


def test_a_warning_is_worded_anew_and_a_forged_one_is_noticed(locked, tmp_path, later):
    trial = locked()
    trial.look(z=1, information=50, final=True)
    (path,) = tmp_path.glob("*.trial")
    (warning,) = trial.status().looks[0].notices
    with pytest.MonkeyPatch.context() as patch:
        reword(patch)
        assert trial.status().looks[0].warnings == [f"Reworded {warning.code}."]

    def forged(change):
        copy = shutil.copy(path, tmp_path / "copy")
        rewrite(copy, lambda n, body: change(body["result"]) if n == 2 else None)
        return Trial(copy).verify()

    assert forged(lambda r: r["notices"][0].update(code="not_guaranteed")).verdict == "differs"
    assert forged(lambda r: r["notices"][0]["values"].update(now=99)).verdict == "differs"
    removed = forged(lambda r: r.update(notices=[], warnings=[]))
    assert (
        f"would add a warning to entry 2: {trial.status().looks[0].warnings[0]}"
        in removed.notes[-1]
    )


@pytest.mark.parametrize(
    "place",
    [
        *(("z",), ("information",), ("alpha_spent",)),
        *(("statistic", "fisher"), ("estimate",), ("conditional_power", "design")),
        *(("arms", "arms", 0, "analysed"), ("safety", "overview", -1, "subjects", 1)),
        *(("safety", "terms", "rows", 0, "events", 0), ("safety", "fatal_terms", "omitted")),
    ],
    ids=str,
)
def test_naming_another_build_hides_no_forged_number(written, tmp_path, place):
    def forge(number, body):
        as_another_build(number, body)
        if number == 3:
            holder = holder_of(body["result"], place)
            holder[place[-1]] += 1 if isinstance(holder[place[-1]], int) else 1e-3

    for path in (written[0], written[len(STORED)]):
        rewrite(copy := shutil.copy(path, tmp_path / "copy"), forge)
        assert found(copy) == ("differs", 3)


def swap_the_arms(body):
    first, second = body["result"]["arms"]["arms"]
    first["label"], second["label"] = second["label"], first["label"]


@pytest.mark.parametrize(
    ("number", "change"),
    [
        (1, lambda body: body["result"]["design"]["looks"][0].update(efficacy_bound=1.234)),
        (1, lambda body: body["result"]["design"]["hypothesis"].update(alpha=0.05)),
        (3, swap_the_arms),
        (3, lambda body: body["result"]["safety"]["arms"].reverse()),
        (3, lambda body: body["result"].update(events=7)),
        (3, lambda body: body.update(seed=1)),
        (3, lambda body: body["errata"].append(INVENTED)),
    ],
)
def test_naming_another_build_hides_no_false_label_copy_or_erratum(
    written, tmp_path, number, change
):
    copy = shutil.copy(written[len(STORED)], tmp_path / "copy")
    rewrite(copy, as_another_build)
    rewrite(copy, lambda n, body: change(body) if n == number else None)
    assert found(copy) in (("differs", number), ("altered", number))


def test_a_renamed_row_of_the_safety_table_is_pointed_out(written, tmp_path):
    copy = shutil.copy(written[0], tmp_path / "copy")
    fatal = ("result", "safety", "overview", -1, "name")
    rewrite(copy, lambda n, body: holder_of(body, fatal).update(name="Mild") if n == 2 else None)
    assert (
        "Entry 2 calls a row 'Mild' that this release calls 'Fatal'." in Trial(copy).verify().notes
    )


def test_a_value_that_the_next_look_reads_cannot_be_left_out(tmp_path):
    path = corpus.unpack("format-1/running-proschan-hunsberger", tmp_path)
    rewrite(path, lambda n, body: n == 2 and body["result"]["terms"].pop("conditional_error"))
    assert found(path) == ("differs", 2)


def test_a_warning_holds_a_files_text_without_our_punctuation(tmp_path):
    rows = rate_rows((8, 20, 9, 20)).replace({"y": {0: "alive", 1: "dead"}})
    spec = write_spec(
        tmp_path / "s.toml", **RATES | {"data": RATES["data"] | {"event_value": "dead"}}
    )
    taken = lock(spec, tmp_path / "t.trial").look(rows)
    assert taken.notices[0].values == {"file": "dataframe.json", "column": "y", "value": "alive"}
    assert "column 'y': 'alive' was taken" in taken.warnings[0]
