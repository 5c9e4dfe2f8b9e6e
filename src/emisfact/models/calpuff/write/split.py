"""Which sources go in the control file and which in external files, in one run or several."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emisfact.common.messages import Problem, counted
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import HOURLY
from emisfact.models.calpuff.source import own
from emisfact.models.calpuff.syntax.control_file import STOCK_LIMITS
from emisfact.models.calpuff.write.options import Options

_MOST_IVARY_ROWS = 16_000
_IVARY_ROW = 12
SUMS_HOLD = (
    "Add the runs' hourly results, as CALSUM does, before taking any maximum or percentile. "
    "The sum holds only without chemistry (MCHEM = 0)."
)


@dataclass
class Run:
    """`counts` are by (type, whether external), and `rows` are those of version 5's factors.

    Both include the sources of the user's that stay in it.
    """

    inline: list[Piece] = field(default_factory=list)
    external: list[Piece] = field(default_factory=list)
    counts: Counter[tuple[str, bool]] = field(default_factory=Counter)
    rows: int = 0

    def add(self, piece: Piece, is_external: bool, rows: int) -> None:
        (self.external if is_external else self.inline).append(piece)
        self.counts[piece.model.type, is_external] += 1
        self.rows += 0 if is_external else rows

    def external_by_type(self) -> dict[str, list[Piece]]:
        found: dict[str, list[Piece]] = {}
        for piece in self.external:
            found.setdefault(piece.model.type, []).append(piece)
        return found


def allot(
    emissions: Emissions,
    plan: ModelPlan,
    pieces: Sequence[Piece],
    options: Options,
    others: Iterable[ModelSource] = (),
) -> list[Run]:
    """The user's `others`, and pieces that are in a file of the user's, stay in the first run.

    What does not fit stays there too, unless the runs may be split.
    """
    limits, runs = STOCK_LIMITS[plan.model], [Run()]
    for source in others:
        runs[0].counts[source.type, bool(own(source).file)] += 1
        runs[0].rows += _rows(plan, (e.timing.scheme.size for e in source.emissions.values()))
    schemes = {g: [plan.fits[g, p].scheme for p in plan.names] for g in emissions.groups}
    needs_file = {group for group, own_schemes in schemes.items() if HOURLY in own_schemes}
    rows_of = {group: _rows(plan, (s.size for s in schemes[group])) for group in schemes}

    def places(piece: Piece) -> tuple[bool, ...]:
        """Whether it is external, in order of preference."""
        if own(piece.model).file or emissions.sources[piece.source].group in needs_file:
            return (True,)
        return (False, True) if options.is_hourly and piece.model.type in limits else (False,)

    def fits(run: Run, kind: str, is_external: bool, rows: int) -> bool:
        has_room = run.counts[kind, is_external] < limits.get(kind, math.inf)
        return has_room and (is_external or run.rows + rows <= _MOST_IVARY_ROWS)

    def urgency(piece: Piece) -> tuple[bool, int]:
        return not own(piece.model).file, len(places(piece))

    first_with_room: Counter[tuple[str, tuple[bool, ...]]] = Counter()
    for piece in sorted(pieces, key=urgency) if options.is_hourly or others else pieces:
        kind, choices = piece.model.type, places(piece)
        rows = rows_of[emissions.sources[piece.source].group]
        may_move = options.split and not own(piece.model).file
        while True:
            run = runs[first_with_room[kind, choices] if may_move else 0]
            free = [place for place in choices if fits(run, kind, place, rows)]
            if free or not may_move:
                break
            first_with_room[kind, choices] += 1
            runs += [Run()] if first_with_room[kind, choices] == len(runs) else []
        run.add(piece, (free or choices)[0], rows)
    return runs


def _rows(plan: ModelPlan, sizes: Iterable[int]) -> int:
    return sum(size // _IVARY_ROW for size in sizes) if plan.model == "calpuff5" else 0


def run_folders(folder: Path, count: int) -> list[Path]:
    if count == 1:
        return [folder]
    return [folder / f"run{number:0{len(str(count))}}" for number in range(1, count + 1)]


def list_runs(folder: Path, runs: Sequence[Run], name: str) -> None:
    """Say in runs.txt what to sum, if there are several. `name` is each run's own file."""
    if len(runs) == 1:
        return
    lines = [f"The sources are split into {len(runs)} runs, each in {name}.", SUMS_HOLD, ""]
    for path, run in zip(run_folders(folder, len(runs)), runs, strict=True):
        lines.append(f"{path.name}/{name}  {counted(run.counts.total(), 'source')}")
    with (folder / "runs.txt").open("a", encoding="ascii", newline="\n") as file:
        file.write("\n".join(lines) + "\n\n")


def limit_notes(
    emissions: Emissions, plan: ModelPlan, runs: Sequence[Run], options: Options, where: str
) -> Iterator[Problem]:
    limits, first = STOCK_LIMITS[plan.model], runs[0]
    larger = "use an executable compiled with a higher limit."
    for (kind, is_external), count in sorted(first.counts.items()):
        if count > limits.get(kind, math.inf):
            remedies = ["split = true"] * (not options.split)
            remedies += ['scheme = "hourly", which doubles the room'] * (not options.is_hourly)
            remedies += ["simplify = 10 (metres)"] * (kind == "AREA")
            yield Problem(
                where,
                f"There are {count:,} {kind.lower()} sources{' in hourly files' * is_external}, "
                f"and the stock executable takes {limits[kind]:,}.",
                f"Under [calpuff], set {', or '.join(remedies)}; or {larger}"
                if remedies
                else larger.capitalize(),
            )
    if (count := len(options.species_names(emissions.pollutants)[0])) > limits["species"]:
        cause = f"There are {count:,} species, and the stock executable takes {limits['species']}."
        yield Problem(where, cause, f"List fewer under 'species', or {larger}")
    if first.rows > _MOST_IVARY_ROWS:
        yield Problem(
            where,
            f"The factors fill {first.rows:,} rows of {_IVARY_ROW}, "
            f"and the stock executable holds {_MOST_IVARY_ROWS:,}.",
            "Set split = true under [calpuff], or use an executable compiled with a higher mxq12.",
        )
    if len(runs) > 1:
        cause = f"The sources are split into {len(runs)} runs, which runs.txt lists."
        yield Problem(where, cause, SUMS_HOLD)
