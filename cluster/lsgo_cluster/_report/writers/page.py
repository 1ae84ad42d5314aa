"""index.html, which holds its figures and opens offline, and the figures' own files."""

import base64
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata

import jinja2

from lsgo_cluster._report.cells import Bold, slug
from lsgo_cluster._report.drawing.style import Look, rendered
from lsgo_cluster._report.parts import Caution, Figure, Finding, Remark, Section, Table, To, parts_of
from lsgo_cluster._words import printable


def files(sections: Sequence[Section], name: str, looks: Mapping[str, Look]) -> dict[str, bytes]:
    """Each file's content. An algorithm's name in a table gets its colour from `looks`."""
    pictures = {figure.name: rendered(figure.draw) for figure in parts_of(sections, Figure)}
    shown = [section for section in sections if section.is_shown]
    page = _template().render(
        name=name,
        findings=parts_of(shown, Finding),
        cautions=parts_of(sections, Caution),
        sections={section.title: list(filter(_is_on_page, section.parts)) for section in shown},
        pictures=pictures,
        looks=looks,
        versions=_versions(),
    )
    contents = {"index.html": page.encode()}
    for name, picture in pictures.items():
        contents |= {f"figures/{name}.png": picture.png, f"figures/{name}.pdf": picture.pdf}
    return contents


def _is_on_page(part: object) -> bool:
    if isinstance(part, Table):
        return To.PAGE in part.to
    if isinstance(part, Figure):
        return part.is_on_page
    return isinstance(part, Remark)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lsgo_cluster._report", "writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        text=lambda cell: printable(str(cell)),
        slug=slug,
        base64=lambda content: base64.b64encode(content).decode(),
    )
    environment.tests["bold"] = lambda cell: isinstance(cell, Bold)
    return environment.get_template("page.html.jinja")


def _versions() -> dict[str, str]:
    versions = {}
    for package in ("lsgo-cluster", "scipy", "matplotlib"):
        with suppress(metadata.PackageNotFoundError):  # code shipped to a cluster is not installed
            versions[package] = metadata.version(package)
    return versions
