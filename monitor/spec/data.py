"""The [data] table: which columns hold what, and how to read them."""

import unicodedata
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from monitor.spec.base import SpecTable

Label = str | int | float | bool
Labels = Label | Annotated[list[Label], Field(min_length=1)]

_CENSORING_NAMES = {"cnsr", "cens", "censor", "censored", "censoring", "is_censored"}
FOLLOW_UP_KEYS = (
    *("time", "end", "event", "event_date", "last_contact"),
    *("time_unit", "entry_day", "first_event"),
)
_SUBJECT_KEYS = ("subject", "entry", "outcome", "outcome_date", "event_value", "non_event_value")
_LIST_KEYS = ("strata", "covariates", "baseline")
_TEST_VALUES = {"control", "treatment", "event_value", "time_unit", "first_event"}
_RESULT_KEYS = ("outcome", "event", "time", "end", "event_date", "last_contact")


def _not_blank(name: str) -> str:
    if not name.strip():
        raise ValueError("must name a column")
    return name


Name = Annotated[str, AfterValidator(_not_blank)]
Names = Name | Annotated[list[Name], Field(min_length=1)]


def spelling(label: Label) -> str:
    """A label or a name without its letter case, padding and Unicode form."""
    whole = isinstance(label, float) and label.is_integer()
    text = unicodedata.normalize("NFKC", str(int(label) if whole else label))
    return " ".join(text.casefold().split())


def listed(labels: Labels | None) -> list[Label]:
    if labels is None:
        return []
    return labels if isinstance(labels, list) else [labels]


def named(columns: Names | None) -> list[str]:
    return [str(name) for name in (columns if isinstance(columns, list) else listed(columns))]


def _spellings(labels: Labels | None) -> list[str]:
    return sorted({spelling(label) for label in listed(labels)})


def _repeated(labels: Iterable[Label | None]) -> str | None:
    words = [spelling(label) for label in labels if label is not None]
    return next((word for word in words if words.count(word) > 1), None)


class FileOptions(SpecTable):
    """How to read a file. Each key is needed only when the file itself leaves it open."""

    file: str | None = Field(
        None, min_length=1, description="Its name in a folder or zip, without the extension."
    )
    sheet: str | None = Field(None, description="The workbook's sheet that holds the table.")
    encoding: str | None = Field(None, description='Code page of text not in Unicode: "cp1251".')
    delimiter: str | None = Field(None, description="The character between a text file's fields.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    date_format: Literal["day-first", "month-first", "year-first", "excel", "sas"] | None = Field(
        None, description="The order in dates like 01/02/03, or whose day numbers the dates are."
    )
    missing: list[Label] | None = Field(
        None, description='Further marks of a missing value, such as -99. With [], "NA" is a level.'
    )
    where: dict[Name, Labels] = Field(
        {}, description="Keep only the rows with these values in these columns."
    )

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('is not a known encoding. Try "utf-8" or "cp1252"') from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _is_one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise ValueError('must be one character, such as ";", or "\\t" for a tab')
        return delimiter


class Randomisation(FileOptions):
    """The columns of a separate randomisation list. With this table, a look requires the list."""

    subject: Name | None = Field(None, description="Default: the same as in [data].")
    arm: Name | None = Field(None, description="Default: the same as in [data].")


class TotalColumns(SpecTable):
    """The columns of a file that has one row for each arm."""

    n: Name = Field(description="Subjects with an outcome.")
    events: Name | None = Field(None, description="Subjects with the event, for a rate.")
    mean: Name | None = Field(None, description="The mean outcome.")
    sd: Name | None = Field(None, description="The standard deviation, with divisor n - 1.")


