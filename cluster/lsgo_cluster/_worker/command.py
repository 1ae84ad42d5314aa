"""A program as the objective: it is given a design as text, and prints its value or its outputs."""

import errno
import itertools
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import as_command
from lsgo_cluster._worker.build import judge_of
from lsgo_cluster._worker.inputs import Inputs
from lsgo_cluster._worker.printed import NoValue, read_outputs, read_value
from lsgo_cluster._worker.starting import CANNOT_START, command_line, installed, program_files

_READ = 1 << 20  # bytes at the end of the output
_READ_FOR_NAMES = 64 << 20  # named outputs may stand anywhere in it
_IN_CAUSE = 250  # characters
_IN_NOTE = 20  # lines
_WAIT_FOR_VALUE, _WAIT_FOR_MORE = 5.0, 1.0  # seconds, for what a program's children print after its end
_IDLE_WAITS = 2  # in a row, after which such children are taken for servers, which print no value
# A terminal's escape sequences, in the three forms of ECMA-48, and single characters that show nothing.
_UNSEEN = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|[]P_^][^\a\x1b\n]*(?:\a|\x1b\\)|[ -/]*[0-~])|[\0\a\x0e\x0f\x1a\ufeff]"
)


class ProgramFailed(ChildProcessError):
    """Its message ends with the last of the program's output, and its note has more of that."""

    fate: str  # the message without the output


class Command:
    """It runs in the current folder. `scratch` is an empty folder for this object alone."""

    def __init__(self, settings: dict[str, Any], scratch: Path) -> None:
        self._name = settings["command"][0]
        self._shown = as_command(settings["command"])
        self._files = {name: scratch / f"{name}.txt" for name in ("input", "stdout", "stderr", "probe")}
        found = program_files(Path(self._name)) if "/" in self._name else installed(self._name)
        if not found:
            raise StudyError(
                f'The program "{self._name}" is not installed on this machine, or not on its PATH.'
            )
        self._program = found[0]
        self._inputs = Inputs(settings, Path.cwd(), str(self._files["input"]))
        judge = judge_of(settings)
        self._needed = judge.needed if judge else None
        self._idle_waits = 0

    def __call__(self, x: Any) -> Any:
        self._clear_files()
        self._files["input"].write_text(self._inputs.lines(x), encoding="utf-8")
        self._inputs.write_templates(x, Path.cwd())
        status = self._run(command_line(self._program.absolute(), self._inputs.arguments(x)))
        if status == 0:
            lines = self._whole_output()
            found = self._read(lines)
        else:
            lines = _last_lines(self._files["stdout"])
            found = NoValue(f"ended with {processes.ending_of(status)}")
        if isinstance(found, NoValue) or not shutil.disk_usage(self._files["probe"].parent).free:
            self._files["probe"].write_bytes(bytes(4096))  # raises if a full disk has cut the output short
        if isinstance(found, NoValue):
            raise self._failure(str(found), lines)
        return found

    def _clear_files(self) -> None:
        """So that a child of an earlier evaluation writes to the old ones."""
        for name, path in self._files.items():
            try:
                path.unlink(missing_ok=True)
            except PermissionError:  # Windows keeps a file that is open
                if name != "input":  # whose name the arguments hold
                    self._files[name] = path.with_stem(secrets.token_hex(8))

    def _read(self, lines: list[str]) -> Any:
        """The value or the outputs, or else why there are none."""
        try:
            return read_outputs(lines, self._needed) if self._needed else read_value(lines)
        except NoValue as why:
            return why

    def _run(self, line: list[str] | str) -> int:
        # Files and not pipes, which a program's own background processes would hold open.
        with (
            (self._files["input"] if self._inputs.reads_stdin else Path(os.devnull)).open("rb") as given,
            self._files["stdout"].open("wb") as output,
            self._files["stderr"].open("wb") as errors,
        ):
            _lock(output)  # it lasts as long as any process has this output
            try:
                return subprocess.call(line, stdin=given, stdout=output, stderr=errors)
            except OSError as error:
                if error.errno not in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
                    raise
                raise ChildProcessError(
                    f"{self._name} cannot be started: {error.strerror}. {CANNOT_START}"
                ) from None

    def _whole_output(self) -> list[str]:
        """A child such as `tee` may still be printing when the program has ended."""
        path = self._files["stdout"]
        start = time.monotonic()
        size = _READ_FOR_NAMES if self._needed else _READ
        while _is_held(path):
            lines = _last_lines(path, size)
            if isinstance(self._read(lines), NoValue):
                patience = _WAIT_FOR_VALUE
            else:
                patience = _WAIT_FOR_MORE if self._idle_waits < _IDLE_WAITS else 0
            if time.monotonic() - start >= patience:
                self._idle_waits += 1
                return lines
            time.sleep(0.002 + (time.monotonic() - start) / 10)
        self._idle_waits = 0
        return _last_lines(path, size)

    def _failure(self, why: str, lines: list[str]) -> ProgramFailed:
        ends = [each[-_IN_NOTE:] for each in (lines, _last_lines(self._files["stderr"])) if each]
        said = " | ".join(" / ".join(each[-3:])[-_IN_CAUSE // len(ends) :] for each in ends)
        fate = f"{self._name} {why}."
        error = ProgramFailed(f"{fate} Its output ends: {said}" if said else f"{fate} It printed nothing.")
        error.fate = fate
        error.add_note("\n  ".join([f"The end of the output of {self._shown}", *itertools.chain(*ends)]))
        return error


def _is_held(output: Path) -> bool:
    """Whether some process still has this file as its output."""
    if sys.platform == "win32":
        with suppress(PermissionError):  # a file that is open cannot be renamed there
            output.rename(output)
            return False
        return True
    with output.open("rb") as file:
        return not _lock(file)


def _lock(file: IO[bytes]) -> bool:
    """False if another holds the lock. Where there are no locks, nobody does."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _last_lines(path: Path, size: int = _READ) -> list[str]:
    with path.open("rb") as file:
        start = file.seek(max(0, path.stat().st_size - size))
        text = _UNSEEN.sub("", file.read().removeprefix(b"\xff\xfe").decode(errors="replace"))
    lines = text.splitlines()
    if start:  # the first is cut short
        del lines[:1]
    return [line.strip() for line in lines if line.strip()]
