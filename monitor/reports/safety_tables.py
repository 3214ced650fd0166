"""The tables of adverse events and of conduct, for any number of arms."""

from collections.abc import Mapping, Sequence

from monitor.notice import Notice
from monitor.reports import numbers
from monitor.reports.document import Text
from monitor.summaries.conduct import ArmConduct
from monitor.summaries.safety import FATAL, SafetyDescription, SafetyRow
from monitor.trial.results import Look, SafetyReview
from monitor.wording.table import Table

_ORDER = ("control", "treatment", None)
_UNTOLD = "not recorded"
_ARM_BY = {
    "received": "by treatment received",
    "partly": "as received where known",
    "randomised": "as randomised",
}


def safety_table(title: str, safety: SafetyDescription, rows: Sequence[SafetyRow]) -> Table:
    columns = {"Subjects with": [row.name for row in rows]}

    def told(row: SafetyRow) -> bool:
        return safety.tells_fatal or row.name != FATAL or any(row.subjects)

    for arm, (label, treated) in enumerate(zip(safety.arms, safety.enrolled, strict=True)):
        columns[f"{label} (n = {treated:,})"] = [
            _share(row.subjects[arm], treated) if told(row) else _UNTOLD for row in rows
        ]
    if any(row.unplaced_subjects for row in rows):
        columns["In no arm"] = [f"{row.unplaced_subjects:,}" for row in rows]
    if any(row.difference for row in rows):
        columns[f"{difference_name(safety) or 'Difference'}, points (95% interval)"] = [
            f"{100 * d.estimate:+.1f} ({100 * d.lower:+.1f} to {100 * d.upper:+.1f})"
            if (d := row.difference) and told(row)
            else numbers.ABSENT
            for row in rows
        ]
    return Table(title, tuple(columns), list(zip(*columns.values(), strict=True)))


def coverage(review: Look | SafetyReview) -> Text:
    """A review that has no `conduct` is from before safety had a roster of its own."""
    if review.conduct is None:
        return Text(str(Notice("safety_was_narrowed")), "warning")
    covers = {
        "received": Notice("safety_covers_everyone"),
        "partly": Notice("safety_partly_as_randomised"),
        "randomised": Notice("safety_as_randomised"),
    }
    return Text(str(covers[next(iter(review.conduct.values())).arm_by]), "note")


def difference_name(safety: SafetyDescription) -> str | None:
    """Which two arms a difference is between, where there are more."""
    return f"{safety.arms[1]} less {safety.arms[0]}" if len(safety.arms) > 2 else None


def conduct_table(conduct: Mapping[str, ArmConduct]) -> Table:
    """Each share is of the row that heads its half."""
    names = sorted(conduct, key=lambda name: (_ORDER.index(conduct[name].role), name))
    arms = [conduct[name] for name in names]
    randomised, treated = [arm.randomised for arm in arms], [arm.treated for arm in arms]
    rows: list[tuple[str, ...]] = [("Randomised", *(f"{n:,}" for n in randomised))]

    def add(name: str, counts: Sequence[int | None], sizes: Sequence[int]) -> None:
        known = [count for count in counts if count is not None]
        if known:
            rows.append((name, *map(_share, known, sizes)))

    left = [arm.left for arm in arms if arm.left is not None]
    add("Left early", [sum(reasons.values()) for reasons in left], randomised)
    by_reason = {why: [reasons.get(why, 0) for reasons in left] for some in left for why in some}
    for why, counts in sorted(by_reason.items(), key=lambda pair: (-sum(pair[1]), pair[0])):
        add(f"Left: {why}", counts, randomised)
    if any(arm.deaths_untreated for arm in arms):
        add("Died untreated", [arm.deaths_untreated for arm in arms], randomised)
    rows.append((f"Treated ({_ARM_BY[arms[0].arm_by]})", *(f"{n:,}" for n in treated)))
    add("Died", [arm.deaths for arm in arms], treated)
    if arms[0].deaths is None:
        rows.append(("Died", *[_UNTOLD] * len(arms)))
    add("Had an adverse event", [arm.with_event for arm in arms], treated)
    add("Met Hy's law's limits", [arm.hys_law for arm in arms], treated)
    return Table("Everyone in the trial", ("Subjects", *names), rows)


def _share(count: int, size: int) -> str:
    return f"{count:,} ({count / size:.1%})" if size else f"{count:,}"
