"""The averaging times of a run, which decide the limits that it is held to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from emisfact.common.messages import bad_input

_HOURS_IN_MONTH = 730
_NAMED = ("annual", "24-hour", "1-hour")


@dataclass(frozen=True)
class Averaging:
    """The `short` averages of a run in hours, rising, and whether it `has_annual` ones too.

    A file that states none, such as an include file, has neither, and is held to every limit.
    """

    short: tuple[int, ...] = ()
    has_annual: bool = False

    @classmethod
    def of(cls, times: Iterable[str]) -> Self:
        """Return the averaging of a deck's `averaging_times`, such as "1-hour" or "period"."""
        words = set(times)
        short = {int(hours) for word in words if (hours := word.removesuffix("-hour")).isdecimal()}
        short |= {_HOURS_IN_MONTH} if "month" in words else set()
        return cls(tuple(sorted(short - {0})), not words.isdisjoint(("annual", "period")))

    @classmethod
    def named(cls, name: str) -> Self:
        """Return the averaging that the option `averaging` names."""
        if name.lower() not in _NAMED:
            raise bad_input(
                f"'{name}' is not an averaging time.",
                "Write annual, 24-hour or 1-hour.",
                code="unknown-averaging",
            )
        return cls.of([name.lower()])

    @property
    def is_stated(self) -> bool:
        return bool(self.short) or self.has_annual

    @property
    def is_one_hour(self) -> bool:
        """Whether its only short average is the hour, as when intermittent sources are excused."""
        return self.short == (1,)

    def __str__(self) -> str:
        """Such as "1/3/24-hour, annual"."""
        hours = "/".join(str(n) for n in self.short if n != _HOURS_IN_MONTH)
        words = [hours and f"{hours}-hour", "monthly" * (_HOURS_IN_MONTH in self.short)]
        return ", ".join(filter(None, [*words, "annual" * self.has_annual]))
