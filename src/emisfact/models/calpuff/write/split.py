"""Which sources go in the control file and which in external files, in one run or several."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emisfact.common.fixes import Option
from emisfact.common.messages import Fix, Problem, counted
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import HOURLY
from emisfact.models.calpuff.source import as_calpuff_source
from emisfact.models.calpuff.syntax.control_file import STOCK_LIMITS
from emisfact.models.calpuff.write.options import CalpuffOptions

# Version 5 holds all its factors in one array, with this many rows of this many values.
_MOST_IVARY_ROWS = 16_000
_IVARY_ROW = 12
_RECOMPILE = "use an executable compiled with a higher limit."
_HOW_TO_SUM = (
    "Add the runs' hourly results, as CALSUM does, before taking any maximum or percentile. "
    "The sum holds only without chemistry (MCHEM = 0)."
)


@dataclass
class RunSources:
    """The project's pieces in one run: `inline` in its control file, and in `external` files.

    `counts` are by (type, whether external), and `ivary_rows` are those that version 5's factors
    fill. Both include the user's own sources that stay in the run.
    """

    inline: list[Piece] = field(default_factory=list)
    external: list[Piece] = field(default_factory=list)
    counts: Counter[tuple[str, bool]] = field(default_factory=Counter)
    ivary_rows: int = 0

    def add(self, piece: Piece, is_external: bool, rows: int) -> None:
        (self.external if is_external else self.inline).append(piece)
        self.counts[piece.model.type, is_external] += 1
        self.ivary_rows += 0 if is_external else rows

    def external_by_type(self) -> dict[str, list[Piece]]:
        found: dict[str, list[Piece]] = {}
        for piece in self.external:
            found.setdefault(piece.model.type, []).append(piece)
        return found


def assign_to_runs(
    emissions: Emissions,
    plan: ModelPlan,
    pieces: Sequence[Piece],
    options: CalpuffOptions,
    others: Iterable[ModelSource] = (),
) -> list[RunSources]:
    """Return the runs that hold the pieces within the limits of the stock executable.

    The user's `others`, and pieces that are in an external file of the user's, stay in the first
    run. Whatever does not fit stays there too, unless the runs may be split.
    """
    limits, runs = STOCK_LIMITS[plan.model], [RunSources()]
    for source in others:
        runs[0].counts[source.type, bool(as_calpuff_source(source).file)] += 1
        runs[0].ivary_rows += _ivary_rows(
            plan, (e.timing.scheme.size for e in source.emissions.values())
        )
    schemes = {g: [plan.fits[g, p].scheme for p in plan.names] for g in emissions.groups}
    needs_file = {group for group, used in schemes.items() if HOURLY in used}
    rows_of = {group: _ivary_rows(plan, (s.size for s in schemes[group])) for group in schemes}

    def places(piece: Piece) -> tuple[bool, ...]:
        """Return where a piece may go, best first: True for an external file, False for inline."""
        if (
            as_calpuff_source(piece.model).file
            or emissions.sources[piece.source].group in needs_file
        ):
            return (True,)
        return (False, True) if options.is_hourly and piece.model.type in limits else (False,)

    def has_room(run: RunSources, source_type: str, is_external: bool, rows: int) -> bool:
        is_below_limit = run.counts[source_type, is_external] < limits.get(source_type, math.inf)
        return is_below_limit and (is_external or run.ivary_rows + rows <= _MOST_IVARY_ROWS)

    def urgency(piece: Piece) -> tuple[bool, int]:
        """Sort first the pieces that cannot leave their file, then those with one place."""
        return not as_calpuff_source(piece.model).file, len(places(piece))

    # The first run that may still have room, for each type and its possible places.
    first_with_room: Counter[tuple[str, tuple[bool, ...]]] = Counter()
    for piece in sorted(pieces, key=urgency) if options.is_hourly or others else pieces:
        source_type, choices = piece.model.type, places(piece)
        rows = rows_of[emissions.sources[piece.source].group]
        may_move = options.split and not as_calpuff_source(piece.model).file
        while True:
            run = runs[first_with_room[source_type, choices] if may_move else 0]
            free = [place for place in choices if has_room(run, source_type, place, rows)]
            if free or not may_move:
                break
            first_with_room[source_type, choices] += 1
            if first_with_room[source_type, choices] == len(runs):
                runs.append(RunSources())
        run.add(piece, (free or choices)[0], rows)
    return runs


def _ivary_rows(plan: ModelPlan, sizes: Iterable[int]) -> int:
    return sum(size // _IVARY_ROW for size in sizes) if plan.model == "calpuff5" else 0


def run_folders(folder: Path, count: int) -> list[Path]:
    """Return the folder of each run: `folder` itself for one, or else run1, run2 and so on."""
    if count == 1:
        return [folder]
    return [folder / f"run{number:0{len(str(count))}}" for number in range(1, count + 1)]


def list_runs(folder: Path, runs: Sequence[RunSources], name: str) -> None:
    """Say in runs.txt what to sum, if there are several. `name` is each run's own file."""
    if len(runs) == 1:
        return
    lines = [f"The sources are split into {len(runs)} runs, each in {name}.", _HOW_TO_SUM, ""]
    for path, run in zip(run_folders(folder, len(runs)), runs, strict=True):
        lines.append(f"{path.name}/{name}  {counted(run.counts.total(), 'source')}")
    with (folder / "runs.txt").open("a", encoding="ascii", newline="\n") as file:
        file.write("\n".join(lines) + "\n\n")


