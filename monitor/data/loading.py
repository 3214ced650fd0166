"""From a spec and a file to the sample at a cut-off."""

import copy
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from monitor.data import arms as arm_column
from monitor.data import left_out, redcap, subject_file, traits, unnamed
from monitor.data.dates import Dates, dates, flag_future, settle_dates, warn_of_early_dates
from monitor.data.durations import unit_columns
from monitor.data.findings import Findings
from monitor.data.first_event import keep_first_event
from monitor.data.formats import read_table
from monitor.data.labels import apply_filters, flag_duplicates, identify
from monitor.data.numbers import settle_decimal
from monitor.data.outcomes import DEATH_FLAG, ENTERED_LATER, Enrolled, OutcomeReader
from monitor.data.partial_dates import months
from monitor.data.source import Source
from monitor.data.subjects import TREATMENT, Sample, Subjects
from monitor.data.table import DataTable, Request
from monitor.data.totals import read_totals
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.spec import Comparison
from monitor.spec.data import Data, named
from monitor.spec.endpoint import type_module

_STALE_DAYS = 30
_SINGLE_COLUMNS = ("subject", "entry", "time", "end", "event", "outcome", "outcome_date")


@dataclass(frozen=True, kw_only=True)
class Loaded:
    """The sample, and how it came from the file. Only `sample` tells anything by arm."""

    sample: Sample
    # How each file was read. Given back to `load`, it replaces all detection.
    reading: dict[str, Any]
    # From rows read to subjects analysed, with each group that left on the way.
    flow: list[tuple[str, int]]
    warnings: list[Notice]
    # What would have refused the data, had they not been admitted.
    problems: list[str]


def load(
    comparison: Comparison,
    data: Source,
    *,
    cutoff: date | None,
    today: date,
    arms: Source | None = None,
    blind: bool = False,
    reading: dict[str, Any] | None = None,
    admitted: bool = False,
    may_be_empty: bool = False,
) -> Loaded:
    """Read, check and cut the data, or raise one `DataError` that lists their problems.

    `arms` is a subject file or a list. Read `blind`, the data need no arms, and neither the
    result nor a refusal depends on who is in which of the two. Data that were `admitted` at an
    earlier step are read without being checked again. The sample `may_be_empty` where it is not
    analysed, as when safety is reviewed before anyone has had the endpoint's visit.
    """
    keys = _check_call(comparison, arms, blind)
    reading = copy.deepcopy(reading or {})
    withheld = arm_column.withheld_labels(keys, blind)
    findings = Findings(withheld, hide_rows=blind and keys.totals is not None, admitted=admitted)
    if cutoff is not None and cutoff > today:
        findings.refuse(f"The cut-off {cutoff} is in the future. Give a date up to {today}.")
    reader: OutcomeReader = type_module(comparison.endpoint.type, "endpoint").TYPE(comparison)
    # Where the spec calls for a list, the data centre's own column holds dummy arms if anything.
    own_arm = [keys.arm] if keys.arm and keys.randomisation is None else []
    required = _required(keys, own_arm if arms is None and not blind else [])
    needed = required = required | reader.numeric_columns
    if arms is not None:
        # The subject file may hold any of the others.
        required = {name: key for name, key in needed.items() if name == keys.subject}
    deaths = [DEATH_FLAG] if keys.event_date else []
    request = Request(
        source=data,
        options=keys,
        section="data",
        required=required,
        optional=[*needed, *own_arm],
        hints=[*unit_columns(keys), *redcap.COLUMNS, *unnamed.likely_columns(keys), *deaths],
        arms=arm_column.arm_labels(keys),
        findings=findings,
        reading=reading.setdefault("data", {}),
    )
    table = read_table(request)
    own_filters = {name: labels for name, labels in keys.where.items() if name in table.columns}
    own = keys.model_copy(update={"where": own_filters})
    redcap.gather_rows(table, own)
    unfiltered = table.columns.get(keys.subject or "")
    if arms is None:
        left_out.warn_of_filters(table, own)
    apply_filters(table, own_filters, may_keep_none=may_be_empty)
    if keys.subject:
        identify(table, keys.subject)
        if keys.first_event:
            keep_first_event(table, keys, today, blind)
        flag_duplicates(table, keys.subject)
    arm = keys.arm if keys.arm in table.columns else None
    if arms is not None:
        amounts = [name for name in keys.covariates if name not in keys.factors]
        arm = subject_file.join(
            table,
            arms,
            comparison,
            needed,
            in_file=unfiltered.texts if unfiltered else [],
            numeric=[*reader.numeric_columns, *amounts, *keys.baseline],
            today=today,
            blind=blind,
            reading=reading.setdefault("arms", {}),
        )
    if arm is not None:
        table.drop("rows outside the two arms compared", table[arm].among(keys.ignore_arms))
    elif keys.ignore_arms:
        findings.warn(Notice("ignored_arms_counted"))
    if not (len(table) or keys.totals or may_be_empty):
        findings.add(data.name, "every row is in data.ignore_arms. Check the file.")
    sample = (
        read_totals(table, keys, arm, blind)
        if keys.totals
        else _subjects(table, reader, keys, arm, cutoff, today, blind)
    )
    if cutoff is not None:
        _warn_of_cutoff(findings, keys, cutoff, sample)
    return Loaded(
        sample=sample,
        reading=reading,
        flow=table.flow,
        warnings=findings.warnings,
        problems=findings.problems,
    )


