"""Opens a location for a study: refuses it if stored trials contradict it, and sets stale files aside."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from lsgo_cluster._errors import StudyError
from lsgo_cluster._store import replaced, shards
from lsgo_cluster._store.format import (
    TABLE_OF_KIND,
    files_of,
    read_manifest,
    stem_in,
    stem_of,
    write_manifest,
)
from lsgo_cluster._store.imported import check_imported
from lsgo_cluster._store.location import Location, open_location
from lsgo_cluster._store.stored_trials import StoredTrials
from lsgo_cluster._store.write import Store
from lsgo_cluster._study import Study
from lsgo_cluster._study.changes import describe
from lsgo_cluster._words import as_typed, counted, indented, listed

Notify = Callable[[str], None]


@contextmanager
def open_store(
    out: str | Path,
    study: Study,
    notify: Notify,
    extend: bool = False,
    redo: Collection[str] = (),
    shard: shards.Shard | None = None,
) -> Iterator[Store]:
    """Claim `out` for `study`. A study that stored trials contradict is refused, and changes nothing.

    With `extend`, trials that had less budget count as missing. So do those of the algorithms in `redo`.
    A `shard` claims nothing, and changes the files of its own trials alone.
    """
    location = open_location(out)
    _check_redo(study, redo, shard)
    with nullcontext() if shard else location.claim(notify):
        earlier = read_manifest(location)
        is_joining = shard is not None and shards.is_joining(location, study, earlier)
        recorded = _with_earlier(study, earlier)
        planned = set(map(stem_of, shard.trials(study) if shard else study.trials()))
        stored = StoredTrials.of(location, planned if is_joining else None)
        redone = {name for name, trial in stored.items() if trial.algorithm in redo}
        stored.forget(redone)
        whole = stored.widen(recorded)
        extended = replaced.read_extended(location)
        if extend:
            extended |= {problem.name: whole.budget.on(problem) for problem in whole.problems}
        outgrown = _outgrown(location, whole, stored, extended)
        check_imported(location, recorded)
        if shard:
            outgrown &= planned
            stored.damaged = [path for path in stored.damaged if stem_in(path) in planned]

        # The study is accepted. An extension is noted before it begins, so that it carries on after a kill.
        if extend:
            replaced.write_extended(location, extended)
        if redo:
            replaced.redo(location, redone, _planned(redo, study, earlier or study), notify)
        afresh = replaced.extend(location, study, outgrown, notify) if outgrown else 0
        stored.forget(outgrown)
        if not is_joining:
            write_manifest(location, stored.widen(recorded))
        shards.note_spec(location, study, shard)
        for path in stored.damaged:
            location.set_aside(path, "damaged")
            notify(f"{location}/{path} is damaged. It has been moved to damaged/, and counts as not run.")
        _set_mixed_up_aside(location, study, planned, stored, notify)
        _tell_of_private_folders(study, earlier or study, notify)
        location.delete_all(files_of(location, planned, ["failures"]))  # they are about to be tried again
        store = Store(location, study, shard, planned, stored, extended, afresh)
        others = len(stored) - store.done
        if others and study.algorithms and not shard:
            notify(f"{location} also holds trials that this spec does not plan ({others:,}). They are kept.")
        yield store


def _check_redo(study: Study, redo: Collection[str], shard: shards.Shard | None) -> None:
    if redo and shard:
        raise StudyError(
            "A shard takes no --redo, since each would set aside what the others have just run. Run this "
            "command once with --prepare in place of --shard, and then start the shards without --redo."
        )
    names = [entry.name for entry in study.algorithms + study.groupings]
    for name in set(redo).difference(names):
        raise StudyError(f'--redo: the spec has no algorithm "{name}". It has {listed(names, 30)}.')


def _planned(algorithms: Collection[str], *studies: Study) -> set[str]:
    """The stems of these algorithms' trials in any of the studies."""
    trials = (trial for study in studies for trial in study.trials())
    return {stem_of(trial) for trial in trials if trial.algorithm.name in algorithms}


def _with_earlier(study: Study, earlier: Study | None) -> Study:
    """A grouping experiment alone adds to the study that a folder holds, and leaves the rest of it be."""
    if study.algorithms or earlier is None or not earlier.algorithms:
        return study
    return replace(earlier, groupings=()).with_entries(study.entries, seed=study.seed)


def _outgrown(location: Location, study: Study, stored: StoredTrials, extended: dict[str, int]) -> set[str]:
    """The stems of the trials that go on to a budget in `extended`. Any other change is refused."""
    outgrown, refused = set(), []
    for name, change in stored.changes(study):
        if not (change.raises_budget and extended.get(change.entry) == change.now):
            refused.append(change)
        elif stored[name].could_go_on:
            outgrown.add(name)
    if not refused:
        return outgrown
    lines = [f"{location} holds trials that were made with other settings:", indented(describe(refused))]
    if any(change.raises_budget for change in refused):
        lines.append("To carry them on to the larger budget, add --extend.")
    if edited := {change.entry for change in refused if change.section in ("algorithms", "groupings")}:
        flags = " ".join(f"--redo {as_typed(name)}" for name in sorted(edited))
        lines.append(f"To set the changed algorithm's trials aside and run them again: lsgo run SPEC {flags}")
    asked_anew = [change.entry for change in refused if change.is_of_the_question]
    if asked_anew and not any(change.is_of_the_model for change in refused):
        export = (
            f"lsgo history {as_typed(str(location))} --problem {as_typed(asked_anew[0])} --out earlier.csv"
        )
        lines.append(f"To carry on with the evaluations that are paid for, run: {export}")
        lines.append("Then add `known: earlier.csv` to the problem, and run it with another --out.")
    lines.append("Undo the change, give a changed entry a new name, or choose another folder with --out.")
    raise StudyError("\n".join(lines))


def _set_mixed_up_aside(
    location: Location, study: Study, planned: set[str], stored: StoredTrials, notify: Notify
) -> None:
    """Once a problem has private folders, its trials whose workers met in a shared one are run again."""
    mixed_up = {name for name, trial in stored.items() if trial.shared_files} & planned
    if mixed_up:
        mixed_up &= {stem_of(trial) for trial in study.trials() if trial.problem.execution.private}
    if mixed_up:
        for path in files_of(location, mixed_up, TABLE_OF_KIND.values()):
            location.set_aside(path)
        stored.forget(mixed_up)
        notify(f"Moved {counted(len(mixed_up), 'trial')} whose workers shared files to {location}/replaced.")


def _tell_of_private_folders(study: Study, earlier: Study, notify: Notify) -> None:
    shared = {problem.name for problem in earlier.problems if not problem.execution.private}
    for problem in study.problems:
        if problem.name in shared and problem.execution.private and "code" in problem.settings:
            notify(
                f"{problem.name} has run in the spec's folder so far, and now runs in private ones, which "
                "hold only its own files. If it looks for any others, list them under files, or set "
                "workdir: shared."
            )
