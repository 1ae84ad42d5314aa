"""A program as the objective: it is given a design as text, and prints its value or its outputs."""

import errno
import itertools
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import lsgo
from lsgo._runner import processes
from lsgo_cluster._errors import StudyError
from lsgo_cluster._words import as_command
from lsgo_cluster._worker.declared import Reader, text_of
from lsgo_cluster._worker.inputs import Inputs
from lsgo_cluster._worker.printed import NoValue, Undeclared, lines_of
from lsgo_cluster._worker.starting import CANNOT_START, command_line, installed, program_files

REMARKS = "remarks"  # a setting that only `lsgo try` adds: a file for what the reading has passed over

_QUOTED_FROM = 1 << 20  # bytes at the end of the output
_IN_CAUSE = 250  # characters
_IN_NOTE = 20  # lines
_WAIT_FOR_VALUE, _WAIT_FOR_MORE = 5.0, 1.0  # seconds, for what a program's children print after its end
_IDLE_WAITS = 2  # in a row, after which such children are taken for servers, which print no value


class ProgramFailed(ChildProcessError):
    """Its message ends with the last of the program's output, and its note has more of that."""

    fate: str  # the message without the output


class SpecFault(BaseException):
    """Not an Exception, so that `on_error: skip` lets it through.

    A program is run by a process that only evaluates. The trial gets this from there as an InputError.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return lsgo.InputError, self.args


class Command:
    """It runs in the current folder. `scratch` is an empty folder for this object alone."""

    def __init__(self, settings: dict[str, Any], scratch: Path) -> None:
        self._settings = settings
        self._name = settings["command"][0]
        found = program_files(Path(self._name)) if "/" in self._name else installed(self._name)
        if not found:
            raise StudyError(
                f'The program "{self._name}" is not installed on this machine, or not on its PATH.'
            )
        self._program = found[0]
        self._scratch = scratch
        self._probe = scratch / "probe"
        self._input = scratch / "input.txt"
        self._stdout = scratch / "stdout.txt"
        self._stderr = scratch / "stderr.txt"
        self._inputs = Inputs(settings, Path.cwd(), str(self._input))
        self._reader = Reader(settings)
        self._idle_waits = 0

    def __call__(self, x: Any) -> Any:
        self._clear_files()
        self._input.write_text(self._inputs.lines(x), encoding="utf-8")
        self._inputs.write_templates(x)
        status = self._run(command_line(self._program.absolute(), self._inputs.arguments(x)))
        if status == 0:
            self._wait_for_children()
        found = self._read(status)
        if isinstance(found, NoValue) or not shutil.disk_usage(self._scratch).free:
            self._refuse_a_full_disk()
        if isinstance(found, Undeclared):
            raise SpecFault(f"{self._name} {found}.")
        if isinstance(found, NoValue):
            raise self._failure(f"{self._name} {found}.")
        if REMARKS in self._settings:
            remarks = self._reader.remarks(self._stdout)
            Path(self._settings[REMARKS]).write_text("\n".join(remarks), encoding="utf-8")
        return found

    def _refuse_a_full_disk(self) -> None:
        """It may have cut the output short. The file goes at once, or the next probe would reuse its room."""
        self._probe.write_bytes(bytes(4096))
        self._probe = _cleared(self._probe)

    def _clear_files(self) -> None:
        """So that no file of an earlier evaluation is read, and a child of one writes to the old ones."""
        _cleared(self._input)  # which keeps its name, since the arguments hold that
        self._stdout = _cleared(self._stdout)
        self._stderr = _cleared(self._stderr)
        for output in self._reader.declared.values():
            if output.file:
                Path(output.file).unlink(missing_ok=True)

    def _read(self, status: int) -> Any:
        """The value or the outputs, or else why there are none."""
        try:
            self._reader.refuse_failures(self._stdout, self._stderr)
            if status:
                raise NoValue(f"ended with {processes.ending_of(status)}")
            return self._reader.read(self._stdout, self._stderr)
        except NoValue as why:
            return why

    def _run(self, line: list[str] | str) -> int:
        # Files and not pipes, which a program's own background processes would hold open.
        with (
            (self._input if self._inputs.reads_stdin else Path(os.devnull)).open("rb") as given,
            self._stdout.open("wb") as output,
            self._stderr.open("wb") as errors,
        ):
            _lock(output)  # it lasts as long as any process has this output
            _lock(errors)
            try:
                return subprocess.call(line, stdin=given, stdout=output, stderr=errors)
            except OSError as error:
                if error.errno not in (errno.ENOEXEC, errno.ENOENT, errno.EACCES):
                    raise
                raise ChildProcessError(
                    f"{self._name} cannot be started: {error.strerror}. {CANNOT_START}"
                ) from None

    def _wait_for_children(self) -> None:
        """One such as `tee` may still be printing when the program has ended."""
        start = time.monotonic()
        while _is_held(self._stdout) or (self._reader.fail_on and _is_held(self._stderr)):
            if isinstance(self._read(0), NoValue):
                patience = _WAIT_FOR_VALUE
            else:
                patience = _WAIT_FOR_MORE if self._idle_waits < _IDLE_WAITS else 0
            waited = time.monotonic() - start
            if waited >= patience:
                self._idle_waits += 1
                return
            time.sleep(0.002 + waited / 10)
        self._idle_waits = 0

    def _failure(self, fate: str) -> ProgramFailed:
        streams = (lines_of(text_of(path, _QUOTED_FROM)) for path in (self._stdout, self._stderr))
        ends = [lines[-_IN_NOTE:] for lines in streams if lines]
        said = " | ".join(" / ".join(each[-3:])[-_IN_CAUSE // len(ends) :] for each in ends)
        error = ProgramFailed(f"{fate} Its output ends: {said}" if said else f"{fate} It printed nothing.")
        error.fate = fate
        heading = f"The end of the output of {as_command(self._settings['command'])}"
        error.add_note("\n  ".join([heading, *itertools.chain(*ends)]))
        return error


def _cleared(path: Path) -> Path:
    """A path at which there is no file: this one, unless Windows keeps its file because it is open."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        return path.with_stem(secrets.token_hex(8))
    return path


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
