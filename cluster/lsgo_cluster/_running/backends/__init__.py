"""A backend turns planned trials into finished ones, and knows nothing else."""

from collections.abc import Callable, Generator, Iterable
from typing import Protocol

from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Kept, Outcome, Rows, Update


class Follower:
    """Follows the trials under way. This one keeps nothing, so a trial that is tried again starts afresh."""

    def journal(self, trial: Trial) -> bytes:
        """All that the trial has recorded so far."""
        return b""

    def update(self, trial: Trial, update: Update | Rows | Kept) -> None:
        pass


NOBODY = Follower()


class Backend(Protocol):
    def run(
        self,
        study: Study,
        trials: Iterable[Trial],
        notify: Callable[[str], None],
        follower: Follower = NOBODY,
    ) -> Generator[Outcome, None, None]:
        """Yield one outcome for each trial, in any order. Closing the generator ends all work.

        `notify` tells the user something, such as what the backend is waiting for.
        """


def too_many_workers(problem: str, asked: int, room: int) -> str:
    return (
        f"{problem} asks for {asked:,} workers, and gets {room:,}, which is what there is room for. The "
        "results are the same. If its evaluations mostly wait, allow more with --workers."
    )