def _check_call(comparison: Comparison, arms: Source | None, blind: bool) -> Data:
    """That the files given are those that the spec reads."""
    keys = comparison.data
    if keys is None:
        raise DataError(
            "The spec has no [data] table to say what the file's columns hold. Add one, or give "
            "a statistic computed elsewhere."
        )
    if comparison.subjects is not None and arms is None and not blind:
        raise DataError(Notice("subject_file_needed"))
    if arms is not None and not (keys.subject and (keys.names_arms or comparison.subjects)):
        raise DataError("A randomisation list needs named subjects in two arms. Leave it out.")
    if arms is None and keys.randomisation is not None and not blind:
        raise DataError("The spec takes the arms from a randomisation list. Give that file too.")
    return keys


def _required(keys: Data, arm: list[str]) -> dict[str, str]:
    """The columns that the data file must have, each with the key that names it."""
    required = {getattr(keys, key): f"data.{key}" for key in _SINGLE_COLUMNS if getattr(keys, key)}
    required |= dict.fromkeys(arm, "data.arm")
    for key in ("event_date", "last_contact"):
        required |= dict.fromkeys(named(getattr(keys, key)), f"data.{key}")
    for key in ("strata", "covariates", "baseline", "where"):
        required |= {name: f"data.{key}" for name in getattr(keys, key) if name not in required}
    if keys.totals:
        totals = keys.totals.model_dump(exclude_none=True)
        required |= {name: f"data.totals.{key}" for key, name in totals.items()}
    return required


def _enrol(table: DataTable, keys: Data, cutoff: date | None, today: date) -> Enrolled:
    """Drop the subjects who entered after the cut-off."""
    name = keys.entry
    if name is None:
        return Enrolled(table, keys, None, cutoff, today)
    # A month will do, unless the times are counted from the day.
    span = None if keys.end or keys.event_date else months(table, name)
    entry, latest = span or (_entry_days(table, name, today), None)
    flag_future(table, name, entry, today)
    warn_of_early_dates(table, name, entry)
    if span:
        table.warn(Notice("entry_by_month", file=table.file, column=name))
    if cutoff is None:
        return Enrolled(table, keys, entry, cutoff, today, latest)
    later = entry > np.datetime64(cutoff)
    if len(later) and later.all():
        problem = f"the first entry, {entry.min()}, is after the cut-off {cutoff}. Check both."
        table.request.findings.add(table.place(name), problem)
    if latest is not None:
        table.flag(
            name,
            ~later & (latest > np.datetime64(cutoff)),
            "a partial date, which may lie on either side of the cut-off. Give the day, or cut "
            "off on a month's last day.",
        )
        latest = latest[~later]
    table.drop(ENTERED_LATER, later)
    return Enrolled(table, keys, entry[~later], cutoff, today, latest)


def _entry_days(table: DataTable, name: str, today: date) -> Dates:
    entry, undated = dates(table, name, today)
    table.flag(
        name,
        undated,
        "no date of entry. Fill it in, or leave out those never randomised with data.where.",
    )
    return entry


def _subjects(
    table: DataTable,
    reader: OutcomeReader,
    keys: Data,
    arm: str | None,
    cutoff: date | None,
    today: date,
    blind: bool,
) -> Subjects:
    findings = table.request.findings
    settle_decimal(table, [*reader.numeric_columns, *keys.covariates, *keys.baseline])
    settle_dates(table, keys.date_columns, today)
    enrolled = _enrol(table, keys, cutoff, today)
    codes = np.full(len(table), TREATMENT)
    if arm is not None:
        codes = arm_column.arm_codes(table, arm, keys, blind)
    outcomes = reader.read(enrolled)
    strata = [traits.levels(table, name) for name in keys.strata]
    covariates = {n: traits.covariate(table, n, n in keys.factors) for n in keys.covariates}
    baseline = {name: traits.baseline(table, name) for name in keys.baseline}
    for name, values in baseline.items():
        traits.flag_if_it_tells_the_arm(table, name, values, codes)
    needed = dict(zip(keys.strata, strata, strict=True)) | covariates
    analysed = left_out.account(enrolled, outcomes, needed)
    ids = (
        table[keys.subject].spread(table[keys.subject].cells, str)
        if keys.subject
        else unnamed.row_numbers(table)
    )
    findings.refuse_if_any()
    return Subjects(
        id=ids,
        named=keys.subject is not None,
        arm=None if blind else codes,
        outcome=outcomes.value,
        analysed=analysed,
        stratum=traits.stratum_codes(strata, analysed),
        covariates=traits.covariate_matrix(covariates, analysed),
        time=outcomes.time,
        entry=enrolled.entry,
        outcome_date=outcomes.dated,
        baseline=baseline,
        stratum_values=tuple(strata),
        covariate_values=tuple(covariates.values()),
    )


def _warn_of_cutoff(findings: Findings, keys: Data, cutoff: date, sample: Sample) -> None:
    if not (keys.entry or keys.outcome_date):
        findings.warn(Notice("cutoff_without_dates", cutoff=str(cutoff)))
    elif keys.outcome and not keys.outcome_date:
        findings.warn(Notice("cutoff_without_outcome_dates"))
    last_date = sample.last_date() if isinstance(sample, Subjects) else None
    if last_date is not None and (days := (cutoff - last_date).days) > _STALE_DAYS:
        findings.warn(Notice("stale_export", last=str(last_date), days=days))
