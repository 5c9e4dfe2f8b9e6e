"""The command line: arguments in, tables and messages out.

The exit status is 0 if all is well, 1 if a mass is wrong, and 2 for bad input or too little memory.

Each command is a function in the module of its name, and `console` has what they share. A new
command gets such a module, and a place in the list below. A command imports what it needs only when
it runs, so that `--help` is instant.
"""

import sys
from collections.abc import Sequence
from functools import cache
from typing import Annotated

import typer

from emisfact._version import __version__
from emisfact.cli import audit, build, catalog, check, explain, init, inventory, plot, verify
from emisfact.cli.console import (
    program_name,
    say,
    show_announcement,
    show_errors,
)
from emisfact.cli.memory import is_out_of_memory, out_of_memory
from emisfact.cli.progress_bars import ProgressBars
from emisfact.cli.streams import prepare_streams
from emisfact.cli.wildcards import expanded
from emisfact.common import progress
from emisfact.common.messages import InputError
from emisfact.common.reuse import reusing_results

app = typer.Typer(
    help="From an annual emission inventory to AERMOD and CALPUFF input, with the mass proved.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    init.init,
    check.check,
    build.build,
    verify.verify,
    audit.audit,
    plot.plot,
    explain.explain,
    inventory.inventory,
    catalog.catalog,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"emisfact {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, with the process's own arguments by default, and exit with its status."""
    prepare_streams()
    if arguments is None:
        arguments = list(expanded(sys.argv[1:])) if sys.platform == "win32" else sys.argv[1:]
    # Each scenario and set may make the same announcement, which is shown only once.
    announce_once = cache(show_announcement)
    try:
        with progress.shown_by(ProgressBars(), announce_once), reusing_results():
            app(arguments, prog_name=program_name())
        return
    except Exception as error:
        if is_out_of_memory(error):
            problems = None
        elif isinstance(error, InputError):
            problems = error.problems
        else:
            raise
    # Only here has the traceback let go of the data that filled the memory.
    if problems is None:
        problems = (out_of_memory(" ".join(["emisfact", *arguments[:1]])),)
    show_errors(problems)
    sys.exit(2)