class Data(FileOptions):
    """The columns of the data file, and the values that they hold."""

    subject: Name | None = Field(
        None, description="Column that identifies the subject. Without it, each row is a subject."
    )
    arm: Name | None = Field(None, description="Column of the randomised arm.")
    control: Label | None = Field(None, description="The control arm's value in `arm`.")
    treatment: Label | None = Field(None, description="The treatment arm's value in `arm`.")
    ignore_arms: list[Label] = Field([], description="Values of `arm` whose rows are left out.")
    entry: Name | None = Field(None, description="Column of the date of randomisation.")
    time: Name | None = Field(None, description="Column of the time to event or censoring.")
    time_unit: Literal["days", "weeks", "months", "years"] = Field(
        "days", description="The unit of `time`."
    )
    entry_day: Literal[0, 1] = Field(
        0, description="Days that `time` shows on the day of entry. ADaM's AVAL usually shows 1."
    )
    end: Name | None = Field(None, description="Column of the date of event or censoring.")
    event: Name | None = Field(None, description="Column that tells an event from censoring.")
    event_date: Names | None = Field(
        None, description="Column of the event's date, empty if none. Of several, the first counts."
    )
    last_contact: Names | None = Field(
        None, description="Column of the date last known free of the event. Of several, the last."
    )
    first_event: bool | None = Field(
        None, description="The file has a row for each event, and a subject's first counts."
    )
    outcome: Name | None = Field(None, description="Column of a binary or continuous outcome.")
    outcome_date: Name | None = Field(None, description="Column of the outcome's date.")
    event_value: Labels | None = Field(
        None, description="The value or values that mean an event. Default: 1, yes or true."
    )
    non_event_value: Labels | None = Field(
        None, description="The value or values that mean no event. Default: the only other one."
    )
    strata: list[Name] = Field([], description="Columns whose combinations are the strata.")
    covariates: list[Name] = Field([], description="Columns to adjust a mean or a hazard for.")
    factors: list[Name] = Field([], description="Those covariates whose numbers are categories.")
    baseline: list[Name] = Field([], description="Columns for the table of baseline values.")
    totals: TotalColumns | None = Field(None, description="For a file with a row for each arm.")
    randomisation: Randomisation | None = Field(None, description="For arms in a separate list.")

    @property
    def names_arms(self) -> bool:
        keys = (self.arm, self.control, self.treatment, self.randomisation)
        return any(key is not None for key in keys)

    @property
    def date_columns(self) -> list[str]:
        keys = (self.entry, self.end, self.outcome_date, self.event_date, self.last_contact)
        return [name for columns in keys for name in named(columns)]

    @property
    def list_columns(self) -> tuple[str | None, str | None]:
        """The columns of subject and arm in a randomisation list."""
        listing = self.randomisation or Randomisation()
        return listing.subject or self.subject, listing.arm or self.arm

    @model_validator(mode="after")
    def _arms_are_distinct(self) -> Self:
        if not self.names_arms:
            self.forbid(["ignore_arms"], "a single arm, which is chosen with 'where'")
            return self
        if self.control is None or self.treatment is None:
            raise ValueError("give both 'control' and 'treatment', as the arm column spells them")
        if (twice := _repeated([self.control, self.treatment, *self.ignore_arms])) is not None:
            raise ValueError(f"the arm '{twice}' is named twice. Give each arm one role")
        return self

    @model_validator(mode="after")
    def _columns_have_one_role(self) -> Self:
        results = [self.time, self.end, self.event, self.outcome, *named(self.event_date)]
        arm = self.arm or self.list_columns[1]
        list_filters = self.randomisation.where if self.randomisation else {}
        roles = [self.subject, arm, *results, *self.strata, *self.covariates]
        # Baseline columns and filters appear in open reports, where the arm must not.
        twice = (
            _repeated(roles)
            or _repeated([self.entry, self.end, *named(self.event_date)])
            or _repeated([arm, *named(self.event_date), *named(self.last_contact)])
            or _repeated([arm, *results, *self.baseline])
            or _repeated([arm, *self.where])
            or _repeated([*self.list_columns, *list_filters])
        )
        if twice:
            raise ValueError(f"the column '{twice}' is named twice. Give it one role")
        if stray := [name for name in self.factors if name not in self.covariates]:
            raise ValueError(f"the factor '{stray[0]}' is not among 'covariates'. Add it there")
        return self

    @model_validator(mode="after")
    def _events_are_clear(self) -> Self:
        if both := set(_spellings(self.event_value)) & set(_spellings(self.non_event_value)):
            raise ValueError(f"'{min(both)}' cannot mean both an event and no event")
        if self.event_value is None and spelling(self.event or "") in _CENSORING_NAMES:
            raise ValueError(
                f"'{self.event}' may mark censoring, not events. Give 'event_value': "
                "in ADaM's CNSR an event is 0"
            )
        if self.event_value is None and self.non_event_value is not None:
            raise ValueError("'non_event_value' needs 'event_value' too")
        return self

    @model_validator(mode="after")
    def _a_list_can_be_joined(self) -> Self:
        if self.randomisation and not self.totals:
            self.require(["subject"], "data.randomisation")
        return self

    def check_totals(self, needed: tuple[str, ...], use: str) -> None:
        assert self.totals
        if not needed:
            raise ValueError(f"{use} needs a row for each subject. Remove data.totals")
        if tuple(self.totals.model_dump(exclude_none=True)) != needed:
            raise ValueError(f"data.totals takes {', '.join(needed)} for {use}")
        self.forbid([*_SUBJECT_KEYS, *FOLLOW_UP_KEYS, *_LIST_KEYS, "randomisation"], "data.totals")

    def require(self, keys: Iterable[str], use: str) -> None:
        if absent := [f"data.{key}" for key in keys if getattr(self, key) is None]:
            raise ValueError(f"{use} needs {' and '.join(absent)}. Name the column")

    def forbid(self, keys: Iterable[str], use: str) -> None:
        for key in keys:
            if getattr(self, key) != Data.model_fields[key].default:
                raise ValueError(f"data.{key} does not apply to {use}. Remove it")

    def test_columns(self) -> dict[str, list[str]]:
        """The columns that the test is computed from, under the key that names them."""
        keys = [*_RESULT_KEYS, "strata", "covariates"]
        keys += ["entry"] if self.end or self.event_date else []
        columns = {key: named(getattr(self, key)) for key in keys}
        totals = self.totals.model_dump(exclude_none=True) if self.totals else {}
        return columns | {"where": sorted(self.where), "totals": list(totals.values())}

    def test_definition(self) -> dict[str, object]:
        """What is tested, which no amendment changes after unblinding.

        The columns' names are no part of it, since a data centre may change them. That a renamed
        column is the same column is checked against the data of the last look.
        """
        return {
            **{key: len(columns) for key, columns in self.test_columns().items()},
            **self.model_dump(include=_TEST_VALUES),
            "subject": self.subject is not None,
            "factors": [name in self.factors for name in self.covariates],
            "where": sorted(map(_spellings, self.where.values())),
        }
