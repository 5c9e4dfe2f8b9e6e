"""Small AERMOD runs on steady weather, which measure the hourly rates that the model applies.

On weather that never changes, concentration follows emission alone. A written file's own cards
and records for some sources are run on it. So are reference sources, which have the intended
place, size and release, and emit 1 g/s. The ratio of the two concentrations is the rate in g/s.
It is wrong too if the file has another place, size or release.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Floats, Times
from emisfact.common.messages import bad_input
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.models.aermod.hourly.writer import exhaust_at
from emisfact.models.aermod.syntax.ids import IdIndex, address
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.aermod.syntax.source_types import is_stack
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.write.cards import source_cards
from emisfact.models.text import readable, write_text
from emisfact.models.trial import Refuted, Trial, refuted

# A west wind in a deep convective layer: the plume is wide, and any stack's reaches the ground.
_LAYER = "250.0 0.400 2.300 0.010 2500. 600. -23.0 0.1000 1.00 0.20"
_AFTER_SPEED = "270.0 10.0 288.0 2.0 0 0.00 50. 1000. 2 NAD-SFC NoSubs"
_SPEED = 3.0  # m/s
_HEADING = f"{'40.000N  100.000W':>20}{'':10}UA_ID: 1  SF_ID: 1  OS_ID:      VERSION: 24142\n"
_RESULTS, _RESULTS_UNIT = "results.bin", 99
_MOST_ERRORS = 3
# Any buoyant line runs with these, and the same values serve both sides of a comparison.
_BUOYANCY = "300"
BUOYANT_LINES = f"SO BLPINPUT 100 10 20 2 0 {_BUOYANCY}"
_BLOCK_BYTES = 4_000_000
# Sources within one square of this side share a receptor.
_TILE_M = 4_000.0
# This far from an area, one point stands for it, which is many times quicker.
_DOWNWIND_M = 15_000.0


@dataclass(frozen=True)
class RateMeasurement:
    """The two runs that measure some pieces' rates.

    `folder` holds the weather of `hours`, which is steady but for any wind `speeds` in m/s.
    """

    trial: Trial
    folder: Path
    emissions: Emissions
    plan: ModelPlan
    pieces: Sequence[Piece]
    hours: Times
    speeds: Floats | None

    def unit_concentrations(self) -> Floats:
        """Return what 1 g/s gives, on (hour, piece); for one hour only, if all hours are alike."""
        exhaust = {
            f"S{n}": np.transpose(exhaust_at(self.emissions, self.plan, piece, self.hours))
            for n, piece in enumerate(self.pieces)
            if is_stack(piece.model)
        }
        cards = []
        for number, piece in enumerate(self.pieces):
            before, after = source_cards(replace(piece.model, id=f"S{number}"), 1.0)
            cards.append(f"{before}{format_number(1 / piece.model.size)}{after}")
        varies = any((values != values[0]).any() for values in exhaust.values())
        hours = self.hours if varies or self.speeds is not None else self.hours[:1]
        cards += [f"SO HOUREMIS unit.hourly {name}" for name in exhaust]
        folder = self.folder / "unit"
        folder.mkdir(exist_ok=True)
        write_weather(folder, hours, self.speeds)
        with (folder / "unit.hourly").open("w", encoding="ascii") as file:
            for row, t in enumerate(hours.tolist()):
                for name, values in exhaust.items():
                    rest = " ".join(map(format_number, values[row]))
                    file.write(f"SO HOUREMIS {t:%Y %m %d} {t.hour + 1} {name} 1.0 {rest}\n")
        return self._run(folder, cards, [f"S{n}" for n in range(len(self.pieces))], len(hours))

    def concentrations(self, file: RunEditor) -> Floats:
        """Return what a written file gives, on (hour, piece)."""
        groups = [address(piece.model.id) for piece in self.pieces]
        cards, wind_classes = list(self._cards(file)), file.words_of("WINDCATS")
        return self._run(self.folder, cards, groups, len(self.hours), wind_classes)

    def _run(
        self,
        folder: Path,
        cards: list[str],
        groups: list[str],
        hours: int,
        wind_classes: Sequence[str] = (),
    ) -> Floats:
        """Return the concentrations at one receptor downwind, on (hour, group)."""
        points = np.array([point for piece in self.pieces for point in piece.model.points])
        downwind = 100.0 if self.pieces[0].model.type == "SWPOINT" else _DOWNWIND_M
        receptor = points[:, 0].max() + downwind, (points[:, 1].min() + points[:, 1].max()) / 2
        if self.pieces[0].model.type == "BUOYLINE":
            cards = [*cards, BUOYANT_LINES]
        year = self.hours[0].item().year
        write_run(folder, cards, year, receptor, groups, wind_classes)
        if complaints := execute(self.trial, folder):
            raise _stopped(complaints)
        values = _read_concentrations(folder, len(groups))
        if len(values) != hours:
            raise _stopped(f"It gave results for {len(values):,} of {hours:,} hours.")
        return values

    def _cards(self, file: RunEditor) -> Iterator[str]:
        """Yield the file's cards for these pieces.

        Ranges of ids stay as they are, so that it is the model that decides what they cover.
        """
        ids, has_records = {piece.model.id for piece in self.pieces}, False
        for card in file.find("LOCATION", "SRCPARAM", "AREAVERT", "EMISFACT", "HOUREMIS"):
            first, _, rest = card.text.partition(" ")
            if card.keyword == "HOUREMIS":
                if not has_records:
                    self._take_records(file.run.find(card), file.run.shift)
                has_records = True
                yield f"SO HOUREMIS sample.hourly {' '.join(file.words(card)[1:])}"
            elif readable(first) in ids or (card.keyword == "EMISFACT" and "-" in first):
                yield f"SO {card.keyword} {first} {rest.removesuffix('FLAT')}"

    def _take_records(self, path: Path | None, shift: int) -> None:
        """Copy these pieces' records from the hourly file to sample.hourly.

        Only a stack's records keep what follows the rate.
        """
        if path is None:
            raise _stopped("The hourly file is missing (E500).")
        sources = {piece.model.id.encode(): piece.model for piece in self.pieces}
        names = b"|".join(map(re.escape, sources))
        record = re.compile(
            rb"^.{%d}( *(?:\S+ +){4}(%b)(?: +\S+)?(?= |\r?$))(.*)" % (shift + 12, names),
            re.MULTILINE | re.IGNORECASE,
        )
        with path.open("rb") as records, (self.folder / "sample.hourly").open("wb") as file:
            while block := records.read(_BLOCK_BYTES) + records.readline():
                for start, name, tail in record.findall(block):
                    source = sources[name.upper()]
                    if not is_stack(source):
                        tail = f" {_BUOYANCY}".encode() * (source.type == "BUOYLINE")
                    file.write(b"SO HOUREMIS %b%b\n" % (start, tail))


def _stopped(reason: str) -> Refuted:
    return refuted(f"AERMOD stopped: {reason}", code="aermod-stopped")


def batches(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Divide the pieces into sets that one receptor can serve, and a group each can tell apart."""
    index, found = IdIndex(p.model.id for p in pieces), dict[object, list[Piece]]()
    for piece in pieces:
        source = piece.model
        # A group names an id with a hyphen by a range, which may cover other ids too.
        has_twin = "-" in source.id and len(index.covered(address(source.id))) > 1
        tile = tuple(value // _TILE_M for value in source.points[0])
        key = source.id if has_twin or source.type in ("BUOYLINE", "SWPOINT") else tile
        found.setdefault(key, []).append(piece)
    return list(found.values())


def write_weather(folder: Path, hours: Times, speeds: Floats | None = None) -> None:
    """Write steady.sfc and steady.pfl. `speeds`, in m/s, are for factors that follow the wind."""
    winds = [_SPEED] * len(hours) if speeds is None else speeds.tolist()
    surface, profile = [_HEADING], []
    for t, speed in zip(hours.tolist(), winds, strict=True):
        surface.append(f"{t:%y %m %d %j} {t.hour + 1} {_LAYER} {speed} {_AFTER_SPEED}\n")
        profile.append(f"{t:%y %m %d} {t.hour + 1} 10.0 1 270.0 {speed} 15.0 99.0 99.0\n")
    write_text(folder / "steady.sfc", "".join(surface))
    write_text(folder / "steady.pfl", "".join(profile))


def write_run(
    folder: Path,
    cards: Iterable[str],
    year: int,
    receptor: tuple[float, float] = (0.0, 0.0),
    groups: Sequence[str] = (),
    wind_classes: Sequence[str] = (),
) -> None:
    """Write aermod.inp round these source cards.

    With `groups`, the run posts each one's hourly concentration. Without, it is only set up.
    """
    lines = [
        "CO STARTING",
        "CO TITLEONE emisfact verify",
        "CO MODELOPT CONC FLAT ALPHA NOCHKD FASTAREA",
        "CO AVERTIME 1",
        "CO POLLUTID OTHER",
        f"CO RUNORNOT {'RUN' if groups else 'NOT'}",
        "CO FINISHED",
        "SO STARTING",
        *cards,
        *(f"SO SRCGROUP G{number} {members}" for number, members in enumerate(groups)),
        "SO FINISHED",
        "RE STARTING",
        f"RE DISCCART {receptor[0]:.1f} {receptor[1]:.1f}",
        "RE FINISHED",
        "ME STARTING",
        "ME SURFFILE steady.sfc",
        "ME PROFFILE steady.pfl",
        f"ME SURFDATA 1 {year}",
        f"ME UAIRDATA 1 {year}",
        "ME PROFBASE 0",
        *[f"ME WINDCATS {' '.join(wind_classes)}"] * bool(wind_classes),
        "ME FINISHED",
        "OU STARTING",
        "OU RECTABLE 1 FIRST",
        *(f"OU POSTFILE 1 G{n} UNFORM {_RESULTS} {_RESULTS_UNIT}" for n in range(len(groups))),
        "OU FINISHED",
    ]
    write_text(folder / "aermod.inp", "\n".join(lines) + "\n")


def execute(trial: Trial, folder: Path) -> str:
    """Run aermod.inp, and return the model's complaints, which are empty if it finished."""
    listing = folder / "aermod.out"
    for stale in (listing, folder / _RESULTS):
        stale.unlink(missing_ok=True)
    output = trial.run(folder)
    crash = re.search(r"(?im)^.*(runtime error|severe|signal).*", output)
    printed = " ".join((crash[0] if crash else output).split())[-200:]
    if not listing.is_file():
        raise bad_input(
            f"The program wrote no aermod.out. It printed: {readable(printed) or 'nothing'}",
            "Give AERMOD's executable.",
            trial.executable.name,
            code="aermod-wrong-executable",
        )
    text = listing.read_text("latin-1")
    if "AERMOD Finishes Successfully" in text:
        return ""
    found = re.findall(r"^ \w\w (E\d{3}) +\d+ +\S+: (.*)", text, re.MULTILINE)
    errors = list(dict.fromkeys(" ".join(f"{code} {words}".split()) for code, words in found))
    return readable("; ".join(errors[:_MOST_ERRORS]) or f"It broke off: {printed}")


def _read_concentrations(folder: Path, groups: int) -> Floats:
    """Return the posted concentrations, on (hour, group).

    Each binary record ends with its one value, and then its own length again.
    """
    data = (folder / _RESULTS).read_bytes()
    length = int.from_bytes(data[:4], "little")
    record = np.dtype([("head", f"V{max(length, 8) - 4}"), ("value", "<f8"), ("end", "<i4")])
    count = len(data) // (record.itemsize * groups) * groups
    return np.frombuffer(data, record, count)["value"].reshape(-1, groups)
