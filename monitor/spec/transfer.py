"""The tables for a transfer's other files: [subjects], [safety] and [labs].

A key that is left out stands for ADaM's names, so an ADaM file needs only `file`.
"""

from pydantic import Field

from monitor.spec.data import Data, FileOptions, Labels, Name, spelling

PLANNED_ARMS = ("TRT01P", "ARM")
ACTUAL_ARMS = ("TRT01A", "ACTARM", "TRTA")


class SubjectFile(FileOptions):
    """The columns of the file that has one row for each subject, such as ADaM's ADSL."""

    subject: Name | None = Field(None, description="Default: as in [data], or USUBJID.")
    arm: Name | None = Field(None, description="As randomised. Default: as in [data], or TRT01P.")
    actual_arm: Name | None = Field(None, description="As treated. Default: TRT01A, or `arm`.")
    treated: Name | None = Field(None, description="Yes or no. Default: SAFFL, or everyone.")
    site: Name | None = Field(None, description="Default: SITEID.")
    entry: Name | None = Field(
        None, description="The date of randomisation. Default: as in [data], RANDDT or TRTSDT."
    )
    first_dose: Name | None = Field(None, description="Its date. Default: TRTSDT, or `entry`.")
    death: Name | None = Field(None, description="Yes or no. Default: DTHFL.")
    death_date: Name | None = Field(None, description="Default: DTHDT, or DTHDTC.")
    left: Name | None = Field(
        None, description="The reason for leaving the trial early. Default: DCSREAS, or DCDECOD."
    )
    left_date: Name | None = Field(None, description="Default: EOSDT, or RFENDT.")

    def check_against(self, data: Data | None) -> None:
        if data is None or data.subject is None:
            raise ValueError("[subjects] needs a row for each subject, named in data.subject")
        if data.randomisation is not None:
            raise ValueError("[subjects] takes the place of [data.randomisation]. Remove one")
        # Filters and baseline columns are counted in open reports, where the arm must not be.
        arms = filter(None, [data.arm, self.arm, self.actual_arm, *PLANNED_ARMS, *ACTUAL_ARMS])
        shown = map(spelling, [*data.where, *data.baseline, *self.where])
        if data.names_arms and (both := set(map(spelling, arms)).intersection(shown)):
            raise ValueError(
                f"the column '{min(both)}' holds the arm, so it cannot be in 'where' or "
                "'baseline'. Leave arms out with data.ignore_arms"
            )


class Safety(FileOptions):
    """The columns of the adverse-event file. The defaults are ADaM's names."""

    subject: Name | None = Field(None, description="Default: as in [data], or USUBJID.")
    term: Name | None = Field(None, description="Default: AEDECOD, or AETERM.")
    body_system: Name | None = Field(None, description="Default: AEBODSYS, or AESOC.")
    serious: Name | None = Field(None, description="Yes or no. Read beside AESER and its criteria.")
    grade: Name | None = Field(
        None, description="1 to 5, or mild, moderate and severe. Read beside AETOXGR and AESEV."
    )
    date: Name | None = Field(None, description="The date of onset. Default: ASTDT, or AESTDTC.")
    fatal: Name | None = Field(
        None, description="Yes or no, or an outcome such as FATAL. Read beside AESDTH and AEOUT."
    )


class Labs(FileOptions):
    """The columns of the file that has one row for each laboratory result, such as ADLB."""

    subject: Name | None = Field(None, description="Default: as in [data], or USUBJID.")
    test: Name | None = Field(None, description="Default: PARAMCD, or LBTESTCD.")
    value: Name | None = Field(None, description="Default: AVAL, or LBSTRESN.")
    upper_limit: Name | None = Field(
        None, description="Of the normal range. Default: ANRHI, A1HI or LBSTNRHI."
    )
    date: Name | None = Field(None, description="Of the sample. Default: ADT, or LBDTC.")
    alt: Labels | None = Field(None, description="Its value in `test`. Default: ALT, or SGPT.")
    ast: Labels | None = Field(None, description="Its value in `test`. Default: AST, or SGOT.")
    bilirubin: Labels | None = Field(
        None, description="Total bilirubin's value in `test`. Default: BILI, or TBILI."
    )
