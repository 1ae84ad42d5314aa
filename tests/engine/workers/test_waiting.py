"""The queue on which every pool and backend hears from its workers."""

import queue
import threading
from contextlib import suppress

from lsgo._workers.worker import Events


def test_a_wait_whose_time_runs_out_at_once_still_ends():
    """With Python 3.11's SimpleQueue, this loop sticks within about a thousand turns."""
    events, turns = Events(), []

    def wait_often():
        for turn in range(20_000):
            events.put((None, turn))
            turns.append(events.get()[1])
            with suppress(queue.Empty):
                events.get(timeout=1e-9)

    waiter = threading.Thread(target=wait_often, daemon=True)
    waiter.start()
    waiter.join(120)

    assert turns == list(range(20_000))
