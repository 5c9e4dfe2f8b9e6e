"""A copy of the user's control file, in which only emissions, counts and paths differ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names
from emisfact.core.deck import Deck
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import CONSTANT
from emisfact.models.calpuff.read.control import ParsedRun, is_on_grid, read_control
from emisfact.models.calpuff.read.factors import source_and_species
from emisfact.models.calpuff.source import NAME_WIDTH, as_calpuff_source
from emisfact.models.calpuff.syntax.blocks import (
    LINE_LENGTH,
    Assignment,
    Block,
    find_or_end,
    format_real,
)
from emisfact.models.calpuff.syntax.control_file import UNIT_CODES, ControlFile
from emisfact.models.calpuff.syntax.file_entries import file_entries
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS, InputGroupSection
from emisfact.models.calpuff.update.edits import ControlFileEditor, PathUpdater
from emisfact.models.calpuff.update.external import ExternalFileUpdater
from emisfact.models.calpuff.write.blocks import BlockTexts, SourceBlockWriter, assignment
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.plan import without_late_month
from emisfact.models.calpuff.write.split import assign_to_runs, limit_notes, list_runs, run_folders
from emisfact.models.matching import SourceMatch, match_run
from emisfact.models.protocol import UpdatedRun
from emisfact.models.text import write_text

COPY_NAME = "calpuff.inp"


def update_run(
    folder: Path,
    final_folder: Path,
    run: Path,
    emissions: Emissions,
    plan: ModelPlan,
    options: CalpuffOptions,
) -> UpdatedRun:
    """Write in `folder` copies whose relative paths work once they are in `final_folder`."""
    control = ControlFile(run)
    if faults := control.deck.stops:
        raise InputError(faults)
    original = read_control(control)
    if original.deck.model != plan.model:
        plan = without_late_month(emissions, plan)
    match = match_run(emissions, plan, original.deck, NAME_WIDTH)
    _check_sources(original, emissions, plan, match)
    existing = {id(piece.model) for piece in match.existing}
    others = [source for source in original.deck.sources if id(source) not in existing]
    runs = assign_to_runs(emissions, plan, match.pieces, options, others)
    match.notes += limit_notes(emissions, plan, runs, options, run.name)
    if len(runs) > 1:
        match.notes += _split_notes(control)
    places = zip(run_folders(folder, len(runs)), run_folders(final_folder, len(runs)), strict=True)
    copies = []
    for run_sources, (run_folder, final_run_folder) in zip(runs, places, strict=True):
        run_folder.mkdir(exist_ok=True)
        editor, is_first = ControlFileEditor(control), run_sources is runs[0]
        paths = PathUpdater(editor, file_entries(control), final_run_folder, match.notes)
        paths.repoint(is_split=len(runs) > 1)
        ExternalFileUpdater(original, emissions, plan, options, paths, run_folder, is_first).write(
            run_sources
        )
        kept = {
            as_calpuff_source(source).key
            for source in others
            if is_first and not as_calpuff_source(source).file
        }
        _SourceGroupUpdater(editor, emissions, plan, kept).update(run_sources.inline, existing)
        write_text(run_folder / COPY_NAME, editor.text())
        copies.append(read_control(ControlFile(run_folder / COPY_NAME), [final_run_folder]).deck)
    list_runs(folder, runs, COPY_NAME)
    return UpdatedRun(original.deck, [_joined(copies, match.pieces)], match, plan)


def plan_model(control: ControlFile) -> str:
    """Return "calpuff5" or "calpuff7", for the version whose factors a control file takes."""
    if control.is_utf16 or not control.is_whole:
        raise bad_input(
            "This is not a whole CALPUFF control file, or it is UTF-16.",
            "Give the file that CALPUFF runs.",
            control.path.name,
            code="calpuff-not-a-whole-run",
        )
    return "calpuff7" if "TABLE" in control.sections else "calpuff5"


def _check_sources(
    original: ParsedRun, emissions: Emissions, plan: ModelPlan, match: SourceMatch
) -> None:
    """Refuse sources of the project on which the updated run would stop."""
    grid, list_count = original.setup.grid, original.setup.building_list_count
    if outside := [p.model.id for p in match.added if grid and not is_on_grid(p.model, grid)]:
        raise bad_input(
            f"Outside the run's computational grid, which stops CALPUFF: {join_names(outside)}.",
            "Check the coordinates, or enlarge the grid.",
            original.control.settings["XORIGKM"].where,
            code="calpuff-outside-grid",
            about=tuple(outside),
        )
    if any(not piece.model.points for piece in match.existing):
        raise InputError(found for found in original.deck.findings if found.severity != "note")
    for source in (as_calpuff_source(piece.model) for piece in match.added):
        if len(source.stack_details.buildings) not in (0, list_count):
            raise bad_input(
                f"The downwash of {source.id} is for another method (MBDW) than the run's.",
                "Put the source in the run, with the lists that its method takes.",
                source.where,
                code="calpuff-downwash-method-differs",
                about=source.key,
            )
    for piece in match.existing:
        if piece.model.type != "LINE":
            continue
        group = emissions.sources[piece.source].group
        varies = any(plan.fits[group, name].scheme is not CONSTANT for name in plan.names)
        if varies and not original.setup.is_version_5:
            raise bad_input(
                f"{piece.model.id} is a buoyant line, and any scale factor on one stops CALPUFF 7.",
                "Give it constant activity, or make it another type of source in the run.",
                piece.model.where,
                code="calpuff-factors-on-buoyant-line",
                about=piece.model.id,
            )


def _split_notes(control: ControlFile) -> list[Problem]:
    """Refuse to split a run that brings in mass from outside, and warn of its chemistry."""
    for name, values in (("MBCON", (1, 2)), ("MRESTART", (1, 3))):
        if control.number(name, 0) in values:
            raise bad_input(
                f"{name} brings in mass, which the sum of split runs would count once for each.",
                f"Set {name} = 0, and model that mass in a run of its own.",
                control.settings[name].where,
                code="calpuff-split-with-outside-mass",
                about=name,
            )
    if not (method := control.number("MCHEM", 1)):
        return []
    return [
        Assumption(
            control.settings["MCHEM"].where if "MCHEM" in control.settings else control.path.name,
            f"The run has chemistry (MCHEM = {method:g}), which is not linear, "
            "so the sum of the split runs may differ from one whole run.",
            "Set MCHEM = 0, or remove 'split' and use an executable with higher limits.",
            code="calpuff-split-with-chemistry",
        )
    ]


def _joined(copies: Sequence[Deck], pieces: Sequence[Piece]) -> Deck:
    """Return split runs as one deck, and check its downwash, which the shared proof cannot."""
    whole = copies[0]
    for copy in copies[1:]:
        whole.sources += copy.sources
        whole.findings += copy.findings
    intended = {
        as_calpuff_source(piece.model).key: as_calpuff_source(piece.model) for piece in pieces
    }
    for source in map(as_calpuff_source, whole.sources):
        before = intended.get(source.key, source)
        if source.stack_details.buildings != before.stack_details.buildings:
            whole.report(
                "stops",
                source.where,
                f"The copy changes the downwash of {source.id}.",
                code="calpuff-copy-changes-downwash",
                about=source.key,
            )
    return whole


@dataclass
class _SourceGroupUpdater:
    """Updates input groups 13 to 19 of one copy.

    `kept` has the keys of the user's other sources that stay in this copy. The rest are removed.
    """

    editor: ControlFileEditor
    emissions: Emissions
    plan: ModelPlan
    kept: Collection[tuple[str, str]]

    @property
    def control(self) -> ControlFile:
        return self.editor.control

    def update(self, pieces: Sequence[Piece], existing: Collection[int]) -> None:
        """Give pieces that are `existing` (by `id` of their source) new rates; add the others."""
        sections = self.control.sections
        tables = sections["TABLE"].blocks["sources"] if "TABLE" in sections else []
        taken = (block.word("FACTORNAME") for block in tables)
        new, rates = SourceBlockWriter(self.emissions, self.plan, self.control.species, taken), {}
        for piece, piece_rates in zip(pieces, new.rates(pieces), strict=True):
            if id(piece.model) in existing:
                rates[as_calpuff_source(piece.model).key] = piece_rates
            else:
                new.add_source(piece, piece_rates, self._unit(piece.model.type))
            new.add_factors(piece)
        for section in sections.values():
            self._update_section(section, rates, new.texts[section.kind.name])

    def _unit(self, source_type: str) -> float:
        """Return the g/s in one unit of the run's rates for this type of source."""
        counts = self.control.sections[source_type].counts
        unit_code = self.control.integer(INPUT_GROUPS[source_type].unit, 1, counts)
        if unit_code not in UNIT_CODES:
            raise bad_input(
                f"{INPUT_GROUPS[source_type].unit} = {unit_code:g} is not a unit of mass.",
                "Use a run whose rates are masses.",
                counts.where,
                code="calpuff-unit-not-mass",
                about=INPUT_GROUPS[source_type].unit,
            )
        return UNIT_CODES[unit_code]

    def _update_section(
        self,
        section: InputGroupSection,
        rates: Mapping[tuple[str, str], Mapping[str, float]],
        new: Mapping[str, BlockTexts],
    ) -> None:
        """Set the `rates` of existing sources, insert the `new` blocks, and correct the counts."""
        group, last = section.kind, section.counts
        counts = {subgroup: len(texts) for subgroup, texts in new.items()}
        for letter, subgroup in zip("bcd", group.subgroups, strict=False):
            for name, block in section.by_source(subgroup):
                new_rates, last = rates.get((group.name, name)), block
                stays = new_rates or group.name == "TABLE" or (group.name, name) in self.kept
                if not stays or (
                    new_rates and subgroup == "factors" and self._is_for_our_species(block)
                ):
                    self.editor.remove(block)
                    continue
                counts[subgroup] += 1
                if new_rates and subgroup == "sources":
                    self._set_rates(
                        block.named["X"], group.parameter_count, new_rates, self._unit(group.name)
                    )
            if new[subgroup]:
                self.editor.insert_after(last, "".join(new[subgroup]), f"{group.number}{letter}")
        self.editor.set_count(section.counts, group.sources, counts["sources"])
        self.editor.set_count(section.counts, group.pairs, counts["factors"])

    def _set_rates(
        self, values: Assignment, parameter_count: int, rates: Mapping[str, float], unit: float
    ) -> None:
        """Put new rates in X. The parameters, and other species' rates, keep their own digits."""
        species = self.control.species
        items = [
            text
            for item in values.value.rstrip(" ").removesuffix(",").split(",")
            for text in _expanded(item)
        ]
        if missing := [
            name for name in species[len(items) - parameter_count :] if name not in rates
        ]:
            raise bad_input(
                f"The source has no rate for {join_names(missing)}.",
                "Give it one for every species.",
                values.where,
                code="calpuff-rate-missing",
                about=tuple(missing),
            )
        old_rates = dict(zip(species, items[parameter_count:], strict=False))
        new = [
            format_real(rates[name] / unit) if name in rates else old_rates[name].strip()
            for name in species
        ]
        text = self.control.text
        start = text.index("=", values.start) + 1
        before = start - text.rfind("\n", 0, start) - 1
        after = text[values.end : find_or_end(text, "\n", values.end)].rstrip("\r")
        line = f"{','.join(items[:parameter_count])}, {', '.join(new)} !"
        if before + len(line) + len(after) > LINE_LENGTH:
            # After a continued list the rest of the line is ignored, so that moves down.
            was_continued = "\n" in text[values.start : values.end]
            parameters = [item.strip() for item in items[:parameter_count]]
            line = assignment("X", parameters, new).removeprefix("! X =")
            line = line if "!" in after and not was_continued else line.rstrip("\n")
        self.editor.replace(start, values.end, line)

    def _is_for_our_species(self, block: Block) -> bool:
        """Return whether a block of factors is for a species of the inventory."""
        ours = [name in self.plan.names.values() for name in source_and_species(block)[1]]
        if any(ours) and not all(ours):
            raise bad_input(
                "The block holds factors for several species, and CALPUFF uses only one.",
                "Give each species its own block.",
                block.where,
                code="calpuff-several-species-in-block",
                about=block.word("SRCNAM"),
            )
        return any(ours)


def _expanded(item: str) -> list[str]:
    """Return an item such as "3*0.0" as its three values."""
    count, star, value = item.partition("*")
    return [f" {value.strip()}"] * int(count.replace(" ", "")) if star else [item]
