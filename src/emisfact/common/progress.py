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


@contextmanager
def step(description: str) -> Iterator[None]:
    """Show that a block or a function is at work, where it has no items to count."""
    for _ in track([None], description, 1):
        yield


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
