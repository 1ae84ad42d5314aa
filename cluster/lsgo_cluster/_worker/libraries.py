"""The installed packages that the user's code imports: their versions, and what loading them has cost.

A package stays loaded from one trial to the next, so `sys.modules` cannot tell whose it is. Instead every
import is noted with its importer. A trial's libraries are those that its own code leads to.
"""

import builtins
import functools
import importlib
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from typing import Any, NamedTuple

import psutil

from lsgo_cluster._worker import user_code

_USER = ""  # stands for all of the user's modules
# Every trial states the versions of these, and what they import depends on what has run before.
_NOT_FOLLOWED = {_USER, "lsgo", "lsgo_cluster", "numpy", "numba", "scipy", *sys.stdlib_module_names}
_imported_by: dict[str, set[str]] = defaultdict(set)  # by the names of top packages


class Cost(NamedTuple):
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    memory: float = 0.0  # bytes

    @classmethod
    def so_far(cls) -> "Cost":
        return cls(time.monotonic(), time.process_time(), psutil.Process().memory_info().rss)

    def plus_all_since(self, before: "Cost") -> "Cost":
        parts = zip(self, Cost.so_far(), before, strict=True)
        return Cost(*(own + now - then for own, now, then in parts))


class _Loading:
    """A process loads a library once. That is no part of an algorithm's time, and it is no leak."""

    cost = Cost()  # of all the libraries so far


def loading_cost() -> Cost:
    return _Loading.cost


@contextmanager
def noting_imports() -> Iterator[None]:
    """For one trial, or for one process that evaluates."""
    originals: Any = builtins.__import__, importlib.import_module
    builtins.__import__, importlib.import_module = map(_noting, originals)
    try:
        yield
    finally:
        builtins.__import__, importlib.import_module = originals
        _imported_by.pop(_USER, None)


def imported_versions() -> dict[str, str]:
    """By the names under which they are installed. It includes what those libraries have imported."""
    versions: dict[str, str] = {}
    packages = list(_imported_by[_USER] - _NOT_FOLLOWED)
    for package in packages:  # the list grows meanwhile
        versions |= _versions_of(package)
        packages += _imported_by[package].difference(_NOT_FOLLOWED, packages)
    return dict(sorted(versions.items()))


def _noting(importer: Callable[..., Any]) -> Any:
    @functools.wraps(importer)
    def noted(name: str, *arguments: Any, **keywords: Any) -> Any:
        earlier = _Loading.cost
        is_relative = arguments[3] if len(arguments) > 3 else keywords.get("level")
        before = None if is_relative or name in sys.modules else Cost.so_far()
        module = importer(name, *arguments, **keywords)
        owner = _owner(getattr(module, "__dict__", {}))
        if before and owner != _USER:  # this covers the imports within it, and so replaces what they added
            _Loading.cost = earlier.plus_all_since(before)
        if caller := sys._getframe().f_back:
            _imported_by[_owner(caller.f_globals)].add(owner)
        return module

    return noted


def _owner(names: dict[str, Any]) -> str:
    """The top package of the module that has these globals. What a spec names is imported for the user."""
    name = names.get("__name__")
    if name not in sys.modules or name == user_code.__name__ or user_code.is_loaded_for_user(names):
        return _USER
    return str(name).partition(".")[0]


@functools.cache
def _versions_of(package: str) -> dict[str, str]:
    """They are read once, since an upgrade does not change what this process has loaded."""
    # An editable package may not be listed.
    distributions = _distributions(tuple(sys.path)).get(package, {package})
    with suppress(metadata.PackageNotFoundError):
        return {name: metadata.version(name) for name in distributions}
    version = getattr(sys.modules.get(package), "__version__", None)  # as for a folder on PYTHONPATH
    return {package: version} if isinstance(version, str) else {}


@functools.lru_cache(maxsize=1)
def _distributions(path: tuple[str, ...]) -> dict[str, set[str]]:
    """For each top package. Finding them takes a tenth of a second, which counts as loading."""
    before = Cost.so_far()
    found: dict[str, set[str]] = defaultdict(set)
    for package, names in metadata.packages_distributions().items():
        found[package.partition("/")[0]].update(filter(None, names))  # some, like pypop7, list inner folders
    _Loading.cost = _Loading.cost.plus_all_since(before)
    return found
