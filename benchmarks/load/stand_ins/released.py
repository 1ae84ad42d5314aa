"""The internals of revision 8b97ef5 that the stand-ins hook into."""

from lsgo_cluster._backends.ray import dispatch, task

from lsgo_cluster._study import Rows, Update

__all__ = ["Rows", "Update", "dispatch", "task"]