def limit_notes(
    emissions: Emissions,
    plan: ModelPlan,
    runs: Sequence[RunSources],
    options: CalpuffOptions,
    where: str,
) -> Iterator[Problem]:
    """Yield a note on each limit of the stock executable that is passed, and on split runs."""
    limits, first = STOCK_LIMITS[plan.model], runs[0]
    for (source_type, is_external), count in sorted(first.counts.items()):
        if count > limits.get(source_type, math.inf):
            remedy, fix = _more_room(source_type, options)
            place = " in hourly files" if is_external else ""
            yield Problem(
                where,
                f"There are {count:,} {source_type.lower()} sources{place}, "
                f"and the stock executable takes {limits[source_type]:,}.",
                remedy,
                code="calpuff-above-stock-limit",
                about=(source_type, is_external),
                fix=fix,
            )
    if (count := len(options.species_names(emissions.pollutants)[0])) > limits["species"]:
        cause = f"There are {count:,} species, and the stock executable takes {limits['species']}."
        yield Problem(
            where,
            cause,
            f"List fewer under 'species', or {_RECOMPILE}",
            code="calpuff-above-stock-limit",
            about="species",
        )
    if first.ivary_rows > _MOST_IVARY_ROWS:
        yield Problem(
            where,
            f"The factors fill {first.ivary_rows:,} rows of {_IVARY_ROW}, "
            f"and the stock executable holds {_MOST_IVARY_ROWS:,}.",
            "Set split = true under [calpuff], or use an executable compiled with a higher mxq12.",
            code="calpuff-above-stock-limit",
            about="factors",
            fix=Fix.setting("calpuff", "split", True),
        )
    if len(runs) > 1:
        cause = f"The sources are split into {len(runs)} runs, which runs.txt lists."
        yield Problem(where, cause, _HOW_TO_SUM, code="calpuff-split-runs")


def _more_room(source_type: str, options: CalpuffOptions) -> tuple[str, Fix | None]:
    """Return the remedy for too many sources of a type, and the settings that it offers."""
    offers: dict[str, dict[str, object]] = {}
    if not options.split:
        offers["split = true"] = {"split": True}
    if not options.is_hourly:
        offers['scheme = "hourly", which doubles the room'] = {"scheme": "hourly"}
    if source_type == "AREA":
        offers["simplify = 10 (metres)"] = {"simplify": 10}
    if not offers:
        return _RECOMPILE.capitalize(), None
    remedy = f"Under [calpuff], set {', or '.join(offers)}; or {_RECOMPILE}"
    ways = (Option(*offer) for offer in (*offers.items(), (_RECOMPILE, {})))
    return remedy, Fix.choice("calpuff", "How should the sources fit?", *ways)
