import os
from typing import NamedTuple

import pytest
from hypothesis import settings
from support import site

from emisfact.cli import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")
os.environ["MPLBACKEND"] = "agg"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """The command line, in this process. Any exception but an exit fails the test."""

    def command(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Outcome(exit_.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def project(tmp_path):
    return site.write(tmp_path / "site")
