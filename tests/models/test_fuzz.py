"""Damaged model files give figures, findings or a clear error, and nothing else."""

import os
import random

import pytest
from support import calpuff, site
from support.aermod_listing import ECHO, TABLES
from support.aermod_runs import RUNS, write
from support.files import MODELS

import emisfact

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
JUNK = [
    *(bytes([c]) for c in b'\n\r\t\0\xff\x85\xb2 !=,*-"E.09'),
    b"",
    b"nan",
    b"1E999",
    b"9" * 400,
    b"99999*",
    b"!END!",
    b"ALL",
    b"-1",
    b" " * 600,
]


def damage(data, rng):
    lines = data.split(b"\n")
    for _ in range(rng.randint(1, 3)):
        a, b, kind = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.random()
        if kind < 0.15:
            lines[a] = b""
        elif kind < 0.3:
            lines.insert(a, lines[b])
        elif kind < 0.35:
            lines = lines[: a + 1]
        else:
            at = rng.randint(0, len(lines[a]))
            lines[a] = (
                lines[a][:at] + rng.choice(JUNK) + lines[a][at + rng.choice([0, 1, 1, 4, 99]) :]
            )
    return b"\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        "aermod/NOX.inc",
        "aermod/NOX.hourly",
        "calpuff5/sources.inp",
        "calpuff7/sources.inp",
        "calpuff5/whole.inp",
        "calpuff7/whole.inp",
    ],
)
def test_damaged_output(tmp_path, name):
    out = emisfact.build_project(
        site.write(tmp_path, activity=site.DATED_ACTIVITY), only=MODELS
    ).folder
    hourly, target = out / "aermod" / "NOX.hourly", out / name
    hourly.write_bytes(b"".join(hourly.read_bytes().splitlines(True)[:48]))
    if "whole" in name:
        target.write_text(
            calpuff.control_file(
                int(name[7]), target.with_name("sources.inp").read_text("utf-8"), ["NOX", "PM25"]
            ),
            "utf-8",
        )
    rng, original, noticed = random.Random(name), target.read_bytes(), 0
    for _ in range(ROUNDS):
        target.write_bytes(damage(original, rng))
        try:
            audit = emisfact.audit_file(target.with_suffix(".inc") if "aermod" in name else target)
        except emisfact.InputError as error:
            assert all(problem.cause and problem.remedy for problem in error.problems)
            continue
        for table in (audit.sources, audit.groups):
            assert (table["mass"].notna() | (table["note"] != "")).all()
        noticed += any(finding.severity != "note" for finding in audit.findings)
    assert noticed > ROUNDS / 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*RUNS, "listing"])
def test_damaged_runs_and_listings(tmp_path, name):
    text = ECHO + TABLES if name == "listing" else RUNS[name]
    run = write(tmp_path, text)
    rng, original = random.Random(name), run.read_bytes()
    for _ in range(ROUNDS if name == "listing" else ROUNDS // 5):
        run.write_bytes(damage(original, rng))
        try:
            audit = emisfact.audit_file(run)
        except emisfact.InputError as error:
            assert all(problem.cause and problem.remedy for problem in error.problems)
            continue
        for row in audit.group_table().records():
            assert row["mass"] is not None or row["note"]
