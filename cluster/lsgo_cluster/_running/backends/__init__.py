"""A backend says where trials run. It takes them from a `Driver`, and gives it all that they send."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:  # a node that lacks our libraries must get far enough to say so
    from lsgo_cluster._store import Store
    from lsgo_cluster._store.status import Status


class Backend(Protocol):
    def run(self, store: Store) -> Status:
        """Run the store's missing trials through `drive`. However it ends, no work is left running."""


def too_many_workers(problem: str, asked: int, room: int) -> str:
    return (
        f"{problem} asks for {asked:,} workers, and gets {room:,}, which is what there is room for. The "
        "results are the same. If its evaluations mostly wait, allow more with --workers."
    )
