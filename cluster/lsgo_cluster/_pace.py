"""How long the rest of a trial or a study will take, by one rule that says nothing from too little."""

from collections.abc import Sequence

import numpy as np

_FEWEST_STEPS = 3
_MOST_UNEVEN = 2.0
_RESOLUTION = 0.01  # of the time so far; steps that are closer count as one, so that few are kept


class Pace:
    """The pace of the latter half of the time so far.

    It counts once results began in the first half, have come in several steps since, and came about as fast
    in the last quarter as in the one before. So neither a slow start nor a first burst is taken for a pace.
    """

    def __init__(self) -> None:
        self._steps: list[tuple[float, float]] = []  # seconds since the start, and the work done by then

    def note(self, seconds: float, done: float) -> None:
        steps = self._steps
        if steps and done <= steps[-1][1]:
            return
        if len(steps) > 1 and steps[-1][0] - steps[-2][0] < _RESOLUTION * seconds:
            steps[-1] = seconds, done
        else:
            steps.append((seconds, done))

    def seconds_for(self, work: float, now: float) -> float | None:
        """How long this much more will take, or None if that cannot be told yet."""
        half = now / 2
        times, done = np.reshape(self._steps[:], (-1, 2)).T  # a copy, since another thread may note more
        if np.sum(times > half) < _FEWEST_STEPS or times[0] > half:
            return None
        quarters = np.diff(np.interp([half, 0.75 * now, now], times, done))
        if quarters.max() >= _MOST_UNEVEN * quarters.min():
            return None
        return float(work * half / quarters.sum())


def study_seconds_left(by_pace: float | None, left: int, under_way: Sequence[float | None]) -> float | None:
    """A study lasts at least as long as its slowest trial. `under_way` has the seconds left to each."""
    known = [seconds for seconds in under_way if seconds is not None]
    if known and len(known) == left:  # none waits for its turn
        return max(known)
    if by_pace is None or not left:
        return None
    return max([by_pace, *known])
