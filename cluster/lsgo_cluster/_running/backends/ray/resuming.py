"""Sends journals to the trials that start, a few at a time, so that they are never all in memory."""

from collections.abc import Callable
from concurrent.futures import Future

from lsgo_cluster._running.backends.ray.mailbox import Mailbox
from lsgo_cluster._store.journals import Piece

_TURNS = 6


class JournalQueue:
    """An attempt keeps its turn until it has asked for its last piece, by when it has all those before."""

    def __init__(self, mailbox: Mailbox, read: Callable[[int, float], Future[Piece]]) -> None:
        self._mailbox = mailbox
        self._read = read
        self._waiting: dict[int, float] = {}  # attempts in the order in which they asked, and after what
        self._turns: dict[int, Future[Piece] | None] = {}  # with the piece that is being read

    @property
    def is_busy(self) -> bool:
        return bool(self._turns or self._waiting)

    def ask(self, attempt: int, after: float) -> None:
        if attempt in self._turns:
            self._turns[attempt] = self._read(attempt, after)
        else:
            self._waiting[attempt] = after

    def forget(self, attempt: int) -> None:
        self._waiting.pop(attempt, None)
        self._turns.pop(attempt, None)

    def advance(self) -> None:
        """Send what has been read, and give free turns to those who wait."""
        for attempt, reading in list(self._turns.items()):
            if reading and reading.done():
                content, after = reading.result()
                self._mailbox.answer(attempt, content, after)
                self._turns[attempt] = None
                if not content:
                    del self._turns[attempt]
        while self._waiting and len(self._turns) < _TURNS:
            attempt = next(iter(self._waiting))
            self._turns[attempt] = self._read(attempt, self._waiting.pop(attempt))
