"""An entry of `standards`, and the form that it stands for."""

import re
import tomllib
from dataclasses import replace
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from emisfact.common.files import bundled
from emisfact.common.messages import bad_input, join_names, suggest
from emisfact.common.names import plain, substance_key
from emisfact.common.setting_types import Lower, Many, Section
from emisfact.core.standards import PERIODS, STATED, Standard, Test, Years

UNCONFIRMED = "unconfirmed"
_PERIOD = re.compile(
    r"(?<![\w.])(?:(\d+)[- ]?(?:hours?|hrs?|h)|(3[- ]?months?|month(?:ly)?|annual))(?!\w)",
    re.IGNORECASE,
)
_OWN_FORM = 'For another, state its form: { pollutant = "H2S", averaging = "1-hour", rank = 1 }.'


def period_named(value: Any) -> str:
    """Return 24-hour for 24-hr, 24 hour and 24h, and likewise for the other periods."""
    text = plain(str(value)).lower()
    if not (match := _PERIOD.fullmatch(text)):
        return text
    if match[1]:
        return f"{match[1]}-hour"
    return "3-month" if match[2].startswith("3") else match[2].removesuffix("ly")


class StandardEntry(Section):
    """A standard by `name`, or by `pollutant` and `averaging`; a `name` beside those is a label."""

    name: str | None = None
    pollutant: str | None = None
    averaging: Annotated[str, BeforeValidator(period_named)] | None = None
    test: Annotated[Test, Lower] = "standard"
    rank: Annotated[int, Field(ge=1, le=365, strict=True)] | Literal["N+1"] | None = None
    years: Annotated[Years | None, Lower] = None
    deck: str | None = None
    intermittent: Many[str] | None = None
    one_at_a_time: Many[str] = []

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_a_form(self) -> Self:
        if self.form.period == "annual" and (self.rank or self.one_at_a_time):
            key = "rank" if self.rank else "one_at_a_time"
            why = "has one value a year" if self.rank else "counts what all the units emit"
            raise bad_input(
                f"'{self.form.title}' {why}, so '{key}' does not apply.",
                "Remove it.",
                code="not-for-annual-standard",
            )
        return self

    @cached_property
    def form(self) -> Standard:
        """The standard, before its pollutant and emitters are found in the inventory."""
        substance, period = self._substance_and_period()
        tests = _built_in().get((substance_key(substance), period), {})
        is_own = self.pollutant and (self.rank or self.years)
        if not is_own and (known := tests.get(self.test)):
            stated: dict[str, Any] = self.model_dump(include={"rank", "years"}, exclude_none=True)
            name = self.name if self.pollutant and self.name else known.name
            basis = STATED if stated else known.basis
            return replace(known, name=name, deck=self.deck, basis=basis, **stated)
        name = self.name or f"{substance} {period}"
        is_stated = self.rank or self.years if tests else self.rank or period == "annual"
        if not is_stated or not (self.pollutant or self.rank or self.years):
            raise self._unknown(name, tests)
        # Where the user does not say how the years count, the reading that gives the most is taken.
        years = self.years or ("worst" if period == "annual" else "pooled")
        rank = self.rank or 1
        return Standard(name, substance, period, self.test, rank, years, STATED, deck=self.deck)

    def _substance_and_period(self) -> tuple[str, str]:
        name = plain(self.name or "")
        match = _PERIOD.search(name)
        substance = self.pollutant or _PERIOD.sub("", name).strip(" ,-_")
        period = self.averaging or (match and period_named(match[0]))
        if not period and substance_key(substance) == "PB":
            period = "3-month"
        if not (substance and period):
            raise self._unknown(name or substance, {})
        if period not in PERIODS:
            raise bad_input(
                f"AERMOD computes no {period} average.",
                f"Use one of: {join_names(PERIODS, len(PERIODS))}.",
                code="unknown-averaging-time",
            )
        return substance, period

    def _unknown(self, name: str, tests: dict[Test, Standard]) -> Exception:
        if tests:
            others = " or ".join(f'test = "{test}"' for test in tests)
            stated = 'years = "worst"' if "annual" in name.lower() else "rank"
            return bad_input(
                f"The US rules have no {self.test} for {name}.",
                f'Write {{ name = "{name}", ... }} with {others}; or with its own {stated}.',
                code="standard-lacks-test",
            )
        names = [next(iter(own.values())).name for own in _built_in().values()]
        return bad_input(
            f"'{name}' is not a known standard.",
            f"{suggest(name, names)} {_OWN_FORM}",
            code="unknown-standard",
        )


def is_unconfirmed(standard: Standard) -> bool:
    """Return whether its form is one that we could not confirm from a document."""
    return standard.basis == _forms()["citations"][UNCONFIRMED]


@cache
def _forms() -> dict[str, Any]:
    return tomllib.loads((bundled("sources") / "ambient_standards.toml").read_text("utf-8"))


@cache
def _built_in() -> dict[tuple[str, str], dict[Test, Standard]]:
    """Return the cited forms of each test, by the key of their substance and their period."""
    forms = dict(_forms())
    citations = forms.pop("citations")
    found = {}
    for name, tests in forms.items():
        substance, period = name.split()
        found[substance_key(substance), period] = {
            test: Standard(
                name=name,
                substance=substance,
                period=period,
                test=test,
                rank=form.get("rank", 1),
                years=form["years"],
                basis=citations[form["citation"]],
            )
            for test, form in tests.items()
        }
    return found
