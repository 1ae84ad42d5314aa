"""The engine's error type, and the wording that many errors share."""

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import compress

_LONGEST_CAUSE = 500
_NOT_THE_USERS = ("lsgo", "lsgo_cluster", "importlib", "contextlib")  # packages


class InputError(ValueError):
    """A problem, name or option that cannot be used. `option` is the keyword at fault, if there is one."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


@contextmanager
def introduced(opening: str, option: str | None = None) -> Iterator[None]:
    """Put an opening, which says where the fault is, before the message of an InputError in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{opening}{error}", option) from None


def one_line(error: BaseException, named: bool = True) -> str:
    """The error's message, after the name of its type unless the message is one of ours."""
    named = named and not isinstance(error, InputError | ChildProcessError)
    text = f"{type(error).__name__}: {error}".removesuffix(": ") if named else str(error)
    # Files take only valid UTF-8, and a message can quote a file name that is not.
    return " ".join(text.split())[:_LONGEST_CAUSE].encode(errors="backslashreplace").decode()


def users_traceback(error: BaseException) -> traceback.TracebackException:
    """The error's traceback, without our own frames and those of the import system."""
    report = traceback.TracebackException.from_exception(error)
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_tb(error.__traceback__)]
    report.stack[:] = compress(report.stack, [name.split(".")[0] not in _NOT_THE_USERS for name in modules])
    return report


def unknown(kind: str, word: object, choices: Iterable[str]) -> str:
    """Name the nearest choice, or all of them if none is near."""
    names = list(choices)
    message = f'unknown {kind} "{word}".'
    if nearest := difflib.get_close_matches(str(word).lower(), names, n=1):
        return f'{message} Did you mean "{nearest[0]}"?'
    return f"{message} Choose from: {', '.join(names)}." if names else f"{message} There are none here."
