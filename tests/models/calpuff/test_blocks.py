"""The short way through a control file's plain blocks gives what the long way does."""

import random

import pytest

from emisfact.core.deck import Deck
from emisfact.models.calpuff.syntax.blocks import BlockStore, parse_blocks

LINES = [
    *["!END!"] * 4,
    *["! SRCNAM = A1 !", "! X = 1, 2,\n  3.5 !", "! SCALEFACTOR = A1, SO2, T1 !"] * 2,
    "a comment",
    "X = 9 in a comment",
    "! XX = 4 !",
    "! X =!",
    "",
    "! SO2 = 1,",
    "! SO2 = 1\n 2 !",
    "! X = 1, \n 2 !",
    "!x=1!  ! Y = 2 !",
    "! Y = 2 ! !END!",
    "!END! and more",
    "! END !",
    "careful!",
    "! X = 1\r2 !",
    f"! X = {'1, ' * 58}1 !",
    f"! X = {'1, ' * 70}1 !",
]
NAMES = ("SRCNAM", "SCALEFACTOR", "X", "XX", "Y", "SO2", "END")


def parsed(text, title_lines):
    deck = Deck("", "", "run.inp")
    blocks = parse_blocks(text, title_lines, deck)
    contents = [
        (b.assignments, b.where, b.closing, b.end, [b.value(name) for name in NAMES])
        for b in blocks
    ]
    return contents, list(blocks.names()), deck.findings


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_random_lines(line_end, monkeypatch):
    rng = random.Random(5)
    files = [
        ("\n".join(rng.choices(LINES, k=12)).replace("\n", line_end), rng.choice([0, 3]))
        for _ in range(1500)
    ]
    short_way = [parsed(*file) for file in files]
    monkeypatch.setattr(BlockStore, "add_plain", lambda self, text, start, line: (start, line))
    assert short_way == [parsed(*file) for file in files]


def test_a_plain_block_knows_its_lines():
    text = "title\n! SRCNAM = A !\n!END!\nnote\n! SRCNAM = B !\n! X = 1,\n 2 !\n! Y = 3 !\n!END!\n"
    _, second = parse_blocks(text, 0, Deck("", "", "run.inp"))
    assert [(found.value, found.where) for found in second.assignments] == [
        (" B ", "run.inp, line 5"),
        (" 1, 2 ", "run.inp, line 6"),
        (" 3 ", "run.inp, line 8"),
    ]
