"""What depends on the process itself: its locale, and Ctrl-C before it has loaded."""

import os
import subprocess
import sys

import pytest
from support import site

INTERRUPTED_WHILE_LOADING = """
import runpy, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "typer":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
runpy.run_module("emisfact", run_name="__main__")
"""
WRITE_AND_OPEN = """
import sys, pathlib, emisfact
from emisfact.outputs.netcdf import open_cube
folder = pathlib.Path(sys.argv[1])
emisfact.build_project(emisfact.load_project(folder), folder / "out", only=["cube"])
with open_cube(folder / "out" / "cube.nc") as cube:
    print(float(cube["tau"].sum()) >= 8760)
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, env=os.environ | environment)


def test_ctrl_c_during_start_up():
    done = python(INTERRUPTED_WHILE_LOADING)
    assert (done.returncode, done.stderr.strip()) == (130, b"Stopped.")


@pytest.mark.skipif(sys.getfilesystemencoding() != "utf-8", reason="needs UTF-8 file names")
def test_a_cube_in_a_folder_that_the_locale_cannot_spell(tmp_path):
    site.write(tmp_path / "Müller 砂")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = python(WRITE_AND_OPEN, tmp_path / "Müller 砂", **locale)
    assert done.stdout.strip() == b"True", done.stderr.decode(errors="replace")
