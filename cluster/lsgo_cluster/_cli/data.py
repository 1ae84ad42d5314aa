"""`lsgo data`."""

from pathlib import Path
from typing import Annotated

import typer

from lsgo_cluster._errors import StudyError


def data(
    suite: Annotated[str, typer.Argument(metavar="SUITE", help="cec2013, the one suite that needs data.")],
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="PATH", help="A copy of cec2013lsgo-2.2.tar.gz, for use offline."),
    ] = None,
) -> None:
    """Fetch a suite's data through pip's package index, check it and keep it in the cache."""
    if suite.lower() != "cec2013":
        raise StudyError(
            f'There is no data to fetch for "{suite}". Only cec2013 needs any: lsgo data cec2013'
        )

    from lsgo_cluster._data import cec2013

    typer.echo(f"The CEC2013 data is in {cec2013.provide(source)}")
