"""Specs and tables of subjects for the endpoint tests."""

import csv
from pathlib import Path

import numpy as np

from monitor.data.subjects import Subjects
from monitor.spec.parsing import build_spec


def make_spec(kind, better="higher", *, unit=None, design=None, tables=None, **endpoint):
    return build_spec(
        {
            "trial": {"id": "TEST"},
            "endpoint": {"type": kind, "better": better, **endpoint},
            "design": {
                "method": "spending",
                "alpha": 0.025,
                "information": unit or ("events" if kind == "survival" else "subjects"),
                "max_information": 100,
                "looks": [0.5, 1.0],
                "efficacy": {"spending": "obrien-fleming"},
                **(design or {}),
            },
            **(tables or {}),
        }
    )


def make_subjects(outcome, treated=None, *, stratum=None, covariates=None, time=None, **more):
    outcome = np.asarray(outcome, dtype=float)
    n = len(outcome)
    return Subjects(
        id=np.array([f"id-{row}" for row in range(n)], dtype=object),
        arm=None if treated is None else np.asarray(treated, dtype=np.intp),
        outcome=outcome,
        analysed=~np.isnan(outcome),
        stratum=np.zeros(n, dtype=np.intp) if stratum is None else np.asarray(stratum, np.intp),
        covariates=np.empty((n, 0)) if covariates is None else np.column_stack(covariates) * 1.0,
        time=None if time is None else np.asarray(time, dtype=float),
        **more,
    )


def cgd_columns():
    path = Path(__file__).parents[2] / "sample_data" / "cgd_first_infection.csv"
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    types = {"arm": object, "rand_date": "datetime64[D]", "end_date": "datetime64[D]"}
    return {key: np.array([row[key] for row in rows], types.get(key, float)) for key in rows[0]}


def cgd(cutoff="1990-12-31", *, strata=False, covariates=(), blind=False, days=1, **more):
    """The CGD trial as it stood at a cut-off, with times rounded up to a multiple of `days`."""
    data = cgd_columns()
    window = (np.datetime64(cutoff) - data["rand_date"]).astype(float)
    return make_subjects(
        data["event"] * (data["time"] <= window),
        None if blind else data["trt"],
        time=np.ceil(np.minimum(data["time"], window) / days) * days,
        stratum=data["hos_cat"] - 1 if strata else None,
        covariates=[data[name] for name in covariates] or None,
        entry=data["rand_date"],
        **more,
    )
