"""The cards that make a copy of a run compute one standard's design value."""

from collections.abc import Iterator
from dataclasses import dataclass

from emisfact.common.arrays import Times
from emisfact.common.messages import Problem, bad_input, counted, join_names
from emisfact.common.names import ascii_text, pollutant_key, substance_key
from emisfact.core.plan import StandardRun
from emisfact.core.rates.standards import StandardRates
from emisfact.core.standards import Standard
from emisfact.models.aermod.rules.facts import DEPOSITION_OUTPUTS
from emisfact.models.aermod.standards.years import years_label
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.file_fields import DESIGN_VALUE_OUTPUTS
from emisfact.models.aermod.syntax.ids import BACKGROUND_WORDS
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.update.pollutants import remove_unused_headers, set_pollutant
from emisfact.models.aermod.update.user_runs import NAME_WIDTH

_TITLE_WIDTH = 68  # AERMOD prints no more.
# The average under which AERMOD ranks each year of a pollutant by itself, and averages the years.
_AVERAGED_BY_YEAR = {"NO2": "1", "SO2": "1", "PM25": "24"}
_NAMES = {"NOX": "NO2", "SO2": "SO2", "PB": "LEAD"}
# Outputs whose first field is an average. The last two also have a threshold.
_BY_AVERAGE = ("MAXTABLE", "POSTFILE", "RANKFILE", "MAXIFILE", "TOXXFILE")
_WITH_THRESHOLD = ("MAXIFILE", "TOXXFILE")


def pollutant_id(standard: Standard) -> str:
    """Return the name that the standard's run has on POLLUTID."""
    name = standard.substance
    return _NAMES.get(substance_key(name), pollutant_key(name)[:NAME_WIDTH])


def average_word(standard: Standard) -> str:
    """Return the standard's period as AVERTIME names it."""
    if standard.hours:
        return str(standard.hours)
    return "ANNUAL" if standard.period == "annual" else "MONTH"


def ranks_each_year(standard: Standard) -> bool:
    """Return whether the standard needs AERMOD's special processing of design values."""
    return standard.years == "averaged" and standard.period != "annual"


def check_form(standard: Standard) -> None:
    """Refuse a form that AERMOD cannot compute."""
    can_average = _AVERAGED_BY_YEAR.get(pollutant_id(standard)) == average_word(standard)
    if ranks_each_year(standard) and not can_average:
        raise bad_input(
            f"AERMOD cannot average the years for '{standard.title}'. It does so only for 1-hour "
            "NO2 and SO2, 24-hour PM2.5, and annual means.",
            'Set years = "worst" to get a run for each year, and average their results yourself.',
            code="aermod-cannot-average-years",
        )


