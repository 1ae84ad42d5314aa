"""A trial's end of the mailbox. It gathers news, and posts it at the pace that the driver sets."""

import pickle
import random
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import ray

from lsgo_cluster._running.backends.ray.letters import Ending, Letter, Order
from lsgo_cluster._running.backends.ray.mailbox import box_named
from lsgo_cluster._store.journals import Piece
from lsgo_cluster._study.outcomes import News, Rows, Update, size_of

_FULL = 1 << 20  # bytes, which are posted without waiting for their time
_FIRST_WAIT = 2.0  # seconds; a trial that ends sooner needs no letter but its last
_RETRY = 0.2  # seconds


def fetch_piece(order: Order, after: float) -> Piece:
    """Of the trial's journal. It waits for its turn."""
    while True:
        with suppress(ray.exceptions.RayError):  # the mailbox is being restarted
            content, last = _awaited(box_named(order.mailbox).ask.remote(order.attempt, after))
            return _awaited(content), last
        time.sleep(_RETRY)


def _awaited(reference: Any) -> Any:
    return reference.future().result()  # ray.get would give this task's CPU to another meanwhile


class Outbox:
    """A thread does the posting, so that news never waits for a long evaluation to end."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._hold = order.hold
        self._began = time.monotonic()
        self._due = self._began + _FIRST_WAIT + order.hold
        self._count = 0  # of letters
        self._news: list[News] = []  # all but the updates
        self._update: Update | None = None  # the latest, with the blocks of all
        self._is_closed = False
        self._changed = threading.Condition()
        if order.trial.time_limit is not None:  # if it hangs, the driver must know when it began
            self.post(self._next_letter())
        self._poster = threading.Thread(target=self._post_when_due, daemon=True)
        self._poster.start()

    def tell(self, news: News) -> None:
        """While the outbox is full this waits, so a slow driver slows the trial and loses nothing."""
        with self._changed:
            self._gather(news)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._is_full())

    def close(self, ending: Ending | None = None) -> Letter:
        """The last letter, with all that has not been posted."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._poster.join()
        return replace(self._next_letter(), ending=ending)

    def post(self, letter: Letter) -> None:
        """Again and again, until the mailbox has room for it."""
        content = pickle.dumps(letter)
        while True:
            with suppress(ray.exceptions.RayError):
                had_room, self._hold = _awaited(box_named(self._order.mailbox).post.remote(content))
                if had_room:
                    break
            # Its own generator, since the global one may be the objective's.
            time.sleep(_RETRY + random.SystemRandom().uniform(0, self._hold))
        self._due = time.monotonic() + self._hold

    def _gather(self, news: News) -> None:
        """Joining news here spares the driver, whose work is then for each letter and not for each piece."""
        last = self._news[-1] if self._news else None
        if isinstance(news, Update) and not news.has_other_journal:
            earlier_blocks = self._update.block if self._update else b""
            self._update = replace(news, block=earlier_blocks + news.block)
        elif isinstance(news, Rows) and isinstance(last, Rows) and last.is_continued_by(news):
            self._news[-1] = last.joined(news)
        else:
            self._news.append(news)

    def _gathered(self) -> list[News]:
        return [*self._news, self._update] if self._update else self._news

    def _is_full(self) -> bool:
        return size_of(self._gathered()) >= _FULL

    def _post_when_due(self) -> None:
        while True:
            with self._changed:
                # The first letter goes even if it is empty, since it shows that the trial has begun.
                self._changed.wait_for(lambda: self._is_closed or self._gathered() or not self._count)
                self._changed.wait_for(
                    lambda: self._is_closed or self._is_full(), self._due - time.monotonic()
                )
                if self._is_closed:
                    return
                letter = self._next_letter()
                self._changed.notify_all()
            self.post(letter)

    def _next_letter(self) -> Letter:
        news = self._gathered()
        self._news = []
        self._update = None
        self._count += 1
        return Letter(self._order.attempt, self._count, time.monotonic() - self._began, news)
