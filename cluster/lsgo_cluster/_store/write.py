"""A driver's side of the store: what is still to run, and where each outcome goes."""

import shlex
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import again
from lsgo_cluster._store.changes import describe_changes
from lsgo_cluster._store.format import (
    TABLE_OF_KIND,
    encode_row,
    file_name,
    file_of,
    files_in,
    read_manifest,
    stem_of,
    write_manifest,
)
from lsgo_cluster._store.imported import check_imported
from lsgo_cluster._store.location import Location, open_location
from lsgo_cluster._store.read import scan
from lsgo_cluster._store.stored_trials import StoredTrials, settings_of
from lsgo_cluster._store.unsaved import Unsaved
from lsgo_cluster._study import Study, Trial
from lsgo_cluster._study.outcomes import Finished, Outcome
from lsgo_cluster._words import counted, listed

_JOURNAL = " journal"
_NEWLY_PRIVATE = (
    "{} has run in the spec's folder so far, and now runs in private ones, which hold only its own files. If "
    "it looks for any others, list them under files, or set workdir: shared."
)


class Store:
    """A location that has accepted a study. `open_store` makes one."""

    def __init__(self, location: Location, study: Study, stored: StoredTrials, afresh: int = 0) -> None:
        self.location = location
        self.afresh = afresh  # trials that have just been given more budget, and have no journal
        self._extended = again.read_extended(location)
        self._study = study
        self._stored = stored
        self._unsaved = Unsaved(location)
        self.fault: StudyError | None = None  # why a finished trial could not be written

    def missing(self) -> Iterator[Trial]:
        """The planned trials that were not stored when the store was opened."""
        for trial in self._study.trials():
            if file_of(trial) not in self._stored.files:
                yield replace(trial, may_extend=True) if trial.problem.name in self._extended else trial

    def holds(self, stem: str) -> bool:
        """Whether the trial was stored when the store was opened."""
        return f"{stem}.parquet" in self._stored.files

    def was_slow(self, stem: str) -> bool:
        return f"{stem}.parquet" in self._stored.slow

    def revision_warnings(self) -> list[str]:
        """One for each algorithm whose trials will be of several revisions once the missing ones are run."""
        from lsgo_cluster._study.revisions import current_revision, mixed_revisions

        revisions = {key: set(stored) for key, stored in self._stored.revisions.items()}
        for key, entry in {(t.kind, t.algorithm.name): t.algorithm for t in self.missing()}.items():
            if key in revisions:
                revisions[key].add(current_revision(entry.settings))
        return [mixed_revisions(name, found) for (_, name), found in revisions.items() if len(found) > 1]

    def save(self, outcome: Outcome) -> None:
        """A finished trial that cannot be written is kept for the next run, and `fault` says so."""
        trial = outcome.trial
        row = {
            "problem": trial.problem.name,
            "algorithm": trial.algorithm.name,
            "run": trial.run,
            "seed": trial.seed,
        }
        if isinstance(outcome, Finished):
            table = TABLE_OF_KIND[trial.kind]
            row = {**outcome.row, **row, "settings": settings_of(trial, self._study)}
        else:
            table = "failures"
            row |= {"kind": trial.kind, "cause": outcome.cause, "traceback": outcome.traceback}
        content = encode_row(table, row)
        try:
            # With no lock, a second driver can bring other settings while no trial yet pins them down.
            current = None if self.location.is_locked else read_manifest(self.location)
            if not (is_taken := current is not None and _contradicts(current, self._study, trial)):
                self.location.write(f"{table}/{file_of(trial)}", content)
        except StudyError as error:
            if isinstance(outcome, Finished) and not self._unsaved.keep(self._key(trial), content):
                raise
            self._note_fault(error)
            return
        if is_taken:
            raise StudyError(
                f"Another run has taken over {self.location} with other settings, so this one has stopped. "
                "Give each study an --out of its own."
            )

    def postpone(self, trial: Trial, journal: bytes, error: StudyError) -> bool:
        """Keep the end of a journal, so that the next run finishes the trial. Says if there was room."""
        if has_room := self._unsaved.keep(self._key(trial) + _JOURNAL, journal):
            self._note_fault(error)
        return has_room

    def postponed(self) -> Iterator[tuple[Trial, bytes]]:
        """The ends of journals that were kept. Each is forgotten once its taker asks for the next."""
        for trial in self.missing() if self._unsaved else ():
            if (journal := self._unsaved.read(key := self._key(trial) + _JOURNAL)) is not None:
                yield trial, journal
                self._unsaved.forget(key)

    def take_unsaved(self) -> None:
        for trial in list(self.missing()) if self._unsaved else ():
            if content := self._unsaved.read(key := self._key(trial)):
                self.location.write(f"{TABLE_OF_KIND[trial.kind]}/{file_of(trial)}", content)
                self._stored.files.add(file_of(trial))
                self._unsaved.forget(key)
        self._unsaved.reserve_room()

    def _note_fault(self, error: StudyError) -> None:
        kept = f"Trials that finish meanwhile wait in {self._unsaved.folder} for the next run."
        self.fault = StudyError(f"{error} {kept}")

    def _key(self, trial: Trial) -> str:
        return file_of(trial) + settings_of(trial, self._study)


