"""Whose a job or a folder is. This keeps colleagues out of each other's way, and is no access control."""

import getpass
import socket
from contextlib import suppress

from lsgo_cluster._store import Location
from lsgo_cluster._words import printable

_NOTE = ".submitters.json"


def me() -> str:
    """The login name with the machine, since many people are "ubuntu" or "admin"."""
    login = "someone"
    with suppress(KeyError, OSError, ImportError):  # in a container, a user may have no name
        login = getpass.getuser()
    return printable(f"{login}@{socket.gethostname().partition('.')[0]}")


def submitters(location: Location) -> list[str]:
    """Those whose jobs have stored results here."""
    return [printable(str(owner)) for owner in location.read_json(_NOTE, list)]


def add_submitter(location: Location, owner: str) -> None:
    known = submitters(location)
    if owner not in known:
        location.write_json(_NOTE, [*known, owner])
