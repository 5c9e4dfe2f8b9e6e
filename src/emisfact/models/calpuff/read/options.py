"""What a run sets besides its sources' places and rates, so that runs can be compared."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.core.deck import Option, OptionKind
from emisfact.models.calpuff.source import BUILDING_LISTS, CalpuffSource, as_calpuff_source
from emisfact.models.calpuff.syntax.blocks import Assignment
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import EXTERNAL_FILE_TYPES
from emisfact.models.calpuff.syntax.file_entries import OUTPUTS, file_entries, is_input
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS
from emisfact.models.text import decode_path, find_file, readable

# These are not listed as options, since the deck's sources, species and receptors show them.
_NO_OPTIONS = {
    *(name for group in INPUT_GROUPS.values() for name in group.settings),
    *(name for kind in EXTERNAL_FILE_TYPES.values() for name in (kind.entry, kind.counter)),
    *("CSPEC", "NSPEC", "NREC", "NRGRP", "RGRPNAM"),
}
_WEATHER = (
    *("METDAT", "ISCDAT", "PLMDAT", "PRFDAT", "SFCDAT", "METRUN", "IRLG"),
    *(f"I{end}{part}" for end in "BE" for part in ("YR", "MO", "DY", "HR", "MIN", "SEC")),
)
_SAMPLING_GRID = ("LSAMP", "IBSAMP", "JBSAMP", "IESAMP", "JESAMP", "MESHDN")


def read_options(control: ControlFile) -> None:
    """Give the deck its title, options and the names of its results."""
    deck = control.deck
    deck.options["pollutant"] = [Option("species", tuple(deck.pollutants))]
    sources = [as_calpuff_source(source) for source in deck.sources if source.type == "POINT"]
    deck.options["building"] = [option for source in sources for option in _buildings(source)]
    deck.options["source"] = [option for source in sources for option in _details(source)]
    if not control.is_whole:
        return
    first = 1 if control.dataset else 0
    lines = control.text.split("\n", first + 3)[first : first + 3]
    deck.run_title = readable(" / ".join(filter(None, (" ".join(line.split()) for line in lines))))
    deck.options |= {"model": [], "receptors": [], "weather": [], "outputs": []}
    values: dict[str, list[str]] = defaultdict(list)
    receptors, entries = [], file_entries(control)
    # A receptor is assigned to X, or to the name of its group.
    receptor_names = {"X", *(block.word("RGRPNAM") for block in control.blocks.having("RGRPNAM"))}
    for found in _assignments(control):
        if found.name in receptor_names:
            receptors.append(f"{found.name} {_normalized(found)}")
        elif is_input(found.name) and (name := found.value.strip()):
            count = len(values[found.name])
            values[found.name].append(name)
            label = f"{found.name} {count + 1}" if count else found.name
            file = find_file(name, [control.path.parent])
            deck.options[_kind_of(found.name)].append(Option(label, (readable(name),), file=file))
        else:
            values[found.name].append(_normalized(found))
            if found.name in OUTPUTS and (name := entries.folded(found.value.strip())):
                deck.results.append(control.path.parent / decode_path(name).replace("\\", "/"))
    for name, texts in values.items():
        if not is_input(name):
            deck.options[_kind_of(name)].append(Option(name, ("; ".join(texts),)))
    deck.receptors = partial(_positions, receptors)
    digest = hashlib.sha256("\n".join(sorted(receptors)).encode()).hexdigest()
    deck.options["receptors"].append(Option("receptors", (float(len(receptors)),), digest=digest))


def _positions(receptors: Sequence[str]) -> Floats:
    """Return x and y in metres of the discrete receptors, each of which is a name and then km."""
    km = []
    for receptor in receptors:
        with suppress(ValueError):
            x, y = map(float, receptor.partition(" ")[2].split(",")[:2])
            km.append((x, y))
    positions = np.array(km).reshape(-1, 2) * 1000
    return positions[np.isfinite(positions).all(axis=1)]


def _assignments(control: ControlFile) -> Iterator[Assignment]:
    """Yield the assignments that describe no source."""
    is_of_source = bytearray(len(control.blocks))
    for section in control.sections.values():
        for index in chain.from_iterable(section.indices.values()):
            is_of_source[index] = True
    for index, skipped in enumerate(is_of_source):
        if not skipped:
            yield from (a for a in control.blocks[index].assignments if a.name not in _NO_OPTIONS)


def _normalized(found: Assignment) -> str:
    """Return a value with one spelling for each number."""

    def spelled(item: str) -> str:
        try:
            return f"{float(item) + 0.0:.12g}"
        except ValueError:
            return readable(item.strip().upper())

    return ", ".join(map(spelled, found.value.split(",")))


def _kind_of(name: str) -> OptionKind:
    if name.startswith(_WEATHER):
        return "weather"
    if name in OUTPUTS:
        return "outputs"
    return "receptors" if name in _SAMPLING_GRID else "model"


def _buildings(source: CalpuffSource) -> Iterator[Option]:
    for name, values in zip(BUILDING_LISTS, source.stack_details.buildings, strict=False):
        yield Option(name, values, "m", source.id)


def _details(source: CalpuffSource) -> Iterator[Option]:
    details = source.stack_details
    if any(details.sigmas):
        yield Option("SIGYZI", details.sigmas, "m", source.id)
    if details.platform:
        yield Option("ZPLTFM", (details.platform,), "m", source.id)
