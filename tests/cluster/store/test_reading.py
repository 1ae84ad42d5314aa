"""Many stored trials are read at once, and each file is still judged by itself."""

from lsgo_cluster._store import open_location
from lsgo_cluster._store.stored_trials import StoredTrials


def test_only_the_files_that_are_asked_for_are_read(fill, out):
    fill()
    sound, damaged, other, other_damaged = sorted((out / "trials").iterdir())
    damaged.write_bytes(b"")
    other_damaged.write_bytes(b"")

    stored = StoredTrials.of(open_location(out), {sound.stem, damaged.stem, "absent"})

    assert list(stored) == [sound.stem]
    assert stored.damaged == [f"trials/{damaged.name}"]
    assert list(StoredTrials.of(open_location(out))) == [sound.stem, other.stem]