@contextmanager
def open_store(
    out: str | Path,
    study: Study,
    notify: Callable[[str], None],
    extend: bool = False,
    redo: Collection[str] = (),
) -> Iterator[Store]:
    """Claim `out` for `study`. A study that stored trials contradict is refused, and changes nothing.

    With `extend`, trials that had less budget count as missing. So do those of the algorithms in `redo`.
    """
    location = open_location(out)
    names = [entry.name for entry in study.algorithms + study.groupings]
    for name in set(redo).difference(names):
        raise StudyError(f'--redo: the spec has no algorithm "{name}". It has {listed(names, 30)}.')
    with location.claim(notify):
        recorded = _with_earlier(study, earlier := read_manifest(location))
        stored, damaged, redone = _read_stored(location, redo)
        # An extension is noted before it begins, so that it carries on after a kill.
        budgets = extended = again.read_extended(location)
        if extend:
            budgets = extended | {entry.name: recorded.budget_for(entry) for entry in recorded.problems}
            budgets |= stored.raised(recorded)
        _check_settings(location, recorded, stored, budgets)
        check_imported(location, recorded)
        if budgets != extended:
            again.write_extended(location, budgets)
        if redo:
            trials = (trial for each in filter(None, [study, earlier]) for trial in each.trials())
            unfinished = {stem_of(trial) for trial in trials if trial.algorithm.name in redo} - redone
            again.redo(location, redone, unfinished, notify)
        afresh = 0
        if outgrown := stored.outgrown(recorded):
            afresh = again.extend(location, study, outgrown, notify)
            stored, damaged, _ = _read_stored(location)
        write_manifest(location, stored.widen(recorded))
        for path in damaged:
            location.set_aside(path, "damaged")
            notify(f"{location}/{path} is damaged. It has been moved to damaged/, and counts as not run.")
        _forget_mixed_up(location, study, stored, notify)
        for name in _newly_private(study, earlier):
            notify(_NEWLY_PRIVATE.format(name))
        planned = sum(file_of(trial) in stored.files for trial in study.trials())
        if study.algorithms and (others := len(stored.files) - planned):
            notify(f"{location} also holds trials that this spec does not plan ({others:,}). They are kept.")
        _forget_failures(location, study)
        store = Store(location, study, stored, afresh)
        store.take_unsaved()
        yield store


def _check_settings(location: Location, study: Study, stored: StoredTrials, budgets: dict[str, int]) -> None:
    raised = stored.raised(study)
    extended = [name for name, budget in raised.items() if budgets.get(name) == budget]
    if differences := stored.differences(study, extended):
        lines = [f"{location} holds trials that were made with other settings:", differences]
        if len(extended) < len(raised):
            lines.append("To carry them on to the larger budget, add --extend.")
        if edited := stored.edited(study):
            flags = " ".join(f"--redo {shlex.quote(name)}" for name in edited)
            lines.append(
                f"To set the changed algorithm's trials aside and run them again: lsgo run SPEC {flags}"
            )
        lines.append("Undo the change, give a changed entry a new name, or choose another folder with --out.")
        raise StudyError("\n".join(lines))


def _read_stored(location: Location, redo: Collection[str] = ()) -> tuple[StoredTrials, list[str], set[str]]:
    """The trials that stay, the damaged files, and the stems of the trials of the algorithms in `redo`."""
    stored, redone = StoredTrials(), set[str]()
    damaged: list[str] = []
    for kind, table in TABLE_OF_KIND.items():
        for rows in scan(location, table, damaged):
            if redo:
                is_redone = pc.is_in(rows["algorithm"], pa.array(list(redo)))
                keys = rows.select(["problem", "algorithm", "run"]).filter(is_redone).to_pylist()
                redone |= {file_name(kind, **key).partition(".")[0] for key in keys}
                rows = rows.filter(pc.invert(is_redone))
            stored.add(kind, rows)
    return stored, damaged, redone


def _with_earlier(study: Study, earlier: Study | None) -> Study:
    """A grouping experiment alone adds to the study that a folder holds, and leaves the rest of it be."""
    if study.algorithms or earlier is None or not earlier.algorithms:
        return study
    problems = {entry.name: entry for entry in earlier.problems + study.problems}
    return replace(earlier, problems=tuple(problems.values()), groupings=study.groupings, seed=study.seed)


def _newly_private(study: Study, earlier: Study | None) -> list[str]:
    shared = {entry.name for entry in earlier.problems if not entry.execution.private} if earlier else set()
    private = (entry for entry in study.problems if entry.execution.private and "code" in entry.settings)
    return [entry.name for entry in private if entry.name in shared]


def _forget_failures(location: Location, study: Study) -> None:
    """They are about to be tried again."""
    for name in set(files_in(location, "failures")).intersection(map(file_of, study.trials())):
        location.delete(f"failures/{name}")


def _forget_mixed_up(
    location: Location, study: Study, stored: StoredTrials, notify: Callable[[str], None]
) -> None:
    """Trials that met in a shared folder are run again, once their problem has private ones."""
    private = (trial for trial in study.trials() if trial.problem.execution.private)
    trials = [trial for trial in private if file_of(trial) in stored.mixed_up] if stored.mixed_up else []
    for trial in trials:
        location.set_aside(f"{TABLE_OF_KIND[trial.kind]}/{file_of(trial)}")
        stored.files.remove(file_of(trial))
    if trials:
        notify(f"Moved {counted(len(trials), 'trial')} whose workers shared files to {location}/replaced.")


def _contradicts(current: Study, study: Study, trial: Trial) -> bool:
    optimizes = trial.kind == "optimization"
    if optimizes and current.budget_for(trial.problem) != trial.budget:
        return True
    shared = ("seed", "time_limit") if optimizes else ("seed",)
    entries = {"problems": trial.problem, "algorithms" if optimizes else "groupings": trial.algorithm}
    return any(getattr(current, key) != getattr(study, key) for key in shared) or any(
        any(describe_changes(section, other.settings, entry.settings))
        for section, entry in entries.items()
        for other in getattr(current, section)
        if other.name == entry.name
    )
