"""The user's code: digests by which an edit is noticed, and importing it so that one study's modules never
stand in for another's.
"""

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from lsgo._runner import errors, files
from lsgo_cluster._errors import StudyError

INSTALLED = "import "  # begins the name of a package that is installed rather than beside the spec
_LENGTH = 16
_SETTLED_SECONDS = 3  # longer than the coarsest file system's clock tick
# When a spec reaches above its own folder, a copy of its files starts higher up too. The copy then holds
# START/<the spec's folder>/START, so that the entries' paths can stay as they were written.
START = ".lsgo-start"

_NEVER_HIDDEN = {"__main__", "__mp_main__", "lsgo", "lsgo_cluster", *sys.stdlib_module_names}
_last_folders: list[Path] = []
_installed: dict[ModuleType, str] = {}  # each installed package's digest when it was imported

Cost = Callable[[Any], Any]  # an objective


def digest(name: str, folder: Path) -> str:
    """Of a file or a "folder/", named relative to the spec's folder, or of an installed package."""
    if name.endswith("/"):
        top = folder / name
        lines = sorted(f"{_of_file(file)} {file.relative_to(top).as_posix()}\n" for file in files_in(top))
        return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()[:_LENGTH]
    if name.startswith(INSTALLED) and not (folder / name).exists():
        return package_digest(name.removeprefix(INSTALLED))
    return _of_file(folder / name)


def files_in(folder: Path) -> Iterator[Path]:
    """At any depth, without the hidden ones."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "__pycache__"]
        yield from filter(Path.is_file, (Path(parent, name) for name in names if not name.startswith(".")))


def verify(digests: dict[str, str], folder: Path) -> None:
    """Refuse to make a trial that would be stored under the digest of other code."""
    for name, expected in digests.items():
        try:
            found = digest(name, folder)
        except (OSError, ImportError) as error:
            raise StudyError(f'"{name}" cannot be read on this machine: {error}') from None
        if found != expected:
            message = (
                f'"{name}" is not what it was when the study started. Restore it, and run the study again.'
            )
            if name.endswith("/"):
                message += " A new file in it counts as a change too."
            raise StudyError(message)


def package_digest(package: str) -> str:
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # a module that was made in memory, such as a notebook's __main__
        spec = None
    if spec is None:
        raise ImportError(f"{package} is not an installed package, so workers cannot import it")
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    # NumPy and SciPy describe the build machine in __config__.py.
    sources = [file for folder in folders for file in folder.rglob("*.py") if file.name != "__config__.py"]
    if not folders and spec.has_location and spec.origin:
        sources = [Path(spec.origin)]
    return hashlib.sha256("".join(sorted(map(_of_file, sources))).encode()).hexdigest()[:_LENGTH]


def _of_file(file: Path) -> str:
    status = file.stat()
    if time.time() - max(status.st_ctime, status.st_mtime) < _SETTLED_SECONDS:  # Windows' ctime is a birth
        return _read(file)
    return _remembered(file, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@functools.lru_cache(maxsize=20_000)
def _remembered(file: Path, *_stamp: int) -> str:
    """Every trial checks its files, and data files can be large."""
    return _read(file)


def _read(file: Path) -> str:
    if file.suffix == ".py":  # Git changes line ends between systems, and Python ignores them
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:_LENGTH]
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:_LENGTH]


@dataclass(frozen=True)
class Location:
    """Where a reference leads."""

    module: str
    file: Path | None  # None for an installed module
    folders: list[Path]  # where its imports are looked for first


def spec_folder(root: Path) -> Path:
    """The folder that stands for the spec's own: `root`, or the one under it that START marks."""
    for marker in (root / START).rglob(START):
        if marker.is_file():
            folder = root / marker.parent.relative_to(root / START)
            folder.mkdir(parents=True, exist_ok=True)
            return folder
    return root


@contextlib.contextmanager
def workspace(root: Path) -> Iterator["SourceFinder"]:
    """Work in the spec's folder, and afterwards forget the user's modules.

    Each trial thus imports them afresh, and cannot depend on what its worker ran before.
    """
    folder = spec_folder(root)
    modules = dict(sys.modules)
    finder = SourceFinder(folder)
    sys.meta_path.insert(0, finder)
    _last_folders.clear()
    try:
        with working_in(folder) if folder.is_dir() else contextlib.nullcontext():
            yield finder
    finally:
        sys.meta_path.remove(finder)
        if _last_folders:
            folders = finder.folders()
            _drop(name for name in sys.modules.keys() - modules.keys() if _lies_in(name, folders))
            sys.modules.update(modules)
        sys.path[:] = finder.path_before
        _last_folders.clear()


