"""Writes a copy of the user's run for each pollutant, with that pollutant's rates and cards."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from emisfact.common.messages import Assumption, Fix, Problem, bad_input, join_names
from emisfact.common.units import HOURS_PER_YEAR
from emisfact.core.plan import piece_rates
from emisfact.models.aermod.hourly.writer import hourly_records, write_hourly
from emisfact.models.aermod.read.run import is_grams_per_second
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.ids import BACKGROUND_WORDS, IdIndex, address, exact_ranges
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.aermod.update.added_sources import AddedSources
from emisfact.models.aermod.update.edits import RunEditor, name_results, repoint_inputs
from emisfact.models.aermod.update.hourly_file import merge_hourly
from emisfact.models.aermod.update.parameters import write_parameters
from emisfact.models.aermod.update.plan import CopyPlan
from emisfact.models.aermod.update.pollutants import (
    CHEMISTRY,
    NO2_METHODS,
    UNITS,
    CardFamily,
    families_in,
    remove_families,
    rename_pollutant,
    tidy_outputs,
)
from emisfact.models.aermod.update.user_runs import PARTICULATES, UserRun, own_pollutants, substance
from emisfact.models.aermod.write.cards import RATE_DIGITS, CardWriter, wrapped_cards
from emisfact.models.matching import others_note
from emisfact.models.text import readable

_NAME_A_RUN_EACH = "To give each pollutant its own cards, name a run for each under 'deck'."


class CopyTarget(NamedTuple):
    """One copy to write: its pollutant, and the names of its files.

    `set_controls` gives the cards their POLLUTID and whatever else the copy is for, and returns
    notes. It is told whether the run was made for this pollutant. An `hourly_file` that an earlier
    copy has written is shared.
    """

    pollutant: str
    stem: str
    hourly_file: str
    set_controls: Callable[[RunEditor, bool], list[Problem]]


def pollutant_targets(copies: CopyPlan) -> list[CopyTarget]:
    """Return a copy for each of the plan's pollutants, which is otherwise like the run."""
    modeled = copies.original.modeled
    is_part_year = modeled is not None and len(modeled) < HOURS_PER_YEAR

    def set_controls(name: str, edits: RunEditor, is_own: bool) -> list[Problem]:
        cards = [card for card in edits.find("POLLUTID")[:1] if edits.fields(card)]
        notes = rename_pollutant(edits, cards[0], name, is_own, is_part_year) if cards else []
        tidy_outputs(edits)
        return notes

    return [
        CopyTarget(pollutant, name, f"{name}.run.hourly", partial(set_controls, name))
        for pollutant, name in copies.plan.names.items()
    ]


