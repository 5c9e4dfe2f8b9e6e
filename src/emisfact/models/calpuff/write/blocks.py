"""The text of sources.inp: input groups 13 to 16 for version 5, and 13 to 19 for version 7."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from emisfact.common.files import template
from emisfact.common.names import legal_id
from emisfact.core.plan import ModelPlan, Piece, piece_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import CONSTANT, Fit
from emisfact.models.calpuff.source import BUILDING_LISTS, CalpuffSource, as_calpuff_source
from emisfact.models.calpuff.syntax.blocks import format_exact, format_real
from emisfact.models.calpuff.syntax.external_formats import EXTERNAL_FILE_TYPES
from emisfact.models.calpuff.syntax.factor_tables import IVARY_CODES
from emisfact.models.calpuff.syntax.file_entries import ENTRIES_FILE
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS
from emisfact.models.calpuff.write.external import external_file_spec, write_file
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.split import RunSources, assign_to_runs, list_runs, run_folders
from emisfact.models.text import calendar_note, comment, with_repeat_counts, wrap, write_text

SOURCES_NAME = "sources.inp"
_WIDTH = 90


def write(
    folder: Path, emissions: Emissions, plan: ModelPlan, options: CalpuffOptions, project_name: str
) -> list[Path]:
    """Write each run's sources.inp and external files, and return the paths of the former."""
    runs = assign_to_runs(emissions, plan, plan.pieces, options)
    folders = run_folders(folder, len(runs))
    for run_folder, run in zip(folders, runs, strict=True):
        run_folder.mkdir(exist_ok=True)
        with (run_folder / SOURCES_NAME).open("w", encoding="latin-1", newline="") as file:
            file.writelines(_source_groups(emissions, plan, options, run, project_name))
        if run.external:
            _write_external(run_folder, emissions, plan, options, run)
    list_runs(folder, runs, SOURCES_NAME)
    return [run_folder / SOURCES_NAME for run_folder in folders]


def _source_groups(
    emissions: Emissions,
    plan: ModelPlan,
    options: CalpuffOptions,
    run: RunSources,
    project_name: str,
) -> Iterator[str]:
    species, _ = options.species_names(emissions.pollutants)
    blocks = SourceBlockWriter(emissions, plan, species)
    for piece, rates in zip(run.inline, blocks.rates(run.inline), strict=True):
        blocks.add_source(piece, rates)
        blocks.add_factors(piece)
    grid_note = None
    if grid := options.grid:
        grid_note = (
            f"XORIGKM {grid.x_origin:.9f}, YORIGKM {grid.y_origin:.9f}, DGRIDKM {grid.cell:.9f}"
        )
    return template("calpuff.inp.jinja").generate(
        project=comment(project_name),
        version=7 if plan.model == "calpuff7" else 5,
        species=_listed(species),
        calendar=calendar_note(emissions.calendar),
        mode=plan.mode,
        grid=grid_note,
        blocks=blocks.texts,
        external={kind: run.counts[kind, True] for kind in INPUT_GROUPS},
    )


def _write_external(
    folder: Path, emissions: Emissions, plan: ModelPlan, options: CalpuffOptions, run: RunSources
) -> None:
    spec = external_file_spec(emissions, options, plan.model == "calpuff5")
    by_type = run.external_by_type()
    file_types = [
        file_type for file_type in EXTERNAL_FILE_TYPES.values() if file_type.type in by_type
    ]
    for file_type in file_types:
        write_file(folder / file_type.file_name, spec, emissions, plan, by_type[file_type.type])
    text = template("calpuff_files.inp.jinja").render(
        kinds=file_types, species=_listed(spec.species)
    )
    write_text(folder / ENTRIES_FILE, text)


