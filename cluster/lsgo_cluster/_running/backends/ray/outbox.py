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
_RESTARTING = (ray.exceptions.RayError, ValueError)  # what Ray raises while the mailbox is down


def fetch_piece(order: Order, after: float) -> Piece:
    """Of the trial's journal. It waits for its turn."""
    while True:
        with suppress(*_RESTARTING):
            content, last = _awaited(box_named(order.mailbox).ask.remote(order.attempt, after))
            return _awaited(content), last
        time.sleep(_RETRY)


def _awaited(reference: Any) -> Any:
    return reference.future().result()  # ray.get would give this task's CPU to another meanwhile


class Outbox:
    """The trial posts what is due when it has news, and a thread posts it during a long evaluation."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._hold = order.hold
        self._owes_progress = order.is_retry
        self._began = time.monotonic()
        self._due = self._began + _FIRST_WAIT + order.hold
        self._count = 0  # of letters
        self._news: list[News] = []  # all but the updates
        self._update: Update | None = None  # the latest, with the blocks of all
        self._unconfirmed: Letter | None = None  # an interrupt may have come before it was posted, or after
        self._lock = threading.Lock()
        self._closed = threading.Event()
        if order.trial.time_limit is not None:  # if it hangs, the driver must know when it began
            self._post_gathered()
        threading.Thread(target=self._post_when_due, daemon=True).start()

    def tell(self, news: News) -> None:
        """While the mailbox is full this waits, so a slow driver slows the trial and loses nothing."""
        with self._lock:
            self._gather(news)
            if self._is_due() or size_of(self._gathered()) >= _FULL:
                self._post_gathered()

    def close(self, ending: Ending | None = None) -> Letter:
        """The last letter, with all that has not been posted."""
        self._closed.set()
        with self._lock:
            self._confirm()
            return self._next_letter(ending)

    def post(self, letter: Letter) -> None:
        """Again and again, ever more rarely, until the mailbox has room for it."""
        content = pickle.dumps(letter)
        first_try = time.monotonic()
        while True:
            with suppress(*_RESTARTING):
                had_room, self._hold = _awaited(box_named(self._order.mailbox).post.remote(content))
                if had_room:
                    break
            longest = min(time.monotonic() - first_try, self._hold)
            # Its own generator, since the global one may be the objective's.
            time.sleep(_RETRY + random.SystemRandom().uniform(0, longest))
        self._due = time.monotonic() + self._hold

    def _gather(self, news: News) -> None:
        """Joining news here spares the driver, whose work is then for each letter and not for each piece."""
        last = self._news[-1] if self._news else None
        if isinstance(news, Update) and not news.has_other_journal:
            earlier_blocks = self._update.block if self._update else b""
            self._update = replace(news, block=earlier_blocks + news.block)
            if news.block and self._owes_progress:
                self._owes_progress = False
                self._due = 0.0
        elif isinstance(news, Rows) and isinstance(last, Rows) and last.is_continued_by(news):
            self._news[-1] = last.joined(news)
        else:
            self._news.append(news)

    def _gathered(self) -> list[News]:
        return [*self._news, self._update] if self._update else self._news

    def _is_due(self) -> bool:
        """Rows wait for the update that follows them. A first letter goes even if it is empty."""
        if time.monotonic() < self._due:
            return False
        return self._count == 0 or any(not isinstance(news, Rows) for news in self._gathered())

    def _post_when_due(self) -> None:
        while not self._closed.wait(max(self._due - time.monotonic(), _RETRY)):
            with self._lock:
                if self._is_due() and not self._closed.is_set():
                    self._post_gathered()

    def _post_gathered(self) -> None:
        self._confirm()
        self._unconfirmed = self._next_letter()
        self._count += 1
        self._news = []
        self._update = None
        self._confirm()

    def _confirm(self) -> None:
        """The driver passes over a letter that comes twice."""
        if self._unconfirmed:
            self.post(self._unconfirmed)
            self._unconfirmed = None

    def _next_letter(self, ending: Ending | None = None) -> Letter:
        seconds = time.monotonic() - self._began
        return Letter(self._order.attempt, self._count + 1, seconds, self._gathered(), ending)
