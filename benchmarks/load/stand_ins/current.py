"""The internals of this checkout that the stand-ins hook into."""

from lsgo_cluster._running.backends.ray import dispatch, task
from lsgo_cluster._study.outcomes import Rows, Update

__all__ = ["Rows", "Update", "dispatch", "task"]
