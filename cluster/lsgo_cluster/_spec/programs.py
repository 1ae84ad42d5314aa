"""A program as the objective: its `command`, its `templates`, and the files that they need."""

import json
import os
import re
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

from lsgo_cluster._spec.node import Node
from lsgo_cluster._spec.sources import Sources, local_imports
from lsgo_cluster._words import listed, say
from lsgo_cluster._worker.inputs import INPUT, Inputs, has_placeholders
from lsgo_cluster._worker.problem import variables_of
from lsgo_cluster._worker.starting import installed, program_files
from lsgo_cluster._worker.templates import Template, TemplateError
from lsgo_cluster._worker.user_code import normal

# What such an option names is written by the program, so it is no code, even when an earlier run has left it.
_OUTPUT = re.compile(r"-o|-*(log|out|output|results?)[-_]?(file|path|dir)?", re.IGNORECASE)
_LARGEST_TEMPLATE = 100_000_000  # bytes


def read_program(
    keys: dict[str, Node], design: dict[str, Any], kept: tuple[str, ...], sources: Sources
) -> tuple[dict[str, Any], set[Path]]:
    """Its settings, and its files. `design` has the settings of its variables."""
    templates = _templates(keys["templates"], sources) if "templates" in keys else {}
    words, files = _command(keys["command"], sources)
    settings: dict[str, Any] = {"command": words}
    # A run by hand may have left beside the spec what each evaluation writes anew.
    files = {file for file in files if sources.relative(keys["command"], file) not in (*templates, *kept)}
    if templates:
        settings["templates"] = {name: sources.relative(*source) for name, source in templates.items()}
    if has_placeholders(design | settings):
        _check_placeholders(keys["command"], design | settings, templates, sources)
    return settings, files | {file for _, file in templates.values()}


def inner_path(node: Node, written: str) -> str:
    """Of a file in an evaluation's folder."""
    path = PurePosixPath(written.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.parts or re.search(r"^\w:|\0", written):
        raise node.error(f'"{written}" must lie inside the working folder, as deck.cir or out/a.csv do.')
    return path.as_posix()


def _templates(node: Node, sources: Sources) -> dict[str, tuple[Node, Path]]:
    """For each file that is written, its template."""
    if not node.is_mapping:
        raise node.error("templates takes each file to write with its template: {deck.cir: deck.template}")
    templates = {}
    for name, source in node.mapping().items():
        file = sources.existing(source, source.text("the path of a template"))
        if not file.is_file() or file.stat().st_size > _LARGEST_TEMPLATE:
            raise source.error(f'"{source.text()}" must be a file of at most {_LARGEST_TEMPLATE:,} bytes.')
        templates[inner_path(source, name)] = source, file
    return templates


def _check_placeholders(
    command: Node, settings: dict[str, Any], templates: dict[str, tuple[Node, Path]], sources: Sources
) -> None:
    variables = {variable.name: variable for variable in variables_of(settings).each}
    for place, (item, word) in enumerate(zip(command.items(), settings["command"], strict=True)):
        try:
            if Template(word, variables).placeholders and place == 0:
                raise item.error("the program itself cannot be a variable. Let a script choose it.")
        except TemplateError as error:
            raise item.error(str(error)) from None
    for source, file in templates.values():
        try:
            Template.of_file(file, variables)
        except TemplateError as error:
            raise source.error(f"{sources.relative(source, file)}:{error.line}: {error}") from None
        except OSError as error:
            raise source.error(f"cannot read {file}: {error.strerror}.") from None
    inputs = Inputs(settings, sources.folder)
    if not (inputs.reads_file or inputs.reads_stdin) and (unused := _unused(variables, inputs)):
        say(f"Warning: {command.error(f'no template or argument uses {listed(unused)}.')}")


def _unused(variables: dict[str, Any], inputs: Inputs) -> list[str]:
    used: dict[str, set[int | None]] = {}
    for each in inputs.placeholders:
        index = each.index and each.index % variables[each.name].size
        used.setdefault(each.name, set()).add(index)
    unused = [name for name in variables if name not in used]
    for name, indices in used.items():
        if None not in indices:
            unused += [f"{name}[{index}]" for index in range(variables[name].size) if index not in indices]
    return unused


def _command(node: Node, sources: Sources) -> tuple[list[str], set[Path]]:
    """Its words, and the user's files that they name."""
    if isinstance(node.value, str):
        parts = node.text("a list").split()
        if len(parts) > 1 and not sources.beside(node.text()):
            raise node.error(f"command is a list of arguments, as no shell splits it: {json.dumps(parts)}")
    items = node.items()
    words = list(map(_word, items))
    words[0], files = _program(items[0], sources)
    for item, (before, word) in zip(items[1:], pairwise(words), strict=True):
        if word in ("<", ">", ">>", "|", "&&", "2>&1") and not item.quoted:
            raise item.error(
                f"command goes through no shell, so {word} would do nothing. Put it in a script."
            )
        if re.fullmatch(r"\{ *(input|in|x|file) *\}", word, re.IGNORECASE) and word != INPUT:
            raise item.error(f'the file with the point is written "{INPUT}", not "{word}".')
        option, _, value = word.partition("=")
        if not (_OUTPUT.fullmatch(option if value else before) or word.endswith(".log")):
            files.update(filter(None, map(sources.beside, {word, value})))
    for script in [file for file in files if file.suffix == ".py"]:
        files |= local_imports(script.stem, script, [script.parent]).files
    return words, files


def _program(node: Node, sources: Sources) -> tuple[str, set[Path]]:
    """One that is installed is not looked for, since only the workers' machines need have it."""
    program = node.text("a program").replace("\\", "/")
    beside = program_files(normal(sources.folder / program))
    if Path(program).anchor or ("/" not in program and (not beside or installed(program))):
        return program, set()
    file = beside[0] if beside else sources.existing(node, program)
    if not file.is_file() or not os.access(file, os.X_OK):
        raise node.error(
            f'"{program}" is not an executable file. Run chmod +x on it, or put its interpreter first, as in '
            "[python, solver.py]."
        )
    if (file.parent.parent / "pyvenv.cfg").exists():
        raise node.error(
            f'"{program}" belongs to a virtual environment, which cannot be copied to a worker. Give its '
            "absolute path."
        )
    named = normal(sources.folder / program) if beside else file  # with no ending, if it was written so
    return f"./{sources.relative(node, named)}", {file, *beside}


def _word(node: Node) -> str:
    if isinstance(node.value, dict) and list(node.value) == ["input"] and node.value["input"].is_null:
        return INPUT  # without quotes, YAML reads it as a mapping
    if not isinstance(node.value, str) or "\0" in node.value:
        raise node.error("each argument of command is plain text. Put this one in quotes.")
    return node.value
