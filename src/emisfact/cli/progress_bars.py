"""A bar on the terminal for each step that has proved slow."""

import sys
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PATIENCE_SECONDS = 0.5


@dataclass(eq=False)
class _Step:
    description: str
    total: int
    done: int = 0
    bar: "TaskID | None" = None


class ProgressBars:
    """The display for `common.progress`. A timer shows a step even while its first item is at work.

    A step within another gets a bar below that one's.
    """

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._steps: list[_Step] = []
        self._bars: Progress | None = None
        self._lock = threading.Lock()

    def __call__(self, items: Iterable[Any], description: str, total: int) -> Iterable[Any]:
        return self._tracked(items, _Step(description, total)) if self._is_terminal else items

    def _tracked(self, items: Iterable[Any], step: _Step) -> Iterator[Any]:
        timer = threading.Timer(_PATIENCE_SECONDS, self._show, [step])
        timer.daemon = True
        self._steps.append(step)
        try:
            timer.start()
            for item in items:
                yield item
                self._advance(step)
        finally:
            timer.cancel()
            self._end(step)

    def _show(self, step: _Step) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with self._lock:
            if step not in self._steps:
                return
            if self._bars is None:
                self._bars = Progress(console=Console(stderr=True), transient=True)
                self._bars.start()
            # With no total, a bar only shows that the work goes on.
            total = step.total if step.total > 1 else None
            step.bar = self._bars.add_task(
                escape(step.description), total=total, completed=step.done
            )

    def _advance(self, step: _Step) -> None:
        with self._lock:
            step.done += 1
            if self._bars and step.bar is not None:
                self._bars.update(step.bar, completed=step.done)

    def _end(self, step: _Step) -> None:
        with self._lock:
            self._steps.remove(step)
            if self._bars and step.bar is not None:
                self._bars.remove_task(step.bar)
                if not self._bars.tasks:
                    self._bars.stop()
                    self._bars = None
