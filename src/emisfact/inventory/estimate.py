"""A figure of the inventory, with all that a reviewer needs to repeat it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One input of an equation, in the unit that it was given in, and where it came from."""

    name: str
    value: float
    unit: str = ""
    source: str = ""

    def __str__(self) -> str:
        return f"{self.name} = {self.value:.10g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Estimate:
    """Grams a year of one pollutant from one emitter; in `group`, if it was given by group."""

    emitter: str
    pollutant: str
    grams: float
    where: str
    group: str = ""
    equation: str = "as given"
    terms: tuple[Term, ...] = ()
