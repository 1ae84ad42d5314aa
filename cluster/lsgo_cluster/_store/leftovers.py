"""What earlier runs have left of a driver's trials. Each folder is listed once."""

from collections import defaultdict
from dataclasses import dataclass, field

from lsgo_cluster._store import history, kept, under_way
from lsgo_cluster._store.format import FINISHED, JOURNALS, stem_in, stem_of
from lsgo_cluster._store.journals import StoredJournal
from lsgo_cluster._store.unsaved import JOURNAL
from lsgo_cluster._store.write import Store


@dataclass
class Leftovers:
    """Of one trial."""

    paths: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by their folder
    pieces: list[history.Piece] = field(default_factory=list)


def take_stock(store: Store) -> dict[str, Leftovers]:
    """Those of the missing trials, by their stems. What is of no more use is cleared away."""
    location = store.location
    found: dict[str, Leftovers] = defaultdict(Leftovers)
    for path in location.paths(JOURNALS, FINISHED, under_way.FOLDER, kept.FOLDER, kept.CANDIDATES):
        found[stem_in(path)].paths[path.partition("/")[0]].append(path)
    for stem, pieces in history.list_pieces(location).items():
        found[stem].pieces = pieces

    for stem in found.keys() & store.planned if store.shard else found:
        _tidy(store, stem, found[stem])
    for trial, blocks in store.unsaved.take(store.missing(), JOURNAL):
        paths = found[stem_of(trial)].paths
        journal = StoredJournal(location, stem_of(trial), paths[JOURNALS])
        journal.append(blocks)
        paths[JOURNALS] = journal.paths
    missing = {}
    for trial in store.missing() if found else ():
        if leftovers := found.get(stem_of(trial)):
            if any(piece.identity != trial.identity for piece in leftovers.pieces):
                history.set_aside(location, leftovers.pieces)
                leftovers.pieces = []
            missing[stem_of(trial)] = leftovers
    return missing


def _tidy(store: Store, stem: str, leftovers: Leftovers) -> None:
    paths = leftovers.paths
    if stem not in store.stored:
        for path in paths[FINISHED]:  # the trial was removed, and is evaluated afresh
            store.location.set_aside(path)
    elif paths[JOURNALS] or paths[under_way.FOLDER]:  # its driver was killed just as it finished
        journal = StoredJournal(store.location, stem, paths[JOURNALS])
        journal.remove(keep=bool(leftovers.pieces) or store.stored[stem].was_slow)
        store.location.delete(under_way.path_of(stem))