@dataclass(frozen=True)
class RunCopier:
    """Writes in `folder` copies whose relative paths work once they are in `final_folder`.

    Unless a build has one copy only, the result files of each get its name.
    """

    run: UserRun
    copies: CopyPlan
    settings: AermodSettings
    folder: Path
    final_folder: Path
    is_only_copy: bool

    @property
    def notes(self) -> list[Problem]:
        return self.copies.match.notes

    def write(self, targets: Sequence[CopyTarget]) -> list[Path]:
        """Write the copies, and return their paths. "Foreign" pollutants are not the run's own."""
        edits, names = self.copies.original.edits, [target.pollutant for target in targets]
        if not any(card.pathway == "SO" for card in edits.find("FINISHED")):
            remedy = "Give a whole AERMOD run as the deck."
            raise bad_input(
                "The run has no SO FINISHED card.",
                remedy,
                self.run.path.name,
                code="aermod-incomplete-run",
            )
        made_for = own_pollutants(self.run, self._run_pollutant(), self.copies.emissions.pollutants)
        foreign = [name for name in names if name not in (made_for or ())]
        lost = {name: self._foreign_cards(name) for name in foreign}
        paths = [
            self._write_copy(t, t.pollutant not in foreign, lost.get(t.pollutant, []))
            for t in targets
        ]
        self._report_cards(lost, is_pollutant_known=made_for is not None)
        self._report_others(foreign)
        return paths

    def _run_pollutant(self) -> str:
        """Return the pollutant that the run is for: NO2 if it has that chemistry, else POLLUTID."""
        original = self.copies.original
        converts = set(NO2_METHODS) & set(original.edits.words_of("MODELOPT"))
        return "NO2" if converts else original.reader.deck.pollutants[0]

    def _foreign_cards(self, pollutant: str) -> list[CardFamily]:
        """Return the cards that the copy loses, for a pollutant that the run was not made for."""
        original = self.copies.original
        if groups := original.edits.find("PSDGROUP"):
            raise bad_input(
                f"PSD credit is computed for NO2 alone, so this run cannot serve {pollutant}.",
                f'Name a run for each pollutant, as in deck = {{ NOx = "{self.run.path.name}" }}.',
                groups[0].where,
                code="aermod-psd-credit-other-pollutant",
                about=pollutant,
            )
        is_asked = substance(pollutant) in map(substance, self.settings.keep_cards or ())
        # Where a card changes the unit of the rates, they mean nothing without it.
        labels = (
            "".join(original.edits.words(c)[1:2]) for c in original.edits.find(*UNITS.keywords)
        )
        keeps_units = not all(map(is_grams_per_second, labels))
        return [
            family
            for family in families_in(original.edits)
            if not (is_asked and family.transferable) and not (family is UNITS and keeps_units)
        ]

    def _report_cards(self, lost: dict[str, list[CardFamily]], is_pollutant_known: bool) -> None:
        """Say which cards each copy lacks, in one message for the pollutants that lack the same.

        It is an assumption where the cards may have been meant, as for another size of dust.
        """
        run_pollutant, is_settled = self._run_pollutant(), self.settings.keep_cards is not None
        alike: dict[tuple[bool, tuple[CardFamily, ...]], list[str]] = {}
        for pollutant, families in lost.items():
            if not families:
                continue
            is_akin = {substance(run_pollutant), substance(pollutant)} <= PARTICULATES
            may_be_meant = any(f.transferable for f in families) and (
                is_akin or not is_pollutant_known
            )
            key = may_be_meant and not is_settled, tuple(families)
            alike.setdefault(key, []).append(pollutant)
        for (is_doubtful, lacking), names in alike.items():
            what = join_names([family.name for family in lacking], len(lacking))
            cause = (
                f"The run is for {run_pollutant}, "
                f"so the copy for {join_names(names)} lacks its {what}."
            )
            where, about = self.run.path.name, tuple(names)
            if is_doubtful:
                remedy = (
                    "List under [aermod] the pollutants that those cards hold for, as in "
                    f'keep_cards = ["{names[0]}"], or [] for none. {_NAME_A_RUN_EACH}'
                )
                fix = Fix.setting("aermod", "keep_cards", names[:1], [])
                self.notes.append(
                    Assumption(
                        where, cause, remedy, code="aermod-cards-dropped", about=about, fix=fix
                    )
                )
            else:
                self.notes.append(
                    Problem(
                        where, cause, _NAME_A_RUN_EACH, code="aermod-cards-dropped", about=about
                    )
                )

    def _report_others(self, foreign: Sequence[str]) -> None:
        """Say that the run's other sources keep their rates, even in another pollutant's copy."""
        others, name = self.copies.match.others, self.run.path.name
        if not others or self.settings.keep_other_sources:
            return
        if not foreign:
            self.notes.append(others_note(name, others))
            return
        self.notes.append(
            Assumption(
                name,
                f"The project does not have {join_names(others)}; each keeps the rates that it has "
                f"for {self._run_pollutant()} in the copy for {join_names(foreign)}.",
                "Add them to the project, or name a run for each pollutant under 'deck'. "
                "If those rates hold, set keep_other_sources = true under [aermod].",
                code="aermod-other-sources-keep-rates",
                fix=Fix.confirm(
                    "aermod",
                    "Do those rates hold?",
                    {"keep_other_sources": True},
                    "add the sources",
                ),
            )
        )

    def _write_copy(self, target: CopyTarget, is_own: bool, lost: Sequence[CardFamily]) -> Path:
        """Write one copy. `is_own` says that the run was made for its pollutant."""
        copies, (pollutant, name, hourly_file, set_controls) = self.copies, target
        original, edits = copies.original, copies.original.edits.afresh()
        ends = edits.find("SRCGROUP", "PSDGROUP", "FINISHED")
        insertion = next(card for card in ends if card.pathway == "SO")
        remove_families(edits, lost)
        self.notes.extend(set_controls(edits, is_own))
        self._replace_emissions(edits, pollutant)
        has_new_file = bool(copies.replaced_hourly or copies.cards.hourly_pieces(pollutant))
        hourly_cards = edits.find("HOUREMIS") if has_new_file else []
        for card in hourly_cards:
            edits.drop(card)
        self.notes.extend(repoint_inputs(edits, self.final_folder))
        name_results(edits, self.folder, name, self.is_only_copy)
        if added := copies.match.added:
            unit = original.reader.cards.metres_per_elevation_unit
            edits.insert(insertion, copies.cards.sources(pollutant, added, unit))
        edits.insert(insertion, copies.cards.factors(pollutant))
        if has_new_file and (ids := self._write_hourly(pollutant, hourly_file)):
            edits.insert(insertion, copies.cards.hourly(hourly_file, ids))
            if hourly_cards and edits.find("ARCFTSRC"):  # It must follow a HOUREMIS card (E823).
                edits.insert(hourly_cards[0], [f"SO HOUREMIS {hourly_file} {address(ids[0])}"])
        if added:
            index, like = copies.cards.everything, self.settings.like
            AddedSources(
                edits, copies.emissions, added, index, like, self.notes
            ).add_required_cards(insertion)
        self._add_groups(edits)
        return edits.save(self.folder, name)

    def _replace_emissions(self, edits: RunEditor, pollutant: str) -> None:
        """Put our rates and any new parameters on the run's cards, and take off its factors."""
        copies, defined = self.copies, IdIndex()
        existing, column = copies.match.existing, copies.emissions.pollutants.index(pollutant)
        rates = piece_rates(copies.emissions, copies.plan, existing)[:, column].tolist()
        rate_of = {piece.model.id: rate for piece, rate in zip(existing, rates, strict=True)}
        reader = copies.original.reader
        as_read = {source.id: source for source in reader.deck.sources}
        updated = {p.model.id: p.model for p in existing if p.model is not as_read[p.model.id]}
        for card in edits.find("LOCATION", "SRCPARAM", "EMISFACT"):
            first = readable(card.text.partition(" ")[0])
            if card.keyword != "EMISFACT" and first in updated:
                unit = reader.cards.metres_per_elevation_unit
                write_parameters(edits, card, as_read[first], updated[first], unit)
            if card.keyword == "LOCATION":
                defined.add(first)
            elif card.keyword == "SRCPARAM" and first in rate_of:
                edits.replace(card, 1, format_number(rate_of[first], RATE_DIGITS))
            elif card.keyword == "EMISFACT":
                covered = defined.covered(first) if "-" in first else [first]
                others = [name for name in covered if name not in rate_of]
                if others != covered:
                    edits.replace(card, 0, *exact_ranges(others, defined, card.where))

    def _write_hourly(self, pollutant: str, file_name: str) -> list[str]:
        """Write the copy's hourly file, and return the ids that it lists."""
        copies, path = self.copies, self.folder / file_name
        records, shift = copies.original.records, copies.original.edits.run.shift
        ours = sorted(copies.cards.hourly_pieces(pollutant), key=lambda p: copies.order[p.model.id])
        our_ids = [piece.model.id for piece in ours]
        ids = sorted([*copies.their_hourly, *our_ids], key=copies.order.__getitem__)
        if path.exists():
            return ids
        arguments = copies.emissions, copies.plan, pollutant, ours, shift, copies.hours
        if records and (copies.their_hourly or copies.tails):
            blocks = hourly_records(*arguments) if ours else ()
            merge_hourly(path, records, ids, our_ids, blocks, copies.tails)
        elif ours:
            write_hourly(path, *arguments)
        return ids

    def _add_groups(self, edits: RunEditor) -> None:
        """Add SRCGROUP cards where the run's own would leave our sources out of the results."""
        copies, groups = self.copies, self.copies.original.reader.deck.groups
        end = next(card for card in edits.find("FINISHED") if card.pathway == "SO")
        if self.settings.unit_rates:
            edits.insert(end, self._unit_groups(edits, end))
        elif edits.find("PSDGROUP"):
            return
        elif groups and not edits.find("SRCGROUP"):
            edits.insert(end, ["SO SRCGROUP ALL"])
        elif "ALL" not in groups:
            added = CardWriter(
                copies.emissions, copies.plan, copies.match.added, copies.cards.everything
            )
            edits.insert(end, added.groups(reserved=groups))

    def _unit_groups(self, edits: RunEditor, end: Card) -> Iterable[str]:
        """Yield cards for each of our groups, under its id in the table of scaling factors."""
        copies, groups = self.copies, self.copies.original.reader.deck.groups
        if CHEMISTRY in families_in(edits):
            raise bad_input(
                "With NO2 chemistry, results are not in proportion to the rates, "
                "so those for 1 g/s cannot be scaled.",
                "Remove 'unit_rates', or name a run without that chemistry.",
                self.run.path.name,
                code="aermod-unit-rates-with-chemistry",
                fix=Fix.confirm(
                    "aermod",
                    "Should it have the true rates?",
                    {"unit_rates": False},
                    "name another run",
                ),
            )
        with_background = {
            words[0]
            for words in map(edits.words, edits.find("SRCGROUP"))
            if set(BACKGROUND_WORDS).intersection(words[1:])
        }
        for group, pieces in copies.cards.by_group.items():
            name, ids = copies.plan.group_ids[group], [piece.model.id for piece in pieces]
            if name not in groups:
                fields = exact_ranges(ids, copies.cards.everything, end.where)
                yield from wrapped_cards(f"SO SRCGROUP {name:8}", fields)
            elif set(groups[name]) != set(ids) or name in with_background:
                raise bad_input(
                    f"With unit rates, the copy needs a group {name} of just the sources of "
                    f"'{group}', but the run's group of that name holds others.",
                    "Rename the group in the run or in the project.",
                    self.run.path.name,
                    code="aermod-unit-rates-group-differs",
                    about=name,
                )
