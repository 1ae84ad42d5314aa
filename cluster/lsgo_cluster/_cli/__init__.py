"""The `lsgo` command. Its modules import heavy libraries only inside commands, so that help is instant."""

import io
import signal
import sys
from typing import Annotated

import typer

from lsgo_cluster._cli import best, data, exchange, history, jobs, report, run, specs
from lsgo_cluster._cli.help import Command, Group
from lsgo_cluster._errors import StudyError

BAD_INPUT = 2
INTERRUPTED = 130

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (run, specs, best, history, report, exchange, data, jobs):
    for command in module.COMMANDS:
        app.command(cls=Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lsgo-cluster {version('lsgo-cluster')}")
        raise typer.Exit


@app.callback()
def _lsgo(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Compare large-scale black-box optimisers, on a laptop or a Ray cluster. Try: lsgo run quick"""


def main() -> None:
    """Exit with 0 when done, 1 if some trials failed, 2 on bad input and 130 when interrupted."""
    # Schedulers and `lsgo stop` send SIGTERM, and a script's background job starts with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name need not fit the terminal's encoding
    try:
        app(prog_name="lsgo")
    except StudyError as error:
        from lsgo_cluster._words import say

        say(str(error))
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
