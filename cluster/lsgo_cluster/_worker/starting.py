"""How a program is found and started, which is where Windows differs from other systems."""

import os
import re
import sys
from pathlib import Path

from lsgo_cluster._words import as_command

_BATCH_FILES = (".bat", ".cmd")

if sys.platform == "win32":
    _ENDINGS = (".com", ".exe", *_BATCH_FILES)  # that a program's name can go without
    CANNOT_START = (
        "A program must be built for Windows. Unless a script ends in .bat, .cmd or .py, put its interpreter "
        "first, as in [perl, solver.pl]."
    )
else:
    _ENDINGS = ()
    CANNOT_START = (
        "A script needs a first line such as #!/bin/sh and Unix line ends, and a program must be built for "
        "this machine."
    )


def program_files(path: Path) -> list[Path]:
    """The files that a program's path can mean. The first is the one that this machine would start."""
    names = [f"{path}{ending}" for ending in (*_ENDINGS, "")]
    return [Path(name) for name in names if os.path.isfile(name)]  # noqa: PTH113 (never raises)


def installed(name: str) -> list[Path]:
    """The programs of this name on PATH. On Windows, `shutil.which` would look in the current folder too."""
    files = [file for folder in os.get_exec_path() for file in program_files(Path(folder, name))]
    return [file for file in files if os.access(file, os.X_OK)]


def command_line(program: Path, arguments: list[str]) -> list[str] | str:
    """What `subprocess` needs so that each argument arrives as the text that it is."""
    words = [str(program), *arguments]
    if sys.platform != "win32":
        return words
    if program.suffix.lower() == ".py":  # Windows does not read a script's first line
        return [sys.executable, *words]
    if program.suffix.lower() not in _BATCH_FILES:
        return words
    for argument in arguments:
        if re.search(r'["%\r\n]', argument):
            raise ChildProcessError(
                f"{program.name} cannot be given {argument!r}, since cmd.exe would act on its quote, percent "
                "sign or line break. Put that text in a template."
            )
    return as_command(words)  # cmd.exe reads a batch file's arguments
