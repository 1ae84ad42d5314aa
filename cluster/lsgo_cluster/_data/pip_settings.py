"""Where and how pip would look for a package, as pip itself tells it."""

import ast
import importlib.util
import os
import re
import subprocess
import sys

from lsgo_cluster._errors import StudyError

_SECTIONS = ("global", "install", "download", ":env:")  # each overrides those before it


def pip_settings() -> dict[str, str]:
    """Those of pip's files and environment variables, merged, by names such as "index-url"."""
    listed = re.findall(r"^([^.=\s]+)\.([\w-]+)=(['\"].*['\"])$", _ask_pip("config", "list"), re.MULTILINE)
    settings = {}
    for wanted in _SECTIONS:
        for section, key, quoted in listed:
            if section == wanted and (value := ast.literal_eval(quoted)):
                settings[key] = os.path.expanduser(value)  # noqa: PTH111 (it may be no path)
    return settings


def places(settings: dict[str, str], project: str) -> list[str]:
    """The folders and pages in which pip would look for a project's files, in order."""
    indexes = []
    if settings.get("no-index", "").lower() not in ("1", "y", "yes", "t", "true", "on"):
        indexes = [
            settings.get("index-url") or _default_index(),
            *settings.get("extra-index-url", "").split(),
        ]
    pages = [f"{index.rstrip('/')}/{project}/" for index in indexes]
    return settings.get("find-links", "").split() + pages


def _default_index() -> str:
    help_page = _ask_pip("download", "--help")
    found = re.search(r"--index-url <url>.*?\(default:?\s+([^\s)]+)\)", help_page, re.DOTALL)
    if found is None:
        raise StudyError("pip does not name its default package index. Set PIP_INDEX_URL.")
    return found[1]


def _ask_pip(*arguments: str) -> str:
    # Some tools make environments that have no pip of their own.
    pip = [sys.executable, "-m", "pip"] if importlib.util.find_spec("pip") else ["pip3"]
    # These settings would silence the answer, or break its lines.
    plain = {"PIP_QUIET": "0", "PIP_NO_COLOR": "1", "NO_COLOR": "1", "COLUMNS": "1000"}
    try:
        command = [*pip, *arguments]
        return subprocess.check_output(command, env=os.environ | plain, stderr=subprocess.DEVNULL, text=True)
    except (OSError, subprocess.CalledProcessError):  # its message may quote a line with a password
        raise StudyError(
            f"pip cannot tell its settings. To see why, run: pip {' '.join(arguments)}"
        ) from None
