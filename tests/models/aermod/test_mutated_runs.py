"""Valid runs, changed at random: the audit's "stops the model" against the model's own verdict.

MUTATED_RUNS raises their number, and MUTATION_SEED gives others. `pytest -s` prints the rates.
"""

import os
import random
import shutil
from collections import Counter

from support import aermod
from support.aermod_runs import RUNS, write

from emisfact.audit.totals import AuditTotals
from emisfact.models.aermod.listing.reader import read_run_or_listing
from emisfact.models.aermod.read import run as run_reader

COUNT = int(os.environ.get("MUTATED_RUNS", "100"))
SEED = os.environ.get("MUTATION_SEED", "1")
NUMBERS = """0 1 -1 2 3 5 0.3 0.5 1.5 24 50 150 250 2024 -99 -9999 1e-05 1.0E-05 1.0D+01 +1.0E+01
    1.0E-31 1.0-05 2*1 1*2 0*1 36*1 . - 1,5 1.2.3 X"""
NAMES = """S1 S2 S3 V1 A1 B1 B3 P1 X1 S1-S2 S2-S1 S1-S9 A1-V1 S1-S1 S1- S-1-2 ALL BACKGROUND FLAT
    G1 NORTH POINT POINTHOR VOLUME AREA AREAPOLY LINE RLINE RLINEXT BUOYLINE SWPOINT OPEN_PIT MONTH
    SEASON HROFDY ANNUAL SECT1 SECT3 PPB FEET NONRBASE THIRTEENCHARS"""
OPTIONS = """DFAULT CONC DEPOS DDEP WDEP FLAT ELEV ALPHA BETA DRYDPLT NODRYDPLT WETDPLT NOWETDPLT
    OLM PVMRM ARM2 GRSM TTRM PSDCREDIT HBP NOCHKD WARNCHKD FASTALL NO2 SO2 PM25 CO"""
EXTRA_CARDS = [
    "CO GASDEPVD 0.01",
    "CO HALFLIFE 3600",
    "SO RLEMCONV",
    "SO URBANSRC ALL",
    "SO OLMGROUP ALL",
    "SO BLPGROUP ALL",
    "SO ARCFTSRC ALL",
    "SO HOUREMIS h.txt ALL",
    "ME DAYRANGE 1/1-1/2",
    "** a comment",
    "",
]


def is_card(line):
    """Those that bear on emissions."""
    return line.startswith(("CO", "SO", "  ", "ME STARTEND", "ME DAYRANGE"))


CARDS = sorted({line for text in RUNS.values() for line in text.split("\n") if is_card(line)})


def altered(line, rng):
    head, fields = line[:12].ljust(12), line[12:].split()
    at, action = rng.randrange(len(fields) + 1), rng.random()
    if action < 0.15:
        return rng.choice(
            [
                line.lower(),
                "  " + line[2:],
                " " * 11 + line[11:],
                "**" + line[2:],
                " " + line,
                line.replace(" ", "\t", 1),
                line + "\t",
                rng.choice(CARDS)[:12].ljust(12) + line[12:],
            ]
        )
    # Of the control pathway's values, only these bear on the sources.
    if line[:2] == "CO" and line[3:11] not in ("MODELOPT", "POLLUTID", "NO2STACK"):
        return line
    if action < 0.3:
        del fields[at : at + 1]
    elif action < 0.35:
        fields[at : at + 1] = [f'"{field}"' for field in fields[at : at + 1]]
    elif action < 0.45:
        fields[at : at + 1] *= 2
    else:
        is_number = fields[at:] and fields[at][0] in "-0123456789"
        pool = OPTIONS if line[:2] == "CO" else NUMBERS if is_number else NAMES
        fields[at : at + (action < 0.9)] = [rng.choice(pool.split())]
    return head + " ".join(fields)


def mutated(text, rng):
    lines = text.split("\n")[:-1]
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        places = [n for n, line in enumerate(lines) if is_card(line)]
        at, action = rng.choice(places), rng.random()
        near = min(max(at + rng.randint(-6, 6), 1), len(lines))
        if action < 0.15:
            del lines[at]
        elif action < 0.25:
            lines.insert(rng.choice([at, near]), lines[at])
        elif action < 0.4:
            lines.insert(near, lines.pop(at))
        elif action < 0.55:
            alike = [card for card in CARDS if card[:2] == lines[at][:2] and " 24 1 1" not in card]
            lines.insert(at, rng.choice(alike if alike and action < 0.5 else EXTRA_CARDS))
        else:
            lines[at] = altered(lines[at], rng)
    return "\n".join(lines) + "\n"


def masses_unlike_the_printed(deck, listing):
    """The model's tables, without their echo, show what it made of the cards."""
    text = listing.read_text("latin-1")
    listing.write_text(text[text.index(" *** SETUP Finishes") :], "latin-1")
    printed = read_run_or_listing(listing)
    if any("no hour is modeled" in finding.cause for finding in deck.findings):
        assert any("no processed hours" in finding.cause for finding in printed.findings)
        return []
    ours, theirs = (
        {
            source.id: scales.source(*source.emissions.values()).mass
            for scales in [AuditTotals(each.own_calendar())]
            for source in each.sources
        }
        for each in (deck, printed)
    )
    assert ours.keys() == theirs.keys()
    limit = printed.precision + 1e-9
    return [name for name in ours if abs(ours[name] - theirs[name]) > limit * abs(ours[name])]


@aermod.needs_aermod
def test_the_audit_and_the_model_agree(tmp_path):
    verdicts, false_stops, missed, wrong_masses = Counter(), [], [], []
    for number in range(COUNT):
        rng = random.Random(f"{SEED} {number}")
        folder = tmp_path / str(number)
        folder.mkdir()
        run = write(folder, mutated(rng.choice(list(RUNS.values())), rng))
        deck = run_reader.read(run)
        stops = deck.stops
        is_valid, codes = aermod.finishes(run)
        verdicts[is_valid] += 1
        if is_valid and stops:
            false_stops.append(f"{folder}: {stops[0]}")
        elif not is_valid and not stops:
            missed.append(f"{folder}: {sorted(codes) or 'a crash'}")
        elif is_valid and (names := masses_unlike_the_printed(deck, folder / "run.out")):
            wrong_masses.append(f"{folder}: {names}")
        else:
            shutil.rmtree(folder)
    print(f"\n{len(false_stops)} of {verdicts[True]} valid runs are said to stop.")
    print(f"{len(missed)} of {verdicts[False]} stopped runs are missed.", *missed, sep="\n")
    print(
        f"{len(wrong_masses)} of {verdicts[True]} valid runs have other masses.",
        *wrong_masses,
        sep="\n",
    )
    assert min(verdicts[True], verdicts[False]) > COUNT / 10
    assert not false_stops, "\n".join(false_stops)
    assert not wrong_masses, "\n".join(wrong_masses)
    assert len(missed) <= verdicts[False] / 50
