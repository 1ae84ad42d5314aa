"""The user's functions and data files that a spec names: found, tried, digested and listed for shipping."""

import ast
import contextlib
import difflib
import itertools
import os
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from lsgo._runner import errors, processes
from lsgo_cluster._spec.node import MAX_FILES, Node
from lsgo_cluster._words import printable
from lsgo_cluster._worker import user_code
from lsgo_cluster._worker.user_code import INSTALLED, Location, digest, files_in, module_file, normal


def names_a_function(node: Node) -> bool:
    return isinstance(node.value, str) and (":" in node.value or node.value.endswith(".py"))


@dataclass
class Imports:
    modules: dict[str, Path] = field(default_factory=dict)
    files: set[Path] = field(default_factory=set)
    late: set[str] = field(default_factory=set)  # modules that are imported inside a function


class ProgramFiles(NamedTuple):
    used: set[Path]
    results: set[Path]  # from which outputs are read, and which are deleted before each evaluation


class Sources:
    """What all entries of one spec need."""

    def __init__(self, folder: Path, shared_files: Node | None) -> None:
        self.folder = folder
        self.data: dict[str, Path] = {}  # benchmark data, by its name in a copy
        self._files: set[Path] = set()
        self._folders = {folder}
        self._loaded: dict[str, tuple[Callable[..., Any], Imports]] = {}
        self._shared_node = shared_files
        self._shared = self._data_files(shared_files)

    def function(self, node: Node) -> tuple[str, Callable[..., Any]]:
        """The reference, spelt as it is stored, and its function."""
        reference = self._reference(node)
        if reference not in self._loaded:
            self._loaded[reference] = self._load(node, reference)
        return reference, self._loaded[reference][0]

    @contextlib.contextmanager
    def running(self) -> Iterator[user_code.SourceFinder]:
        """For a block that runs the user's code here. Standard output is for results."""
        with (
            user_code.workspace(self.folder) as finder,
            contextlib.redirect_stdout(sys.stderr),
            processes.globals_kept(),
        ):
            yield finder

    def code(
        self,
        node: Node,
        references: list[str],
        own_files: Node | None,
        of_command: ProgramFiles | None = None,
        whole_folders: bool = False,
    ) -> dict[str, Any]:
        """The setting by which an edit to an entry's functions or files is noticed.

        With `whole_folders` a folder has one digest, or each of a suite's problems would list all its files.
        That cannot be so for one with the spec in it, where results may appear.
        """
        if not references and of_command is None:
            if own_files is not None:
                raise own_files.error("files is for entries that name your own function. Remove it here.")
            return {}
        imports = [self._loaded[reference][1] for reference in references]
        shared = self._data_files(self._shared_node) if whole_folders else self._shared  # as they are now
        listed = shared | self._data_files(own_files)
        used, results = of_command or (set(), set())
        for file in results & {*used, *listed}:
            raise node.error(
                f'outputs are read from "{file.name}", so it is deleted before each evaluation. It cannot '
                "also be the program, a template or one of files."
            )
        paths = used.union(*(each.files for each in imports))
        self._files |= paths
        for path, inside in listed.items():
            files = set(inside) - results
            self._files |= files
            paths.update([path] if whole_folders and not self.folder.is_relative_to(path) else files)
        names = [self.relative(node, path) + ("/" if path.is_dir() else "") for path in paths]
        for reference, each in zip(references, imports, strict=True):
            if not each.files:
                names.append(INSTALLED + reference.partition(":")[0].partition(".")[0])
        try:
            return {"code": {name: digest(name, self.folder) for name in sorted(names)}}
        except OSError as error:
            raise node.error(f"cannot read {error.filename}: {error.strerror}.") from None

    def shipped(self, node: Node, file: Path) -> dict[str, str]:
        """The name and the digest of a file that trials read, but the user's code does not."""
        name = self.relative(node, file)
        try:
            found = {name: digest(name, self.folder)}
        except OSError as error:
            raise node.error(f"cannot read {file}: {error.strerror}.") from None
        self._files.add(file)
        return found

    def check_together(self, node: Node, references: list[str]) -> None:
        """Python keeps one module of each name, so a late import could get another function's namesake."""
        for one, other in itertools.permutations([self._loaded[each][1] for each in references], 2):
            for name in sorted(one.late & one.modules.keys() & other.modules.keys()):
                if one.modules[name] != other.modules[name]:
                    files = " or ".join(self.relative(node, each.modules[name]) for each in (one, other))
                    raise node.error(
                        f'"import {name}" inside a function could mean {files}. '
                        "Move it to the top of its file, or rename one of the two."
                    )

    def to_ship(self) -> dict[str, Path]:
        """Study.files: the files in their own layout, from the lowest folder that holds them all."""
        if not self._files:
            return dict(self.data)
        used = {folder for folder in self._folders if any(f.is_relative_to(folder) for f in self._files)}
        top = Path(os.path.commonpath([self.folder, *used, *(file.parent for file in self._files)]))
        files = {file.relative_to(top).as_posix(): file for file in sorted(self._files)}
        if top != self.folder:
            marker = Path(user_code.START, self.folder.relative_to(top), user_code.START)
            files[marker.as_posix()] = min(self._files, key=lambda file: file.stat().st_size)  # any will do
        return files | self.data

    def _reference(self, node: Node) -> str:
        text = node.text('"file.py:name" or "package.module:name"')
        target, _, name = (part.strip() for part in text.removesuffix("()").rpartition(":"))
        if not target or text.endswith(".py") or not _is_dotted_name(name):
            example = text if text.endswith(".py") else "file.py"
            raise node.error(f'{node.key} must name a file and a function in it, as in "{example}:name".')
        if target.endswith(".py"):
            file = self.existing(node, target)
            if not file.is_file():
                raise node.error(f'"{target}" is not a file.')
            return f"{self.relative(node, file)}:{name}"
        if not _is_dotted_name(target):
            raise node.error(f'"{target}" is neither a .py file nor the name of a module.')
        return f"{target}:{name}"

    def _load(self, node: Node, reference: str) -> tuple[Callable[..., Any], Imports]:
        location = user_code.locate(reference, self.folder)
        with self.running() as finder:
            function = _find_function(node, _import(node, location), reference)
            folders = finder.folders()
        if location.file is None:
            return function, Imports()
        self._folders.update(folders)
        return function, local_imports(location.module, location.file, folders)

    def _data_files(self, node: Node | None) -> dict[Path, list[Path]]:
        """Each file or folder that is listed, with the files that it stands for."""
        listed = {}
        files: set[Path] = set()
        for item in [] if node is None or node.is_null or node.value == [] else node.items():
            path = self.existing(item, item.text("a path"))
            found = [path] if path.is_file() else list(itertools.islice(files_in(path), MAX_FILES + 1))
            if not found:
                raise item.error(f'"{item.text()}" is neither a file nor a folder with files.')
            listed[path] = found
            files.update(found)
            if len(files) > MAX_FILES:
                raise item.error(f"files lists more than the limit of {MAX_FILES:,} files.")
        return listed

    def beside(self, written: str) -> Path | None:
        """The file that a relative path leads to from the spec, if there is one."""
        is_file = not os.path.isabs(written) and os.path.isfile(self.folder / written)  # noqa: PTH113, PTH117
        return normal(self.folder / written) if is_file else None

    def existing(self, node: Node, written: str) -> Path:
        path = normal(self.folder / os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111
        for spelling in (str(path), *(unicodedata.normalize(form, str(path)) for form in ("NFC", "NFD"))):
            if os.path.exists(spelling):  # noqa: PTH110 (never raises)
                return Path(spelling)
        message = f'there is no file "{printable(str(path)[:300])}". Paths are relative to the spec.'
        raise node.error(message + similar_file(path))

    def relative(self, node: Node, file: Path) -> str:
        try:
            return Path(os.path.relpath(file, self.folder)).as_posix()
        except ValueError:
            raise node.error(f"{file} must be on the same drive as the spec.") from None


def similar_file(path: Path) -> str:
    """A sentence that suggests a neighbour of a missing file, or nothing."""
    try:
        names = [entry.name for entry in itertools.islice(path.parent.iterdir(), MAX_FILES)]
    except (OSError, ValueError):
        return ""
    return "".join(f' Did you mean "{name}"?' for name in difflib.get_close_matches(path.name, names, 1, 0.7))


def _is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _import(node: Node, location: Location) -> ModuleType:
    try:
        return user_code.load_module(location)
    except (Exception, SystemExit) as error:
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        if location.file is None and missing and f"{location.module}.".startswith(f"{missing}."):
            raise node.error(
                f'there is no module "{missing}" beside the spec or among the installed packages. '
                'Install it, or name a file, as in "model.py:cost".'
            ) from None
        name = location.file.name if location.file else location.module
        message = f"importing {name} failed.\n{user_code.user_traceback(error)}"
        if isinstance(error, SystemExit):
            message += '\nPut what the file does as a script under `if __name__ == "__main__":`.'
        raise node.error(message) from None


def _find_function(node: Node, module: ModuleType, reference: str) -> Callable[..., Any]:
    target, _, name = reference.rpartition(":")
    try:
        function = attrgetter(name)(module)
    except AttributeError:
        choices = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise node.error(f"in {target}: {errors.unknown('function', name, choices)}") from None
    if not callable(function):
        raise node.error(f"{reference} is of type {type(function).__name__}, not a function.")
    return function


def local_imports(module: str, file: Path, folders: list[Path]) -> Imports:
    """Follow every import statement, also those that have not run yet, as far as it stays in `folders`."""
    found = Imports({module: file}, {file})
    waiting = [file]

    def add(name: str, places: list[Path]) -> None:
        for prefix in itertools.accumulate(name.split("."), "{}.{}".format):  # its packages, and then itself
            path = next(filter(None, (module_file(place, prefix) for place in places)), None)
            if path is None:
                continue
            if places is folders:
                found.modules[prefix] = path
            if path not in found.files:
                found.files.add(path)
                waiting.append(path)

    if module != file.stem:
        add(module, folders)  # its packages
    for current in waiting:  # the list grows meanwhile
        for name, level, late in _statements(_parse(current), late=False):
            if level == 0:
                add(name, folders)
                if late:
                    found.late.add(name.partition(".")[0])
            elif level <= len(current.parents):
                add(name, [current.parents[level - 1]])
    return found


def _parse(file: Path) -> ast.AST:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(file.read_bytes() if file.suffix == ".py" else "")
    except (SyntaxError, ValueError):  # Python reports it, if the file is ever imported
        return ast.parse("")


def _statements(tree: ast.AST, late: bool) -> Iterator[tuple[str, int, bool]]:
    """Each name that may be a module, its count of leading dots, and whether a function imports it."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0, late) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = f"{node.module}." if node.module else ""
            yield from ((package + alias.name, node.level, late) for alias in node.names)
        elif not isinstance(node, ast.expr):
            yield from _statements(node, late or isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef))
