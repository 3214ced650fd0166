"""The CGD trial through the whole workflow: file, cut-off, statistic, rule, trail, verification."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from monitor.demo import examples_folder
from monitor.trial.workflow import lock
from monitor.validation.check import Check

_R = "R survival 3.5 (survdiff; coxph with Efron ties)"
# Cut-off: events; Z and hazard ratio, plain and stratified by hospital group; efficacy bound.
_LOOKS = {
    "1989-04-15": (17, (2.7631722051, 0.2022940994), (2.8270954562, 0.1945157861), 3.42184185),
    "1989-07-15": (27, (2.9408587298, 0.296059628), (3.1251188399, 0.2728658349), 2.6424890941),
    "1990-12-31": (44, (3.426734724, 0.3348666724), (3.515415483, 0.323709101), 1.9835302061),
}


def _replay(name: str, stratified: bool) -> Iterator[Check]:
    text = (examples_folder() / "specs" / "cgd.toml").read_text(encoding="utf-8")
    if stratified:
        text = text.replace('event = "event"', 'event = "event"\nstrata = ["hos_cat"]')
    data = examples_folder() / "sample_data" / "cgd_first_infection.csv"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(text, encoding="utf-8")
        trial = lock(Path(folder, "spec.toml"), Path(folder, "cgd.trial"))
        for cutoff, (events, plain, by_stratum, bound) in _LOOKS.items():
            look, title = trial.look(data, cutoff=cutoff), f"{name} at {cutoff}"
            z, ratio = by_stratum if stratified else plain
            yield Check(f"{title}: events", _R, events, look.events or 0, 0)
            yield Check(f"{title}: log-rank Z", _R, z, look.z or 0, 1e-8)
            yield Check(f"{title}: hazard ratio", _R, ratio, look.estimate or 0, 1e-5)
            source = "an independent recursion, within 1e-5 of gsDesign 3.11"
            yield Check(f"{title}: bound", source, bound, look.efficacy_bound or 0, 1e-8)
            trial.decide("continue", "Validation")
        verified = trial.verify(look.receipt)
        recomputed = verified.looks_recomputed if verified.ok else 0
        yield Check(f"{name}: looks verified", "the looks taken", len(_LOOKS), recomputed, 0)


def whole_trial() -> Iterator[Check]:
    yield from _replay("CGD", stratified=False)
    yield from _replay("CGD, stratified", stratified=True)


QUICK = (whole_trial,)
