"""Which table to read, in a file that holds several: a workbook's sheets, or R's data frames."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from monitor.data.findings import some
from monitor.data.table import DataTable, Request
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import spelling
from monitor.text import printable, quoted


def choose(
    request: Request, hidden: Mapping[str, bool], header_of: Callable[[str], Sequence[Any]]
) -> str:
    """The sheet that the spec names, or else the one that has most of its columns.

    `reading["sheets"]` keeps what `check_choice` needs. It is settled apart from the choice, since
    earlier releases recorded the choice alone.
    """
    key, wanted = f"{request.section}.sheet", request.options.sheet

    def survey(name: str) -> dict[str, int]:
        if wanted is not None or len(hidden) == 1:
            return {"hidden": hidden[name]}
        header = header_of(name)
        return {
            "hidden": hidden[name],
            "width": sum(cell != "" for cell in header),
            "named": request.fit(header),
            "complete": request.fit(header, request.required) == len(request.required),
        }

    sheets = request.settle("sheets", lambda: {name: survey(name) for name in hidden})

    def rank(name: str) -> tuple[int, ...]:
        named = sheets[name].get("named", 0)
        return named, not hidden[name], 0 if named else sheets[name].get("width", 0)

    def pick() -> str:
        if wanted is not None:
            for name in hidden:
                if spelling(name) == spelling(wanted):
                    return name
            raise request.unreadable(f"has no sheet {quoted(wanted)} ({key}), only {some(hidden)}.")
        top = max(map(rank, hidden))
        best = [name for name in hidden if rank(name) == top]
        if len(best) > 1:
            problem = f"could have the table in sheets {some(best)}. Choose with {key}."
            raise request.unreadable(problem)
        return best[0]

    return request.settle("sheet", pick)


@contextmanager
def naming(request: Request, chosen: str) -> Iterator[None]:
    """A refusal says which of several sheets it is about."""
    try:
        yield
    except DataError as refusal:
        if others := [name for name in request.reading.get("sheets", ()) if name != chosen]:
            note = f"Sheet {quoted(chosen)} was read, and not {some(others)}."
            note = printable(f"{note} To read another, set {request.section}.sheet.")
            raise DataError(f"{refusal}\n  {note}") from None
        raise


@revised
def check_choice(table: DataTable) -> None:
    """Refuse a sheet that is hidden, or is one of several that would do, unless it was named."""
    request, key = table.request, table.key("sheet")
    sheets, chosen = request.reading["sheets"], request.reading["sheet"]
    if request.options.sheet is not None or len(sheets) == 1:
        if sheets[chosen]["hidden"]:
            table.warn(Notice("hidden_sheet_read", file=table.file, sheet=chosen))
        return
    # A subject's column alone does not make a sheet the same kind of table.
    alike = [name for name in sorted(sheets) if name != chosen and sheets[name].get("named", 0) > 1]
    rivals = [name for name in alike if sheets[name]["complete"] and not sheets[name]["hidden"]]
    if sheets[chosen]["hidden"]:
        request.findings.add(
            request.source.name,
            f"the sheet with most of the spec's columns, {quoted(chosen)}, is hidden, and may be "
            f"an old copy. Check the columns' names in the other sheets, or choose one with {key}.",
        )
    elif rivals:
        request.findings.add(
            request.source.name,
            f"the table could be in sheets {some([chosen, *rivals])}, and one may hold only some "
            f"of the rows. Choose with {key}.",
        )
    elif alike:
        table.warn(
            Notice("sheets_passed_over", file=table.file, sheet=chosen, others=alike, key=key)
        )
