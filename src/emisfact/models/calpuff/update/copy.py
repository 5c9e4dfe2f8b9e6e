"""A copy of the user's control file, in which only emissions, counts and paths differ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names
from emisfact.core.deck import Deck
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import CONSTANT
from emisfact.models.calpuff.read.control import Reading, is_on_grid, read_control
from emisfact.models.calpuff.read.factors import named_pairs
from emisfact.models.calpuff.source import own
from emisfact.models.calpuff.syntax.blocks import LINE_LENGTH, Assignment, Block, format_real
from emisfact.models.calpuff.syntax.control_file import UNIT_CODES, ControlFile
from emisfact.models.calpuff.syntax.file_entries import file_entries
from emisfact.models.calpuff.syntax.source_groups import KINDS, Section
from emisfact.models.calpuff.update.edits import CopyPaths, Edits
from emisfact.models.calpuff.update.external import CopyExternal
from emisfact.models.calpuff.write.blocks import Blocks, Texts, assignment
from emisfact.models.calpuff.write.options import Options
from emisfact.models.calpuff.write.plan import ID_WIDTH, without_late_month
from emisfact.models.calpuff.write.split import allot, limit_notes, list_runs, run_folders
from emisfact.models.matching import Match, match_run
from emisfact.models.protocol import UpdatedRun
from emisfact.models.text import write_text

COPY_NAME = "calpuff.inp"


def plan_model(control: ControlFile) -> str:
    """Which of our two formats a control file takes."""
    if control.is_wide or not control.is_whole:
        raise bad_input(
            "This is not a whole CALPUFF control file, or it is UTF-16.",
            "Give the file that CALPUFF runs.",
            control.path.name,
        )
    return "calpuff7" if "TABLE" in control.sections else "calpuff5"


def update_run(
    folder: Path,
    final_folder: Path,
    run: Path,
    emissions: Emissions,
    plan: ModelPlan,
    options: Options,
) -> UpdatedRun:
    """Write in `folder` copies whose relative paths work once they are in `final_folder`."""
    control = ControlFile(run)
    if faults := control.deck.stops:
        raise InputError(faults)
    original = read_control(control)
    if original.deck.model != plan.model:
        plan = without_late_month(emissions, plan)
    match = match_run(emissions, plan, original.deck, ID_WIDTH)
    _check_sources(original, emissions, plan, match)
    ours = {id(piece.model) for piece in match.existing}
    others = [source for source in original.deck.sources if id(source) not in ours]
    runs = allot(emissions, plan, match.pieces, options, others)
    match.notes += limit_notes(emissions, plan, runs, options, run.name)
    match.notes += _split_notes(control) if len(runs) > 1 else []
    places = zip(run_folders(folder, len(runs)), run_folders(final_folder, len(runs)), strict=True)
    copies = []
    for part, (here, final) in zip(runs, places, strict=True):
        here.mkdir(exist_ok=True)
        edits, is_first = Edits(control), part is runs[0]
        paths = CopyPaths(edits, file_entries(control), final, match.notes)
        paths.repoint(is_split=len(runs) > 1)
        CopyExternal(original, emissions, plan, options, paths, here, is_first).write(part)
        kept = {own(source).key for source in others if is_first and not own(source).file}
        _SourceGroups(edits, emissions, plan, kept).update(part.inline, ours)
        write_text(here / COPY_NAME, edits.text())
        copies.append(read_control(ControlFile(here / COPY_NAME), [final]).deck)
    list_runs(folder, runs, COPY_NAME)
    return UpdatedRun(original.deck, [_joined(copies, match.pieces)], match, plan)


def _check_sources(original: Reading, emissions: Emissions, plan: ModelPlan, match: Match) -> None:
    """Refuse what the run would stop on."""
    grid, lists = original.facts.grid, original.facts.building_lists
    if outside := [p.model.id for p in match.added if grid and not is_on_grid(p.model, grid)]:
        raise bad_input(
            f"Outside the run's computational grid, which stops CALPUFF: {join_names(outside)}.",
            "Check the coordinates, or enlarge the grid.",
            original.control.settings["XORIGKM"].where,
        )
    if any(not piece.model.points for piece in match.existing):
        raise InputError(found for found in original.deck.findings if found.severity != "note")
    for source in (own(piece.model) for piece in match.added):
        if len(source.outflow.buildings) not in (0, lists):
            raise bad_input(
                f"The downwash of {source.id} is for another method (MBDW) than the run's.",
                "Put the source in the run, with the lists that its method takes.",
                source.where,
            )
    for piece in (piece for piece in match.existing if piece.model.type == "LINE"):
        group = emissions.sources[piece.source].group
        varies = any(plan.fits[group, name].scheme is not CONSTANT for name in plan.names)
        if varies and not original.facts.is_version_5:
            raise bad_input(
                f"{piece.model.id} is a buoyant line, and any scale factor on one stops CALPUFF 7.",
                "Give it constant activity, or make it another type of source in the run.",
                piece.model.where,
            )


def _split_notes(control: ControlFile) -> list[Problem]:
    for name, values in (("MBCON", (1, 2)), ("MRESTART", (1, 3))):
        if control.number(name, 0) in values:
            raise bad_input(
                f"{name} brings in mass, which the sum of split runs would count once for each.",
                f"Set {name} = 0, and model that mass in a run of its own.",
                control.settings[name].where,
            )
    if not (method := control.number("MCHEM", 1)):
        return []
    return [
        Assumption(
            control.settings["MCHEM"].where if "MCHEM" in control.settings else control.path.name,
            f"The run has chemistry (MCHEM = {method:g}), which is not linear, "
            "so the sum of the split runs may differ from one whole run.",
            "Set MCHEM = 0, or remove 'split' and use an executable with higher limits.",
        )
    ]


def _joined(copies: Sequence[Deck], pieces: Sequence[Piece]) -> Deck:
    """Split runs as one, with what only this model can tell of our sources."""
    whole = copies[0]
    for copy in copies[1:]:
        whole.sources += copy.sources
        whole.findings += copy.findings
    intended = {own(piece.model).key: own(piece.model) for piece in pieces}
    for source in map(own, whole.sources):
        before = intended.get(source.key, source)
        if source.outflow.buildings != before.outflow.buildings:
            whole.report("stops", source.where, f"The copy changes the downwash of {source.id}.")
    return whole


@dataclass
class _SourceGroups:
    """Input groups 13 to 19 of one copy. `kept` are the user's other sources that stay in it."""

    edits: Edits
    emissions: Emissions
    plan: ModelPlan
    kept: Collection[tuple[str, str]]

    @property
    def control(self) -> ControlFile:
        return self.edits.control

    def update(self, pieces: Sequence[Piece], existing: Collection[int]) -> None:
        """`existing` are the identities of the model sources that the run has already."""
        sections = self.control.sections
        tables = sections["TABLE"].blocks["sources"] if "TABLE" in sections else []
        taken = (block.word("FACTORNAME") for block in tables)
        new, rates = Blocks(self.emissions, self.plan, self.control.species, taken), {}
        for piece, own_rates in zip(pieces, new.rates(pieces), strict=True):
            if id(piece.model) in existing:
                rates[own(piece.model).key] = own_rates
            else:
                new.add_source(piece, own_rates, self._unit(piece.model.type))
            new.add_factors(piece)
        for section in sections.values():
            self._update_section(section, rates, new.texts[section.kind.name])

    def _unit(self, kind: str) -> float:
        counts = self.control.sections[kind].counts
        code = self.control.whole(KINDS[kind].unit, 1, counts)
        if code not in UNIT_CODES:
            raise bad_input(
                f"{KINDS[kind].unit} = {code:g} is not a unit of mass.",
                "Use a run whose rates are masses.",
                counts.where,
            )
        return UNIT_CODES[code]

    def _update_section(
        self,
        section: Section,
        rates: Mapping[tuple[str, str], Mapping[str, float]],
        new: Mapping[str, Texts],
    ) -> None:
        kind, last = section.kind, section.counts
        counts = {subgroup: len(texts) for subgroup, texts in new.items()}
        for letter, subgroup in zip("bcd", kind.subgroups, strict=False):
            for name, block in section.by_source(subgroup):
                ours, last = rates.get((kind.name, name)), block
                stays = ours or kind.name == "TABLE" or (kind.name, name) in self.kept
                if not stays or (ours and subgroup == "factors" and self._is_ours(block)):
                    self.edits.remove(block)
                    continue
                counts[subgroup] += 1
                if ours and subgroup == "sources":
                    self._set_rates(block.named["X"], kind.parameters, ours, self._unit(kind.name))
            if new[subgroup]:
                self.edits.insert_after(last, "".join(new[subgroup]), f"{kind.group}{letter}")
        self.edits.set_count(section.counts, kind.sources, counts["sources"])
        self.edits.set_count(section.counts, kind.pairs, counts["factors"])

    def _set_rates(
        self, values: Assignment, parameters: int, rates: Mapping[str, float], unit: float
    ) -> None:
        """The release parameters, and the rates of other species, keep their own digits."""
        species = self.control.species
        items = [
            text
            for item in values.value.rstrip(" ").removesuffix(",").split(",")
            for text in _expanded(item)
        ]
        if missing := [name for name in species[len(items) - parameters :] if name not in rates]:
            raise bad_input(
                f"The source has no rate for {join_names(missing)}.",
                "Give it one for every species.",
                values.where,
            )
        own = dict(zip(species, items[parameters:], strict=False))
        new = [
            format_real(rates[name] / unit) if name in rates else own[name].strip()
            for name in species
        ]
        text = self.control.text
        start = text.index("=", values.start) + 1
        before = start - text.rfind("\n", 0, start) - 1
        after = text[values.end : text.find("\n", values.end) % (len(text) + 1)].rstrip("\r")
        line = f"{','.join(items[:parameters])}, {', '.join(new)} !"
        if before + len(line) + len(after) > LINE_LENGTH:
            # After a continued list the rest of the line is ignored, so that moves down.
            was_continued = "\n" in text[values.start : values.end]
            line = assignment("X", [item.strip() for item in items[:parameters]], new).removeprefix(
                "! X ="
            )
            line = line if "!" in after and not was_continued else line.rstrip("\n")
        self.edits.replace(start, values.end, line)

    def _is_ours(self, block: Block) -> bool:
        """Whether a block of factors is for a species of the inventory."""
        ours = [name in self.plan.names.values() for name in named_pairs(block)[1]]
        if any(ours) and not all(ours):
            raise bad_input(
                "The block holds factors for several species, and CALPUFF uses only one.",
                "Give each species its own block.",
                block.where,
            )
        return any(ours)


def _expanded(item: str) -> list[str]:
    count, star, value = item.partition("*")
    return [f" {value.strip()}"] * int(count.replace(" ", "")) if star else [item]
