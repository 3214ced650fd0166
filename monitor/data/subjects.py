"""Checked data, as they stood at the cut-off."""

import hashlib
import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Floats, Ints, Num

# Codes in `Subjects.arm`. They are part of a fingerprint.
CONTROL, TREATMENT = 0, 1


@dataclass(frozen=True, kw_only=True)
class Subjects:
    """An element for each subject enrolled by the cut-off, whether or not analysable yet."""

    id: NDArray[Any]
    # If not, `id` holds the numbers of rows, which mean nothing at another look.
    named: bool = True
    # None when the table was read blind. A single arm is all TREATMENT.
    arm: Ints | None
    # A mean's or rate's outcome, or a survival endpoint's event indicator. NaN when missing.
    outcome: Floats
    # Has an outcome, and every stratum and covariate.
    analysed: Flags
    # Codes from 0. All 0 without strata.
    stratum: Ints
    # A column for each number, or for each level of a factor but its first.
    covariates: Floats
    # Days of follow-up, for survival.
    time: Floats | None = None
    entry: NDArray[np.datetime64] | None = None
    outcome_date: NDArray[np.datetime64] | None = None
    # Floats (NaN when missing) or strings ("" when missing), by column name.
    baseline: dict[str, NDArray[Any]] = field(default_factory=dict)
    # Each stratum and covariate column in the form of `baseline`. Unlike codes, these values
    # mean the same at every look.
    stratum_values: tuple[NDArray[Any], ...] = ()
    covariate_values: tuple[NDArray[Any], ...] = ()

    def last_date(self) -> date | None:
        """The latest entry, outcome or end of follow-up."""
        seen = [days for days in (self.entry, self.outcome_date) if days is not None]
        if self.entry is not None and self.time is not None:
            followed = np.nan_to_num(self.time).clip(0, 10**6).astype("timedelta64[D]")
            seen.append(self.entry + followed)
        latest = [days[~np.isnat(days)].max() for days in seen if not np.isnat(days).all()]
        if not latest:
            return None
        return min(max(latest).astype("datetime64[D]"), np.datetime64(date.max)).item()

    def fingerprint(self) -> str:
        """A hash of what the analysis sees, whatever the file's format and order of rows."""
        dates = (
            None if d is None else d.astype("datetime64[D]")
            for d in (self.entry, self.outcome_date)
        )
        counts = (self.arm, self.analysed, self.stratum, *dates)
        if self.named:
            ids = self.id.astype(str, copy=False)
            ids = np.ascontiguousarray(ids, f"<U{np.strings.str_len(ids).max(initial=1)}")
            order = _sorted_order(ids)
            digest = hashlib.sha256(ids[order].tobytes())
        else:
            reals = [_rounded(x) for x in (self.outcome, self.time) if x is not None]
            wholes = [x.astype("<i8") for x in counts if x is not None]
            order = np.lexsort([*_rounded(self.covariates).T, *reals, *wholes])
            digest = hashlib.sha256()
        for whole in counts:
            digest.update(b"-" if whole is None else whole[order].astype("<i8").tobytes())
        for real in (self.outcome, self.time, self.covariates):
            digest.update(b"-" if real is None else _rounded(real[order]).tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class Group:
    """The size, mean (or event rate) and sum of squares about the mean of some subjects."""

    n: Num
    mean: Num
    squares: Num

    @classmethod
    def of(cls, outcomes: Floats) -> "Group":
        if len(outcomes) == 0:
            return cls(0, 0.0, 0.0)
        mean = float(outcomes.mean())
        return cls(len(outcomes), mean, float(np.square(outcomes - mean).sum()))

    @classmethod
    def of_events(cls, n: Num, events: Num) -> "Group":
        rate = events / np.maximum(n, 1)
        return cls(n, rate, events * (1 - rate))

    @property
    def events(self) -> Num:
        return np.rint(self.n * self.mean)

    def __add__(self, other: "Group") -> "Group":
        n = self.n + other.n
        shift, share = other.mean - self.mean, other.n / np.maximum(n, 1)
        squares = self.squares + other.squares + shift**2 * self.n * share
        return Group(n, self.mean + shift * share, squares)


@dataclass(frozen=True)
class Totals:
    """Aggregate input: (control, treatment), or one total for a single arm, or if read blind."""

    arms: tuple[Group, ...]

    def pooled(self) -> "Totals":
        """One total, as from all subjects' rows. Exact sums keep it free of the arms' order."""
        n = sum(arm.n for arm in self.arms)
        mean = math.fsum(arm.n * arm.mean for arm in self.arms) / n
        squares = math.fsum(arm.squares + arm.n * (arm.mean - mean) ** 2 for arm in self.arms)
        return Totals((Group(n, mean, squares),))

    def fingerprint(self) -> str:
        """A hash of what the analysis sees, whatever the file's format and order of rows."""
        sizes = str([arm.n for arm in self.arms]).encode()
        moments = np.array([(arm.mean, arm.squares) for arm in self.arms])
        return hashlib.sha256(sizes + _rounded(moments).tobytes()).hexdigest()


Sample = Subjects | Totals


@dataclass(frozen=True, kw_only=True)
class AdverseEvents:
    """An element for each adverse event that began by the cut-off."""

    # The subject's place in the roster. Subjects whom it lacks are numbered on from its end.
    subject: Ints
    term: NDArray[Any]
    body_system: NDArray[Any]
    serious: Flags
    fatal: Flags
    # NaN when not given.
    grade: Floats


def _sorted_order(ids: NDArray[Any]) -> Ints:
    """`argsort`, through integers where the places in which the names differ fit into one."""
    letters = ids.view("<u4").reshape(len(ids), ids.itemsize // 4)
    low = letters.min(axis=0, initial=2**31)
    spans = (letters.max(axis=0, initial=0).astype(int) - low + 1).tolist()
    if math.prod(spans) >= 2**63:
        return np.argsort(ids)
    keys = np.zeros(len(ids), np.int64)
    for place, span in enumerate(spans):
        if span > 1:
            keys = keys * span + (letters[:, place] - low[place])
    return np.argsort(keys)


def _rounded(values: Floats) -> Floats:
    """Numbers to 28 bits, about eight digits, since formats differ in the last few of sixteen."""
    mantissa, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(mantissa * 2**28), exponent - 28) + 0.0
    return np.where(np.isnan(values), np.inf, rounded).astype("<f8")
