"""Arguments in, tables and messages out. Exit status: 0 fine, 1 the mass is wrong, 2 bad input.

Each command imports what it needs when it runs, so that `--help` is instant.
"""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from emisfact._version import __version__
from emisfact.cli import auditing, building, checking, inventories, starting, verifying, viewing
from emisfact.cli.console import (
    announced,
    prepare_streams,
    say,
    show_announcement,
    show_errors,
    show_progress,
)
from emisfact.common import progress
from emisfact.common.messages import InputError

app = typer.Typer(
    help="From an annual emission inventory to AERMOD and CALPUFF input, with the mass proved.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    starting.init,
    checking.check,
    building.build,
    verifying.verify,
    auditing.audit,
    viewing.plot,
    viewing.explain,
    inventories.inventory,
    inventories.catalog,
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
    prepare_streams()
    announced.clear()
    try:
        with progress.shown_by(show_progress, show_announcement):
            app(arguments, prog_name="emisfact")
    except InputError as error:
        show_errors(error.problems)
        sys.exit(2)
