"""Work shared between processes, with results in the order in which it was given."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from monitor.errors import Refusal
from monitor.notice import Notice

Task = TypeVar("Task")
Result = TypeVar("Result")
# Told what is being done, and the share of it that is finished.
Progress: TypeAlias = Callable[[str, float], None]

# Windows can wait on no more.
_MOST_WORKERS = 61


def silent(work: str, share: float) -> None:
    return


def check_range(option: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        said = Notice("option_out_of_range", option=option, least=least, most=most, value=value)
        raise Refusal(said)


def check_workers(workers: int) -> None:
    check_range("workers", workers, 1, _MOST_WORKERS)


def in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Iterator[Result]:
    """Workers start afresh on every system, as they must on Windows, so tasks have to pickle."""
    if min(workers, len(tasks)) <= 1:
        yield from map(work, tasks)
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(min(workers, len(tasks)), get_context("spawn"))
    try:
        yield from pool.map(work, tasks)
    except BrokenProcessPool:
        raise Refusal(Notice("worker_died")) from None
    finally:
        pool.shutdown(cancel_futures=True)