@dataclass
class RunControls:
    """What one run is to compute. `apply` puts that on the cards, and settles `group`.

    `hours` are those to model, and `year_count` is the number of whole years in them. With
    `is_one_of_years`, they are only one of the weather's years.
    """

    standard: Standard
    stem: str
    title: str
    hours: Times
    year_count: int
    is_one_of_years: bool
    group: str = "ALL"
    lacks_background: bool = False

    @property
    def rank(self) -> int:
        return self.standard.rank_in(self.year_count)

    @property
    def result_file(self) -> str:
        return f"{self.stem}.{'pst' if self.standard.period == '3-month' else 'plt'}"

    @property
    def result(self) -> str:
        """In words, the value to hold against the standard."""
        standard, years = self.standard, counted(self.year_count, "year")
        rank = "highest" if self.rank == 1 else f"{_ordinal(self.rank)}-highest"
        if standard.period == "annual":
            value = "annual mean" + f", averaged over {years}" * (self.year_count > 1)
        elif standard.period == "3-month":
            value = "highest mean of three months in a row, from the monthly values (LEADPOST)"
        elif ranks_each_year(standard):
            daily = "daily maximum " * (standard.hours == 1)
            value = f"{rank} {daily}{standard.period} value"
            value += f", averaged over {years}" * (self.year_count > 1)
        else:
            value = f"{rank} {standard.period} value" + f" in {years}" * (self.year_count > 1)
        background = "; add the background" * self.lacks_background
        return f"{value[0].upper()}{value[1:]}{background}"

    def as_run(self, rates: StandardRates) -> StandardRun:
        """Return what the user is told of the run, once `apply` has been called."""
        return StandardRun(
            file=f"{self.stem}.inp",
            rates=rates,
            weather=years_label(self.hours),
            rank=self.rank if self.standard.hours else None,
            group=self.group,
            result=self.result,
            result_file=self.result_file,
        )

    def apply(self, edits: RunEditor, is_own: bool) -> list[Problem]:
        """Change the cards, and return notes. `is_own` says that the run is for this pollutant."""
        missing = [name for name in ("TITLEONE", "POLLUTID", "AVERTIME") if not edits.find(name)]
        missing += [f"{name} FINISHED" for name in ("ME", "OU") if not _end_of(edits, name)]
        if missing:
            raise bad_input(
                f"The run has no {join_names(missing)}.",
                "Give a whole AERMOD run as the deck.",
                edits.run.main.name,
                code="aermod-incomplete-run",
            )
        self._choose_group(edits)
        self._set_outputs(edits, is_own)
        self._set_dates(edits)
        return list(self._set_control_pathway(edits))

    def _set_control_pathway(self, edits: RunEditor) -> Iterator[Problem]:
        standard, name = self.standard, pollutant_id(self.standard)
        for keyword, text in (("TITLEONE", self.title), ("TITLETWO", self.result)):
            for card in edits.find(keyword):
                edits.rewrite(card, ascii_text(text).replace('"', "'")[:_TITLE_WIDTH])
        for card in edits.find("RUNORNOT"):
            edits.replace(card, 0, "RUN")
        average = average_word(standard)
        edits.rewrite(edits.find("AVERTIME")[0], average)
        # PM2.5 is held to its national forms under every average but ANNUAL (E363).
        is_special = _AVERAGED_BY_YEAR.get(name) == average or (
            name == "PM25" and average != "ANNUAL"
        )
        modifier = "INC" if standard.test == "increment" else "H2H" if self.rank == 2 else "H1H"
        switches_off = [modifier] if is_special and not ranks_each_year(standard) else []
        set_pollutant(edits, edits.find("POLLUTID")[0], name, standard.pollutant, switches_off)
        for card in edits.find("MODELOPT"):
            words = edits.words(card)
            if "CONC" not in words and set(words) & set(DEPOSITION_OUTPUTS):
                edits.append(card, "CONC")
            if ranks_each_year(standard) and (off := sorted({"NOCHKD", "WARNCHKD"} & set(words))):
                edits.remove_words(card, off)
                if not edits.words(card):
                    edits.append(card, "CONC")
                yield Problem(
                    card.where,
                    f"{join_names(off)} would keep AERMOD from computing design values, so the "
                    "runs that need those do without it.",
                    code="aermod-date-option-removed",
                )

    def _set_dates(self, edits: RunEditor) -> None:
        if self.is_one_of_years:
            first, last = (hour.item() for hour in self.hours[[0, -1]])
            dates = " ".join(f"{t.year} {t.month} {t.day} {t.hour + 1}" for t in (first, last))
            for card in edits.find("STARTEND"):
                edits.drop(card)
            edits.insert(_end_of(edits, "ME")[0], [f"ME STARTEND {dates}"])

    def _choose_group(self, edits: RunEditor) -> None:
        """Take the group that holds every source, and add ALL if the run has no such group."""
        if edits.find("PSDGROUP"):
            self.group = "PSDINC" if self.standard.test == "increment" else "NAAQS"
            return
        cards = [edits.words(card) for card in edits.find("SRCGROUP")]
        of_all = [word for words in cards if words[:1] == ["ALL"] for word in words]
        has_background = bool(edits.find("BACKGRND"))
        if cards and not of_all:
            card = "SO SRCGROUP ALL" + " BACKGROUND" * has_background
            edits.insert(_end_of(edits, "SO")[0], [card])
        else:
            self.lacks_background = has_background and not set(of_all) & set(BACKGROUND_WORDS)

    def _set_outputs(self, edits: RunEditor, is_own: bool) -> None:
        """Ask for the design value, and keep those of the run's outputs that still apply."""
        standard, average = self.standard, average_word(self.standard)
        same = {average} if average == "ANNUAL" else {average, "ALLAVE"}
        plotted = [word for card in edits.find("PLOTFILE") for word in edits.words(card)[1:2]]
        had_average = is_own and average in (
            word.lstrip("0") for word in edits.words_of("AVERTIME")
        )
        for card in edits.find(*DESIGN_VALUE_OUTPUTS):
            if not (had_average and ranks_each_year(standard) and standard.test == "standard"):
                edits.drop(card)
        # MAXDCONT works on a range of ranks, which the run's own RECTABLE gives (E290).
        kept = (*_BY_AVERAGE, *["RECTABLE"] * bool(edits.find("MAXDCONT")))
        for card in edits.find(*_BY_AVERAGE, "RECTABLE", "PLOTFILE"):
            applies = card.keyword in kept and "".join(edits.words(card)[:1]).lstrip("0") in same
            is_ours = card.keyword == "POSTFILE" and standard.period == "3-month"
            if not applies or is_ours or (card.keyword in _WITH_THRESHOLD and not is_own):
                edits.drop(card)
        for card in edits.find("DAYTABLE"):
            edits.remove_words(card, set(edits.words(card)) - (same - {"ANNUAL"}))
            if not edits.words(card):
                edits.drop(card)
        remove_unused_headers(edits, also_used=["PLOTFILE"])
        first = next(c for c in edits.cards if c.pathway == "OU" and c.keyword != "STARTING")
        edits.insert(first, self._output_cards([g for g in plotted if g != self.group]))

    def _output_cards(self, other_groups: list[str]) -> Iterator[str]:
        average, stem = average_word(self.standard), self.stem
        rank = "" if average == "ANNUAL" else f" {_rank_word(self.rank)}"
        if rank:
            yield f"OU RECTABLE {average}{rank}"
        if self.standard.period == "3-month":
            yield f"OU POSTFILE MONTH {self.group} PLOT {self.result_file}"
        yield f"OU PLOTFILE {average} {self.group}{rank} {stem}.plt"
        for number, group in enumerate(dict.fromkeys(other_groups), 1):
            label = group if group.isascii() and group.replace("_", "").isalnum() else number
            yield f"OU PLOTFILE {average} {group}{rank} {stem}.{label}.plt"


def _end_of(edits: RunEditor, pathway: str) -> list[Card]:
    return [card for card in edits.find("FINISHED") if card.pathway == pathway]


def _ordinal(number: int) -> str:
    ending = (
        "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    )
    return f"{number}{ending}"


def _rank_word(rank: int) -> str:
    """Return a rank as RECTABLE takes it. It knows no word beyond 10TH."""
    return _ordinal(rank).upper() if rank <= 10 else str(rank)
