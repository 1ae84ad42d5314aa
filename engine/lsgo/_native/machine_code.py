"""A kernel's machine code on disk. A damaged or unwritable cache costs a compilation, and nothing else."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from lsgo._files import write_whole

_CHECKSUM_BYTES = 32


class MachineCode(NullCache):
    """Stands in for Numba's cache, with one checked file for each of a kernel's signatures.

    Numba's cache is tied to the source's path, which differs on each Ray node. It runs whatever it reads,
    and numbers its files in an index, which two processes that write at once can cross.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._folder = folder

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        try:
            stored = self._path(sig).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        target_context.refresh()
        return CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        code = dumps(cres._reduce())
        with suppress(OSError):
            write_whole(self._path(sig), hashlib.sha256(code).digest() + code)

    def _path(self, signature: Any) -> Path:
        return self._folder / f"{self._name}-{hashlib.sha256(repr(signature).encode()).hexdigest()[:16]}.nbc"
