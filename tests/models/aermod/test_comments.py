"""What a run's comments and first cards say of it. The comments follow the vendors' layout."""

import datetime as dt

import pytest
from support import aermod

from emisfact.comparison.runs import compare_runs
from emisfact.models.detect import read_deck

VOLUME = "0.1 2.5 4.2 2.4"
CARDS = f"""** Source Location **
** Source ID - Type - X Coord. - Y Coord. **
SO LOCATION KILN POINT 583000 4815000 0
** DESCRSRC Kiln 1, baghouse
** ---------------------------------------------------------------------
** Line Source Represented by Adjacent Volume Sources
** LINE VOLUME Source ID = Haul1
** DESCRSRC Road to the pit
** Emission Rate = 0.2
   LOCATION L0000001 VOLUME 583100 4815000 0
   LOCATION L0000002 VOLUME 583109 4815000 0
** End of LINE VOLUME Source ID = Haul1
   LOCATION SILO VOLUME 583200 4815000 0
** SRCDESCR Cement silo
** LINE AREA Source ID = YARD
   LOCATION A0000001 AREA 583300 4815000 0
** End of LINE AREA Source ID = YARD
   SRCPARAM KILN 1 20 400 8 1
** LINE VOLUME Source ID = Haul1
   SRCPARAM L0000001 {VOLUME}
   SRCPARAM L0000002 {VOLUME}
   LOCATION LATE VOLUME 583400 4815000 0
   SRCPARAM LATE {VOLUME}
   SRCPARAM SILO {VOLUME}
   SRCPARAM A0000001 0.001 2 10 20
"""
NAMES = {
    "KILN": ("Kiln 1, baghouse", ""),
    "L0000001": ("Road to the pit", "HAUL1"),
    "L0000002": ("Road to the pit", "HAUL1"),
    "SILO": ("Cement silo", ""),
    "A0000001": ("", "YARD"),
    "LATE": ("", ""),
}


def write(folder, first_line="", newline="\n"):
    aermod.write_weather(folder, dt.date(2024, 1, 1), 1)
    text = aermod.run_text(CARDS, {"ALL": ""}).replace("AVERTIME 1", "AVERTIME 1 24 PERIOD")
    text = text.replace("TITLEONE test", "TITLEONE North Plant")
    (folder / "run.inp").write_text(first_line + text, "utf-8", newline=newline)
    return folder / "run.inp"


def names(deck):
    return {source.id: (source.description, source.road) for source in deck.sources}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_sources_have_their_descriptions_and_roads(tmp_path, newline):
    deck = read_deck(write(tmp_path, newline=newline))
    assert names(deck) == NAMES
    assert (deck.run_title, deck.averaging_times) == (
        "North Plant",
        ("1-hour", "24-hour", "period"),
    )
    assert deck.results == [tmp_path / "ALL.post"]


@aermod.needs_aermod
@pytest.mark.parametrize("first_line", ["", "NO ECHO\n"])
def test_a_listing_tells_what_its_input_does(tmp_path, first_line):
    assert not aermod.execute(write(tmp_path, first_line))
    run, listing = read_deck(tmp_path / "run.inp"), read_deck(tmp_path / "run.out")
    assert (listing.run_title, listing.averaging_times) == (run.run_title, run.averaging_times)
    assert first_line or names(listing) == NAMES
    comparison = compare_runs(run, listing)
    assert comparison.changes == ()
    assert bool(comparison.not_compared) == bool(first_line)