class BlockTexts:
    """The text of one subgroup's blocks. Its length is the number of blocks.

    The blocks of factors for one source all start alike, and their endings are shared by every
    source of its group. Holding the two apart keeps memory small.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[str, tuple[str, ...]]] = []

    def add(self, start: str, endings: tuple[str, ...] = ("",)) -> None:
        """Add one block for each of the `endings`."""
        self._parts.append((start, endings))

    def __len__(self) -> int:
        return sum(len(endings) for _, endings in self._parts)

    def __iter__(self) -> Iterator[str]:
        return (start + start.join(endings) for start, endings in self._parts if endings)


class SourceBlockWriter:
    """Makes the blocks of the project's pieces, and collects them in `texts[type][subgroup]`.

    Named tables are under `texts["TABLE"]["sources"]`, and avoid the names in `taken_tables`.
    """

    def __init__(
        self,
        emissions: Emissions,
        plan: ModelPlan,
        species: Sequence[str],
        taken_tables: Iterable[str] = (),
    ) -> None:
        self.emissions, self.plan, self.species = emissions, plan, species
        self.texts: dict[str, dict[str, BlockTexts]] = {
            kind: {"sources": BlockTexts(), "geometry": BlockTexts(), "factors": BlockTexts()}
            for kind in INPUT_GROUPS
        }
        self._taken = set(taken_tables)
        self._table_names: dict[str, str] = {}
        self._factor_endings: dict[str, tuple[str, ...]] = {}
        # The pieces of a source share its names and its parameters.
        self._comment, self._parameters = lru_cache(1024)(comment), lru_cache(1024)(_reals)

    def rates(self, pieces: Sequence[Piece]) -> Iterator[dict[str, float]]:
        """Yield each piece's rate of each species: g/s, or g/s per m² of area or m of road."""
        columns = [self.emissions.pollutants.index(pollutant) for pollutant in self.plan.names]
        for row in piece_rates(self.emissions, self.plan, pieces)[:, columns]:
            yield dict(zip(self.plan.names.values(), row.tolist(), strict=True))

    def add_source(self, piece: Piece, rates: Mapping[str, float], unit: float = 1.0) -> None:
        """Add a piece's block and its geometry. `unit` is the g/s in one unit of the file."""
        model, source = as_calpuff_source(piece.model), self.emissions.sources[piece.source]
        name, texts = f"! SRCNAM = {model.id} !\n", self.texts[model.type]
        if geometry := _geometry(model):
            texts["geometry"].add(name + geometry)
        # Every species needs a rate: a missing one is silently taken from the source before.
        all_rates = _reals([rates.get(species, 0.0) / unit for species in self.species])
        part = f", {piece.share:.2%} of its mass" if piece.share < 1 else ""
        texts["sources"].add(
            f"  {self._comment(source.id)} of group {self._comment(source.group)}{part}\n"
            f"{name}{assignment('X', self._parameters(model.parameters), all_rates)}"
            f"{_stack_details(model)}!END!\n"
        )

    def add_factors(self, piece: Piece) -> None:
        group, name = self.emissions.sources[piece.source].group, piece.model.id
        if group not in self._factor_endings:
            self._factor_endings[group] = tuple(self._factor_endings_of(group))
        start = (
            f"! SCALEFACTOR = {name}, "
            if self.plan.model == "calpuff7"
            else f"! SRCNAM = {name} !\n"
        )
        self.texts[piece.model.type]["factors"].add(start, self._factor_endings[group])

    def _factor_endings_of(self, group: str) -> Iterator[str]:
        """Yield what follows a source's name in each of its blocks of factors."""
        for pollutant, species in self.plan.names.items():
            fit = self.plan.fits[group, pollutant]
            # An all-zero list corrupts a run, so no mass is a zero rate with a constant fit.
            if fit.scheme is CONSTANT:
                continue
            if self.plan.model == "calpuff7":
                yield f"{species}, {self._table_name(fit, group)} !\n!END!\n"
            else:
                yield f"{_ivary(fit, species)}!END!\n"

    def _table_name(self, fit: Fit, group: str) -> str:
        """Return the name of a table with these factors. Equal tables are written once."""
        body = assignment("FACTORTYPE", [fit.scheme.name]) + assignment("FACTORTABLE", *_rows(fit))
        if body not in self._table_names:
            number = len(self._table_names) + 1
            while (name := f"T{number}_{legal_id(group, 30)}") in self._taken:
                number += 1
            self._taken.add(name)
            self._table_names[body] = name
            self.texts["TABLE"]["sources"].add(f"{assignment('FACTORNAME', [name])}{body}!END!\n")
        return self._table_names[body]


def assignment(name: str, *rows: Sequence[str]) -> str:
    """Return `! name = values !`, with each of the `rows` starting a line.

    A line that continues ends in a comma, as the model requires.
    """
    lines: list[str] = []
    for row in rows:
        is_short = len(text := ", ".join(row)) <= _WIDTH
        lines += [text] if is_short else map(", ".join, wrap(row, _WIDTH))
    return f"! {name} = " + ",\n    ".join(lines) + " !\n"


def _geometry(model: CalpuffSource) -> str:
    """Return what follows the name in a source's block of corners, points or buildings."""
    xs, ys = _reals(model.location[::2]), _reals(model.location[1::2])
    if model.type == "AREA":
        return f"{assignment('XVERT', xs)}{assignment('YVERT', ys)}!END!\n"
    if model.type == "ROAD":
        points = zip(xs, ys, _reals(model.elevations), strict=True)
        blocks = [assignment("NPTROAD", [str(len(xs))]), *(assignment("XYZ", p) for p in points)]
        return "".join(f"{block}!END!\n" for block in blocks)
    lists = [
        assignment(name, with_repeat_counts(list(map(format_exact, values))))
        for name, values in zip(BUILDING_LISTS, model.stack_details.buildings, strict=False)
    ]
    return "".join([*lists, "!END!\n"]) if lists else ""


def _stack_details(model: CalpuffSource) -> str:
    """Return a point's assignments besides X, where they differ from the model's defaults."""
    details, text = model.stack_details, ""
    if any(details.sigmas):
        text += assignment("SIGYZI", _reals(details.sigmas))
    if details.platform:
        text += assignment("ZPLTFM", _reals([details.platform]))
    return text if model.outlet == "vertical" else text + assignment("FMFAC", ["0.0"])


def _ivary(fit: Fit, species: str) -> str:
    return assignment("IVARY", [str(IVARY_CODES[fit.scheme.name])]) + assignment(
        species, *_rows(fit)
    )


def _rows(fit: Fit) -> list[list[str]]:
    """Return the factors as texts, with one row for each day, month or season."""
    length = len(fit.scheme.axes[-1].labels) if fit.scheme.axes else 1
    values, which = np.unique(fit.values, return_inverse=True)
    texts = np.array([format_real(float(f"{value:.8g}")) for value in values.tolist()], object)
    return [with_repeat_counts(row) for row in texts[which].reshape(-1, length).tolist()]


def _reals(values: Iterable[float]) -> list[str]:
    return list(map(format_real, values))


def _listed(names: Sequence[str]) -> str:
    return ",\n  ".join(", ".join(line) for line in wrap(names, _WIDTH))
