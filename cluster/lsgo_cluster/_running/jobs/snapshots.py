"""A job writes its status into its log, so that asking for it takes no second job."""

import base64
import json
import re
import sys
import time
import zlib
from contextlib import suppress
from typing import NamedTuple

from lsgo_cluster._store.status import Status

PLACE = "LSGO_JOB_RESULTS"  # set in a job's environment, to where its results go
_MARK = "lsgo snapshot: "
_LINE = re.compile(rf"{_MARK}([\w+/=]+)\n")


class Snapshot(NamedTuple):
    status: Status
    taken: float  # seconds since 1970
    is_last: bool  # whether the job has written all that it will


def write(status: Status, is_last: bool = False) -> None:
    """The line is compressed, since a log can only be downloaded whole."""
    fields = {"status": status._asdict(), "taken": time.time(), "is_last": is_last}
    packed = base64.b64encode(zlib.compress(json.dumps(fields).encode())).decode()
    sys.stderr.write(f"{_MARK}{packed}\n")  # in one piece, since other threads write too
    sys.stderr.flush()


def latest(log: str) -> Snapshot | None:
    for packed in reversed(_LINE.findall(log)):
        with suppress(ValueError, TypeError, KeyError, zlib.error):  # damaged, or of a later release
            fields = json.loads(zlib.decompress(base64.b64decode(packed)))
            return Snapshot(Status(**fields["status"]), fields["taken"], fields["is_last"])
    return None


def without_snapshots(log: str) -> str:
    return _LINE.sub("", log)
