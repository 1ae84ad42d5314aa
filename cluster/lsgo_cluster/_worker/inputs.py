"""How a design reaches a program: in its arguments, in filled templates, or as lines of text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lsgo_cluster._worker.problem import variables_of
from lsgo_cluster._worker.templates import Template, as_text

INPUT = "{input}"


class Inputs:
    """`folder` has the templates, and `file` is where the lines will be."""

    def __init__(self, settings: dict[str, Any], folder: Path, file: str = INPUT) -> None:
        self._words = [word.replace(INPUT, file) for word in settings["command"][1:]]
        self.reads_file = any(INPUT in word for word in settings["command"])
        self.templates: dict[str, Template] = {}
        self._arguments: list[Template] = []
        self._variables = None
        if has_placeholders(settings):
            self._variables = variables_of(settings)
            by_name = {variable.name: variable for variable in self._variables.each}
            self._arguments = [Template(word, by_name) for word in self._words]
            for name, source in settings.get("templates", {}).items():
                self.templates[name] = Template.of_file(folder / source, by_name)
        elif "integer" in settings:  # they are written as whole numbers
            self._variables = variables_of(settings)
        texts = [*self._arguments, *self.templates.values()]
        self.placeholders = [each for text in texts for each in text.placeholders]
        # A simulator that is given a deck would take lines on its standard input for commands.
        self.reads_stdin = not (self.reads_file or self.templates or self.placeholders)

    def design(self, x: Any) -> Mapping[str, Any]:
        return self._variables.design(x) if self._variables and not isinstance(x, Mapping) else x

    def arguments(self, x: Any) -> list[str]:
        if not self._arguments:
            return self._words
        design = self.design(x)
        return [argument.text(design) for argument in self._arguments]

    def lines(self, x: Any) -> str:
        if isinstance(x, Mapping):
            return "".join(f"{name} = {as_text(value)}\n" for name, value in x.items())
        numbers = self.design(x).values() if self._variables else x.tolist()
        return "".join(f"{number!r}\n" for number in numbers)

    def write_templates(self, x: Any) -> None:
        """Into the current folder."""
        for name, template in self.templates.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(template.content(self.design(x)))


def has_placeholders(settings: dict[str, Any]) -> bool:
    """In a plain command, double braces are the program's own."""
    return "variables" in settings or "templates" in settings
