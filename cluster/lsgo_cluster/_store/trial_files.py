"""All that is stored of one trial before its row: journal, history, progress and kept files."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import history, kept, under_way
from lsgo_cluster._store.format import JOURNALS, stem_of
from lsgo_cluster._store.journals import Piece, StoredJournal, whole_journal
from lsgo_cluster._store.leftovers import Leftovers
from lsgo_cluster._store.location import Notify
from lsgo_cluster._store.unsaved import JOURNAL
from lsgo_cluster._store.write import Store
from lsgo_cluster._study import Trial
from lsgo_cluster._study.outcomes import Finished, Kept, News, Outcome, Rows, Update, is_slow
from lsgo_cluster._words import SaidOnce

# Each write to an object store is paid for, so it waits for a share of the trial's time so far.
_SHARE = 0.1
_SHORTEST_WAIT, _LONGEST_WAIT = 20.0, 300.0  # seconds
_FOLDERS_WAIT = 0.5  # so that what has piled up behind a slow write is written together


class TrialFiles:
    """One thread at a time may call its methods."""

    def __init__(self, store: Store, trial: Trial, left: Leftovers, notify: Notify) -> None:
        self.held = 0  # bytes that are not yet written
        self.error: StudyError | None = None  # of the latest write
        self._unsaved = store.unsaved
        self._location = store.location
        self._trial = trial
        self._stem = stem_of(trial)
        self._notify = notify
        self._journal = StoredJournal(self._location, self._stem, left.paths[JOURNALS])
        self._pieces = left.pieces  # of a history that no row has been added to yet
        self._history: history.StoredHistory | None = None
        candidates, unpacked = left.paths[kept.CANDIDATES], left.paths[kept.FOLDER]
        self._kept = kept.KeptFiles(self._location, trial, candidates, unpacked, notify)
        self._has_progress = bool(left.paths[under_way.FOLDER])
        self._has_other_journal = False  # whether it also holds an earlier version of the trial
        self._update: Update | None = None  # the latest, like the next two, until it is written
        self._blocks: list[bytes] = []
        self._rows: list[Rows] = []
        self._due = 0.0

    @property
    def is_due(self) -> bool:
        """Rows wait for the update that follows them."""
        return self._update is not None and time.monotonic() >= self._due

    def add(self, told: Sequence[News]) -> None:
        """Texts are for the user, and are passed over."""
        for news in told:
            match news:
                case Kept():
                    self._kept.add(news)
                case Rows():
                    if self._history is None:
                        self._history = history.StoredHistory(self._location, self._trial, self._pieces)
                        self._pieces = []
                    self._rows.append(news)
                    self.held += news.size
                case Update(has_other_journal=True):
                    self._has_other_journal = True
                    with self._carefully():
                        self._keep_best_point()
                case Update():
                    self._update = news
                    self._blocks.append(news.block)
                    self.held += news.size

    def write(self) -> None:
        """All that is held. It is let go once it is written, so a store that fails for a while loses none."""
        update = self._update
        with self._carefully():
            self._write_journal_and_history()
            if update:
                self._has_progress = True
                progress = under_way.UnderWay.of(self._trial, update)
                self._location.write(under_way.path_of(self._stem), progress.encode())
                self._update = None
        if update:
            paid_wait = min(max(_SHARE * update.seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
            self._due = time.monotonic() + (_FOLDERS_WAIT if self._location.is_folder else paid_wait)

    def journal_piece(self, after: float) -> Piece:
        """As `StoredJournal.piece`, followed by the blocks that are not yet written."""
        content, last = self._journal.piece(after)
        if content or after == math.inf:
            return content, last
        return b"".join(self._blocks), math.inf

    def end(self, outcome: Outcome, save: Callable[[], bool]) -> None:
        """A stored trial never runs again, so all that is to outlast it is written before its `save`."""
        if not isinstance(outcome, Finished):
            self.write()
            save()
            return
        self._kept.keep_best(outcome)
        with self._carefully():
            history.set_aside(self._location, self._pieces)  # it has been turned off since
        evaluations = outcome.row["evaluations"]
        is_worth_keeping = self._history is not None or is_slow(outcome.row["seconds"], evaluations)
        keeps_journal = is_worth_keeping and self._trial.kind == "optimization"  # for --extend
        if keeps_journal:
            with self._carefully():
                self._write_journal_and_history(end=evaluations)
            if self._postpone():
                return
        if save():
            with self._carefully():
                self._remove(keeps_journal)
        else:
            self.write()

    def _write_journal_and_history(self, end: int | None = None) -> None:
        """`end` is the last evaluation of a trial that has finished. Then the files are joined."""
        # The journal goes first, since it saves work. But a resumed trial trusts the stored rows that its
        # journal answers, so outdated ones must be gone by then.
        if self._history is not None and self._history.is_outdated_by(self._rows):
            self._history.add(self._rows)
            self._rows = []
        self._journal.append(b"".join(self._blocks), is_last=end is not None)
        self._blocks = []
        if self._history is not None:
            self._history.add(self._rows, end)
        self._rows = []
        self.held = 0

    def _postpone(self) -> bool:
        """A trial whose history lacks rows is left for the next run to finish. Says whether it was."""
        if self._history is None or self.error is None:
            return False
        blocks = [] if self._history.is_outdated_by(self._rows) else self._blocks
        return self._unsaved.keep(self._trial, JOURNAL, b"".join(blocks), self.error)

    def _keep_best_point(self) -> None:
        """That of the earlier version, before this one's progress takes its place."""
        path = f"replaced/{self._stem}.best.txt"
        point = self._location.read_json(under_way.path_of(self._stem)).get("best_x")
        if point and not self._location.read(path):
            self._location.write(path, "".join(f"{number!r}\n" for number in point).encode())

    def _remove(self, keeps_journal: bool) -> None:
        if keeps_journal:  # in case the store failed a moment ago
            self._write_journal_and_history()
        if self._has_other_journal:
            self._location.write_beside(f"replaced/{self._stem}.journal", whole_journal(self._journal.piece))
        self._journal.remove(keeps_journal)
        if self._has_progress:
            self._location.delete(under_way.path_of(self._stem))

    @contextmanager
    def _carefully(self) -> Iterator[None]:
        """A failure here need not end the study."""
        self.error = None
        try:
            yield
        except StudyError as error:
            self.error = error
            harm = "a kill would cost more work"
            if self._history is not None:
                harm += ", and its history may lack rows"
            self._notify(SaidOnce(f"Warning: a journal cannot be kept, so {harm}. {error}"))
