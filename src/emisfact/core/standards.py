"""An air-quality standard: which modeled value is held against it, and how its sources run."""

import re
from dataclasses import dataclass
from typing import Literal

from emisfact.common.names import ascii_text, substance_key

# The sets of rates that a project can have.
Averaging = Literal["annual", "24-hour", "1-hour"]
Test = Literal["standard", "increment", "significance"]
Years = Literal["averaged", "pooled", "worst"]

HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
PERIODS = (*(f"{hours}-hour" for hours in HOURS), "month", "3-month", "annual")
INTERMITTENT_SUBSTANCES = ("NOX", "SO2")
STATED = "Stated in the project"


@dataclass(frozen=True)
class Standard:
    """One entry of `standards`. sources/ambient_standards.toml explains `rank` and `years`.

    `substance` is the pollutant as the standard names it, and `pollutant` as the inventory does.
    `period` is one of `PERIODS`. `basis` says where the form comes from. `deck` is the user's run
    for this standard, if it has one of its own. The `intermittent` emitters keep their annual
    rates, and each of those that run `one_at_a_time` gets a run with the others off.
    """

    name: str
    substance: str
    period: str
    test: Test
    rank: int | Literal["N+1"]
    years: Years
    basis: str
    pollutant: str = ""
    deck: str | None = None
    intermittent: tuple[str, ...] = ()
    one_at_a_time: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.name if self.test == "standard" else f"{self.name} {self.test}"

    @property
    def hours(self) -> int | None:
        """The length of its average, if that is a day or less."""
        return int(self.period.removesuffix("-hour")) if self.period.endswith("-hour") else None

    @property
    def rate_set(self) -> Averaging:
        return rate_set_for(self.period)

    @property
    def allows_intermittent(self) -> bool:
        """Whether EPA's memo of 1 March 2011 on intermittent sources covers it."""
        return self.period == "1-hour" and substance_key(self.substance) in INTERMITTENT_SUBSTANCES

    @property
    def needs_whole_year(self) -> bool:
        """False only for a highest hour or day that the user has stated."""
        return not (
            self.basis == STATED and self.hours and (self.rank, self.years) == (1, "pooled")
        )

    def rank_in(self, years: int) -> int:
        """Return its rank in a run on so many years of weather."""
        return self.rank if isinstance(self.rank, int) else years + 1


def rate_set_for(period: str) -> Averaging:
    """Return the set that holds the most that may be emitted in a period, such as "8-hour"."""
    if period in ("annual", "period"):
        return "annual"
    return "1-hour" if period.endswith("-hour") and period != "24-hour" else "24-hour"


def file_stem(*parts: str) -> str:
    """Return the words as one name for a file, such as PM25_24-hour_GEN_2."""
    text = ascii_text(" ".join(parts)).replace(".", "")
    return re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_")
