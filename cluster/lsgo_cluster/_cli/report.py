"""`lsgo report`."""

from typing import Annotated

import typer

NoFigures = Annotated[
    bool, typer.Option("--no-figures", help="Write the report without figures, which is much quicker.")
]


def report(
    folders: Annotated[
        list[str], typer.Argument(metavar="DIR", help="Results folders or URIs. Several are compared.")
    ],
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The folder for the report.", show_default="DIR/report"),
    ] = None,
    control: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The algorithm to test the others against.", show_default="the first"
        ),
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="LEVEL", help="The significance level.")] = 0.05,
    equal_below: Annotated[
        float | None, typer.Option(metavar="ERROR", help="Count errors below this, such as 1e-8, as 0.")
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(metavar="N", help="Compare as if the runs had ended here, such as 6e5 or 100*D."),
    ] = None,
    target: Annotated[
        float | None,
        typer.Option(metavar="ERROR", help="The target of the expected running time.", show_default="1e-8"),
    ] = None,
    target_range: Annotated[
        str | None,
        typer.Option(metavar="HIGH,LOW", help="The errors of the share of targets.", show_default="1e2,1e-8"),
    ] = None,
    algorithms: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Only these algorithms, in this order. A * stands for any letters."),
    ] = None,
    problems: Annotated[
        list[str] | None, typer.Option(metavar="P,Q", help="Only these problems, such as 'cec2013/*'.")
    ] = None,
    no_figures: NoFigures = False,
) -> None:
    """Print the statistics of stored results, and write the page, tables and figures."""
    from lsgo_cluster._report import Options, report_stored

    options = Options(
        control=control,
        alpha=alpha,
        equal_below=equal_below,
        budget=budget,
        target=target,
        target_range=target_range,
        algorithms=algorithms or None,
        problems=problems or None,
        figures=not no_figures,
    )
    page = report_stored(folders, out, options, show=True)
    typer.echo(f"Report: {page}", err=True)
