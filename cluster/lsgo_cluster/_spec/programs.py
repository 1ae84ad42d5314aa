"""A program as the objective: its `command`, its `templates`, its `outputs`, and the files that they need."""

import json
import os
import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

from lsgo_cluster._spec.node import Node
from lsgo_cluster._spec.sources import ProgramFiles, Sources, local_imports
from lsgo_cluster._words import listed, say
from lsgo_cluster._worker.build import judge_of
from lsgo_cluster._worker.declared import COMMAS
from lsgo_cluster._worker.inputs import INPUT, Inputs, has_placeholders
from lsgo_cluster._worker.printed import NAME, UNNAMED
from lsgo_cluster._worker.problem import variables_of
from lsgo_cluster._worker.starting import installed, program_files
from lsgo_cluster._worker.templates import Template, TemplateError
from lsgo_cluster._worker.user_code import normal

# What such an option names is written by the program, so it is no code, even when an earlier run has left it.
_OUTPUT = re.compile(r"-o|-*(log|out|output|results?)[-_]?(file|path|dir)?", re.IGNORECASE)
_LARGEST_TEMPLATE = 100_000_000  # bytes


def read_program(
    keys: dict[str, Node], design: dict[str, Any], kept: tuple[str, ...], sources: Sources
) -> tuple[dict[str, Any], ProgramFiles]:
    """Its settings, and its files. `design` has the settings of its variables, its goal and its limits."""
    command = keys["command"]
    templates = _templates(keys["templates"], sources) if "templates" in keys else {}
    words, programs, named = _command(command, sources)
    settings: dict[str, Any] = {"command": words}
    if templates:
        settings["templates"] = {name: sources.relative(*source) for name, source in templates.items()}
    if has_placeholders(design | settings):
        _check_placeholders(command, design | settings, templates, sources)
    if "fail_on" in keys and keys["fail_on"].value != []:
        settings["fail_on"] = list(map(_pattern, keys["fail_on"].items()))
    outputs = _outputs(keys["outputs"], design) if "outputs" in keys else {}
    if outputs:
        settings["outputs"] = outputs
    # A run by hand may have left beside the spec what each evaluation writes anew.
    results = {sources.folder / each["file"] for each in outputs.values() if "file" in each}
    written = results | {sources.folder / name for name in (*templates, *kept)}
    used = ((programs | named) - written) | {file for _, file in templates.values()}
    used |= programs & results  # which is refused, rather than deleted before an evaluation
    return settings, ProgramFiles(used, results)


def inner_path(node: Node, written: str) -> str:
    """Of a file in an evaluation's folder."""
    path = PurePosixPath(written.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.parts or re.search(r"^\w:|\0", written):
        raise node.error(f'"{written}" must lie inside the working folder, as deck.cir or out/a.csv do.')
    return path.as_posix()


def _outputs(node: Node, design: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """For each name, the keys that are given."""
    if not node.is_mapping:
        raise node.error("outputs takes names with the way to read each, as in {gain: {take: all}}.")
    readers: dict[str, Callable[[Node], Any]] = {
        "take": lambda value: value.choice("first", "last", "all"),
        "pattern": _pattern,
        "file": lambda value: inner_path(value, value.text("a file's name")),
        "count": lambda value: value.integer(1),
        "comma": lambda value: value.choice(*COMMAS),
    }
    judge = judge_of(design)
    declared = node.mapping()
    undeclared = {name.lower(): name for name in judge.needed if name not in declared} if judge else {}
    outputs = {}
    for name, each in declared.items():
        if not re.fullmatch(NAME, name):
            raise each.error(f'no goal or limit could name "{name}". Use a name such as gain or v(out).')
        if not judge and name != UNNAMED:
            raise each.error(f"the problem names no outputs. If this is its goal, add minimize: {name}.")
        if name.lower() in undeclared:
            raise each.error(f'the goal or a limit spells "{name}" as "{undeclared[name.lower()]}". Use one.')
        outputs[name] = {key: readers[key](value) for key, value in each.mapping(readers).items()}
    return outputs


def _pattern(node: Node) -> str:
    node.text("a regular expression in single quotes")
    pattern = str(node.value)  # with any spaces at its ends
    try:
        compiled = re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise node.error(f"{node.key} is not a regular expression: {error}.") from None
    if compiled.match(""):
        raise node.error(f"{node.key} matches even an empty text. Make it ask for what the program prints.")
    return pattern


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
    for item, word in zip(command.items(), settings["command"], strict=True):
        with item.blame():
            Template(word, variables)
    if Template(settings["command"][0], variables).placeholders:
        raise command.items()[0].error("the program itself cannot be a variable. Let a script choose it.")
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


def _command(node: Node, sources: Sources) -> tuple[list[str], set[Path], set[Path]]:
    """Its words, and the user's files that they name: the program with any Python code, and the others."""
    if isinstance(node.value, str):
        parts = node.text("a list").split()
        if len(parts) > 1 and not sources.beside(node.text()):
            raise node.error(f"command is a list of arguments, as no shell splits it: {json.dumps(parts)}")
    items = node.items()
    words = list(map(_word, items))
    words[0], programs = _program(items[0], sources)
    files: set[Path] = set()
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
    for script in programs | files:
        if script.suffix == ".py":
            programs |= local_imports(script.stem, script, [script.parent]).files
    return words, programs, files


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
