"""Results that one build or review needs many times, kept until it ends and no longer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_caches: ContextVar[dict[object, Any] | None] = ContextVar("caches", default=None)


@contextmanager
def reusing_results() -> Iterator[None]:
    """Let `reused` functions keep their results in this block, or in one that encloses it."""
    outer = _caches.get()
    token = _caches.set({} if outer is None else outer)
    try:
        yield
    finally:
        _caches.reset(token)


def reused(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep a function's last `count` results, within `reusing_results`.

    The result must follow from the arguments alone, so give a `FileVersion` and not a path.
    Callers share it, and must not change it.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            if (caches := _caches.get()) is None:
                return function(*args, **kwargs)
            if function not in caches:
                caches[function] = lru_cache(count)(function)
            result: T = caches[function](*args, **kwargs)
            return result

        return call

    return decorate
