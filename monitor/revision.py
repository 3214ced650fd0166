"""Functions that an erratum has corrected.

Replaying an entry from before the correction puts the former function in place of the present one.
The former ones are all in `monitor.trial.record.errata`, and nothing but replay can reach them.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
# For each revised function, the one that it replaced.
Former: TypeAlias = Mapping[Callable[..., Any], Callable[..., Any]]

# A context variable, so that one viewer's verification cannot touch another's live look.
_FORMER: ContextVar[frozenset[tuple[Any, Any]]] = ContextVar("former", default=frozenset())


def revised(present: Function) -> Function:
    @functools.wraps(present)
    def either(*arguments: Any, **options: Any) -> Any:
        return dict(_FORMER.get()).get(either, present)(*arguments, **options)

    return cast(Function, either)


@contextmanager
def as_formerly(former: Former) -> Iterator[None]:
    token = _FORMER.set(frozenset(former.items()))
    try:
        yield
    finally:
        _FORMER.reset(token)


def cached(size: int) -> Callable[[Function], Function]:
    """`lru_cache` for what may call a revised function: former results stay apart from present."""

    def decorate(function: Function) -> Function:
        keyed = functools.lru_cache(size)(lambda _, *arguments: function(*arguments))
        return cast(Function, lambda *arguments: keyed(_FORMER.get(), *arguments))

    return decorate