@contextlib.contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Shells and make take the working folder from PWD, which changing the folder leaves as it was."""
    before = os.environ.get("PWD") or str(Path.cwd())
    with contextlib.chdir(folder):
        os.environ["PWD"] = str(Path.cwd())
        try:
            yield
        finally:
            os.environ["PWD"] = before


class SourceFinder:
    """Has the user's modules compiled from source.

    Python would use its cached bytecode for a file that was edited within the second and kept its size.
    """

    def __init__(self, folder: Path) -> None:
        self.path_before = list(sys.path)
        self._folder = folder

    def folders(self) -> list[Path]:
        """What has been put on sys.path since, by us or by the user's code."""
        entries = [entry for entry in sys.path if sys.path.count(entry) > self.path_before.count(entry)]
        added = (normal(self._folder / entry) for entry in entries)
        return list(itertools.filterfalse(files.is_installed, added))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not _last_folders or name.partition(".")[0] in _NEVER_HIDDEN:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        file = normal(Path(spec.loader.path))
        if files.is_installed(file) or not any(map(file.is_relative_to, self.folders())):
            return None
        spec.loader = _SourceLoader(name, spec.loader.path)
        return spec


class _SourceLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


def is_loaded_for_user(names: dict[str, Any]) -> bool:
    """Whether these are the globals of one of the user's own modules."""
    return isinstance(names.get("__loader__"), _SourceLoader)


def normal(path: Path) -> Path:
    """Without "..", but with links left as they are, since a copy on another machine has none."""
    return Path(os.path.normpath(path))


def locate(reference: str, folder: Path) -> Location:
    """The module of `file.py:name` or `package.module:name`. Nothing is imported."""
    target = reference.rpartition(":")[0]
    if not target.endswith(".py"):
        return Location(target, module_file(folder, target), [folder])
    file = normal(folder / target)
    top = file.parent
    names = [file.stem]
    while (top / "__init__.py").is_file() and top.name.isidentifier() and file.stem.isidentifier():
        names.insert(0, top.name)
        top = top.parent
    return Location(".".join(names), file, list(dict.fromkeys([top, file.parent, folder])))


def module_file(folder: Path, module: str) -> Path | None:
    base = folder.joinpath(*module.split("."))
    suffixes = [*EXTENSION_SUFFIXES, ".py"]
    candidates = [base / "__init__.py", *(Path(f"{base}{suffix}") for suffix in suffixes)]
    return next((file for file in candidates if os.path.isfile(file)), None)  # noqa: PTH113 (never raises)


def load_module(location: Location) -> ModuleType:
    """Run the module, or reuse it within a workspace. Its own exceptions pass through."""
    if _last_folders[: len(location.folders)] != location.folders:
        _hide_namesakes(location.folders)
        _last_folders[:0] = location.folders
        sys.path[:0] = map(str, location.folders)
        importlib.invalidate_caches()
    file = location.file
    name = location.module
    if file is None:
        return _import_installed(name)
    if name != file.stem or file.suffix != ".py":
        return importlib.import_module(name)
    if not name.isidentifier() or name in _NEVER_HIDDEN or (name in sys.modules and not _is_users(name)):
        name = "_lsgo_" + name.replace(".", "_")  # such as "my model.py" or "random.py"
    if getattr(sys.modules.get(name), "__file__", None) != str(file):
        spec: Any = importlib.util.spec_from_file_location(name, file, loader=_SourceLoader(name, str(file)))
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """The function behind `file.py:name` or `package.module:name`."""
    module = load_module(locate(reference, folder))
    try:
        return attrgetter(reference.rpartition(":")[2])(module)
    except AttributeError as error:
        raise StudyError(f"{reference} cannot be found: {error}") from None


def user_traceback(error: BaseException) -> str:
    """The traceback without our frames and those of the import system."""
    return "".join(errors.users_traceback(error).format()).rstrip()


def _hide_namesakes(folders: list[Path]) -> None:
    """Drop loaded modules that these folders also offer: another study's, or a notebook's older copy."""
    entries = (entry for folder in folders if folder.is_dir() for entry in folder.iterdir())
    offered = {entry.stem for entry in entries if entry.suffix in (".py", "")}
    _drop(name for name in sys.modules if name.partition(".")[0] in offered)


def _import_installed(module: str) -> ModuleType:
    """It stays loaded between trials unless it is edited, since few libraries survive a second import."""
    package = module.partition(".")[0]
    importlib.import_module(package)
    now = package_digest(package)
    if _installed.setdefault(sys.modules[package], now) != now:
        _drop(name for name in sys.modules if name.partition(".")[0] == package)
        _installed[importlib.import_module(package)] = now
    return importlib.import_module(module)


def _drop(names: Iterable[str]) -> None:
    for name in list(filter(_is_users, list(names))):
        del sys.modules[name]


def _is_users(name: str) -> bool:
    if name.partition(".")[0] in _NEVER_HIDDEN:
        return False
    file = _file_of(name)
    # A compiled module cannot be loaded twice, and one with no file is a folder without __init__.py.
    if file is None:
        return any(not files.is_installed(folder) for folder in _folders_of(name))
    return file.suffix == ".py" and not files.is_installed(file)


def _lies_in(name: str, folders: list[Path]) -> bool:
    file = _file_of(name)
    return file is None or any(normal(file).is_relative_to(folder) for folder in folders)


def _file_of(name: str) -> Path | None:
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) else None


def _folders_of(name: str) -> list[Path]:
    try:
        return [Path(folder) for folder in getattr(sys.modules[name], "__dict__", {}).get("__path__", ())]
    except KeyError:  # its parent package has just been dropped
        return [Path()]
