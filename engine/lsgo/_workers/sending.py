"""Sending an objective to another process, so that it is the same function there."""

import pickle
import sys
import types
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from lsgo._errors import InputError, one_line
from lsgo._files import is_installed
from lsgo._fingerprint import Fingerprint
from lsgo._workers.serving import OpenCost


def opener(cost: Any) -> OpenCost:
    """What gives a new process the objective, with its variables as they are here and now.

    That process imports the user's modules afresh, and would otherwise miss `model.scale = 3`.
    """
    found = _reached(cost)
    variables: list[Any] = []  # each is a module or a class, a name in it, and the digests of its value
    values = {}  # by their places in that list
    with _unimportable_by_value() as by_value:
        for owner, name in found.variables:
            module = owner.__name__ if isinstance(owner, types.ModuleType) else owner.__module__
            if module not in by_value and "<locals>" not in getattr(owner, "__qualname__", ""):
                value = vars(owner)[name]
                if _can_be_sent(value):
                    values[len(variables)] = value
                variables.append((owner, name, _digests(value)))
        code = _code_by_name(found) if __debug__ else {}  # a worker does not inherit python -O
        return partial(_open, _dumps((cost, variables, code)), _dumps(values))


def _open(sent: bytes, sent_values: bytes) -> AbstractContextManager[Any]:
    """In the worker. Only the variables that its own import has left different are set."""
    cost, variables, code = pickle.loads(sent)
    changed = [
        (number, owner, name)
        for number, (owner, name, digests) in enumerate(variables)
        if name not in vars(owner) or _digests(vars(owner)[name]) != digests
    ]
    values = pickle.loads(sent_values) if changed else {}
    for number, owner, name in changed:
        if number in values:
            setattr(owner, name, values[number])
        else:
            warnings.warn(
                f"{owner.__name__}.{name} cannot be sent to the workers. Each uses what importing it gives, "
                "which differs from what the calling process has.",
                RuntimeWarning,
                stacklevel=1,
            )
    _refuse_edits(code, _code_by_name(_reached(cost)))
    return nullcontext(cost)


def _reached(cost: Any) -> Fingerprint:
    """A model that is installed has settings too, so the objective's own module always counts."""
    function = cost
    while isinstance(function, partial):
        function = function.args[0] if function.args and callable(function.args[0]) else function.func
    return Fingerprint.of(cost, own_module=getattr(function, "__module__", None))


def _digests(value: Any) -> tuple[str, str]:
    found = Fingerprint.of(value)
    return found.code, found.data


def _code_by_name(found: Fingerprint) -> dict[str, set[str]]:
    code: dict[str, set[str]] = {}
    for name, _, text in found.functions:
        code.setdefault(name, set()).add(text)  # lambdas share a name
    return code


def _refuse_edits(callers: dict[str, set[str]], own: dict[str, set[str]]) -> None:
    for name, texts in callers.items():
        # pytest rewrites the asserts of the module that it imports.
        if texts.isdisjoint(own.get(name, texts)) and "@pytest_ar" not in "".join(texts):
            raise InputError(
                f"{name} has been edited since it was imported, so workers would evaluate another function "
                "than this process. Reload its module, or restart Python.",
                "workers",
            )


def _dumps(thing: Any) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"the objective cannot be sent to other processes ({one_line(error)}). Open files and "
            "connections inside it, move it to a module, or give a ThreadPoolExecutor as workers.",
            "workers",
        ) from error


def _can_be_sent(value: Any) -> bool:
    try:
        return b"ctypes" not in cloudpickle.dumps(value)  # a library's handle is good in one process alone
    except Exception:
        return False


@contextmanager
def _unimportable_by_value() -> Iterator[set[str]]:
    """Modules that another process could not import go whole, like a notebook. This yields their names."""
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name not in cloudpickle.list_registry_pickle_by_value() and _is_out_of_reach(name, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield {"__main__", *cloudpickle.list_registry_pickle_by_value()}


def _is_out_of_reach(name: str, module: Any) -> bool:
    attributes = getattr(module, "__dict__", {})
    file = str(attributes.get("__file__"))
    if attributes.get("__name__") != name or not file.endswith(".py") or is_installed(Path(file)):
        return False
    top = name.partition(".")[0]
    finders: list[Any] = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
    return not any(finder.find_spec(top, None) for finder in finders)
