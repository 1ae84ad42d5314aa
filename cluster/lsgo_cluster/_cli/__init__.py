"""The `lsgo` command. Its modules import heavy libraries only inside commands, so that help is instant."""

import io
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from lsgo_cluster._cli import data, exchange, explain, jobs, report, results, run, specs
from lsgo_cluster._cli.help import Command, Group
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import say

BAD_INPUT = 2
INTERRUPTED = 130

# The commands, by what people come to do. Each has a line for the list, and its docstring for its own help.
_COMMANDS: dict[str, list[tuple[str, Callable[..., None], str]]] = {
    "Describe a design or a study": [
        ("init", specs.init, "Write a starter spec to edit."),
        ("list", specs.list_names, "Show the built-in problems, algorithms and specs."),
        ("check", specs.check, "Validate a spec, and show what would run."),
        ("try", specs.try_once, "Evaluate your model once, and show what it gave."),
        ("data", data.data, "Fetch the data that CEC2013's functions need."),
    ],
    "Run it": [
        ("run", run.run, "Run or resume a spec, and write its report."),
        ("group", run.group, "Find which variables of benchmarks, or of a spec, interact."),
        ("status", jobs.status, "Show how far a results folder or a job has come."),
    ],
    "Look at the results": [
        ("best", results.best, "Print the best design or point so far."),
        ("explain", explain.explain, "Find the best design's slopes, prices and margins."),
        ("history", results.history, "Write every evaluation to a CSV or Parquet file."),
        ("report", report.report, "Write the statistics, tables and figures again."),
    ],
    "Exchange results with other tools": [
        ("import", exchange.import_, "Add runs made elsewhere, or a paper's means."),
        ("export", exchange.export, "Write a study's runs for IOHanalyzer."),
    ],
    "Run it on a Ray cluster": [
        ("submit", jobs.submit, "Start or resume a study as a job, which runs on without you."),
        ("jobs", jobs.jobs, "List the studies, with their owners and progress."),
        ("logs", jobs.logs, "Print a job's progress and failures."),
        ("stop", jobs.stop, "Stop a job, and keep its finished trials."),
        ("fetch", jobs.fetch, "Bring a job's results to this machine."),
    ],
}

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in _COMMANDS.items():
    for name, command, summary in commands:
        app.command(name, cls=Command, short_help=summary, rich_help_panel=panel)(command)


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
    """Optimise your own design or simulation, or compare black-box optimisers.

    To begin with your own model, type "lsgo init". To see a small comparison, type "lsgo run quick".
    """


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
        say(str(error))
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
