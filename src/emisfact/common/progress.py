"""Progress of long steps. Silent unless a caller installs a display."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Display = Callable[[Iterable[Any], str, int], Iterable[Any]]

Speaker = Callable[[str], None]

_speaker: ContextVar[Speaker | None] = ContextVar("speaker", default=None)
_display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[T], description: str, total: int) -> Iterable[T]:
    display = _display.get()
    return items if display is None else display(items, description, total)


def announce(text: str) -> None:
    """Say something at once, since it matters before a long step rather than after it."""
    if speaker := _speaker.get():
        speaker(text)


@contextmanager
def shown_by(display: Display, speaker: Speaker | None = None) -> Iterator[None]:
    shown, spoken = _display.set(display), _speaker.set(speaker)
    try:
        yield
    finally:
        _display.reset(shown)
        _speaker.reset(spoken)
