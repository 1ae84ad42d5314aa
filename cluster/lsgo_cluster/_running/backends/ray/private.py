"""The settings of a Ray that listens on loopback only and contacts nothing outside.

They are Ray's alone: the user's code and programs get the user's environment.
"""

import json
import os
import secrets
import site
import tempfile
from pathlib import Path

from lsgo_cluster._running.backends.ray import internals

# Ray's Unix sockets lie deep inside its folder, and a socket's path has about 100 bytes.
_LONGEST_PARENT = 14
_USERS = "LSGO_USERS_ENVIRONMENT"  # names a file that holds it
_GIVEN_BY_RAY = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES")


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A folder that only this user can read, with a path short enough for Ray."""
    too_long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > _LONGEST_PARENT
    parent = "/tmp" if too_long else None
    return tempfile.TemporaryDirectory(prefix="lsgo-", dir=parent, ignore_cleanup_errors=True)


def private_environment(folder: Path) -> dict[str, str]:
    """Prepare `folder` as Ray's home, and return the variables to set before Ray is imported."""
    # A head without this file asks the clouds' metadata services where it is, even with statistics off.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        "USERPROFILE": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),  # `pip install --user` must outlive the change of home
        "RAY_TMPDIR": str(folder),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this selects loopback on Linux too
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "",  # or Ray reports that reporting is off
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # work that asks for no GPU still sees the user's
        # Other users of this machine can reach loopback too.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def saved_environment(folder: Path) -> dict[str, str]:
    """Keep this process's environment in `folder`. The variable that is returned leads workers to it."""
    (file := folder / "environment.json").write_text(json.dumps(dict(os.environ)))
    return {_USERS: str(file)}


def users_environment() -> dict[str, str]:
    """In a Ray worker: that of the user who started this private Ray, or else the node's own."""
    if _USERS in os.environ:
        given = {name: os.environ[name] for name in _GIVEN_BY_RAY if name in os.environ}
        return json.loads(Path(os.environ[_USERS]).read_bytes()) | given
    import ray

    # Ray puts the code that was sent, and some libraries of its own, before the node's path.
    added = list(filter(None, [internals.session_folder(), Path(ray.__file__).parent]))
    environment = dict(os.environ)
    entries = filter(None, dict.fromkeys(environment.pop("PYTHONPATH", "").split(os.pathsep)))
    own = [entry for entry in entries if not any(map(Path(entry).is_relative_to, added))]
    if own:
        environment["PYTHONPATH"] = os.pathsep.join(own)
    return environment
