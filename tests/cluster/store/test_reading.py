"""Many stored trials are read at once, and each file is still judged by itself."""

import hashlib
import json
import math
import random
import shutil

import pyarrow.parquet as pq
import pytest

from lsgo_cluster._store import open_location, parquet, summaries
from lsgo_cluster._store.format import stem
from lsgo_cluster._store.stored_trials import StoredTrials
from lsgo_cluster._study import Entry


@pytest.fixture
def decoded(monkeypatch):
    """The contents of the trials' files that have been decoded."""
    contents, decode = [], parquet.decode

    def watched(content, *others):
        if b"best_value" in content:
            contents.append(content)
        return decode(content, *others)

    monkeypatch.setattr(parquet, "decode", watched)
    return contents


@pytest.fixture
def earlier(fill, out, monkeypatch):
    """Six trials' files with no summary, as earlier releases wrote them."""
    monkeypatch.setattr(summaries, "_FEWEST_NOTED", 1)
    fill(runs=3)
    files = sorted((out / "trials").iterdir())
    for file in files:
        pq.write_table(pq.read_table(file), file, write_page_checksum=True, store_schema=False)
        assert b"summary" not in file.read_bytes()
    return files


def opened(out, stems=None):
    return StoredTrials.of(open_location(out), stems)


def decoded_whole(out):
    stored = StoredTrials()
    for table in ("trials", "groupings"):
        list(stored.read(open_location(out), table))
    return stored


def test_only_the_files_that_are_asked_for_are_read(fill, out):
    fill()
    sound, damaged, other, other_damaged = sorted((out / "trials").iterdir())
    damaged.write_bytes(b"")
    other_damaged.write_bytes(b"")

    stored = opened(out, {sound.stem, damaged.stem, "absent"})

    assert list(stored) == [sound.stem]
    assert stored.damaged == [f"trials/{damaged.name}"]
    assert list(opened(out)) == [sound.stem, other.stem]


@pytest.mark.parametrize(
    "row",
    [
        {},
        {"seconds": math.inf, "stopped": "target", "failed_evaluations": 3, "revision": 2},
        {"warnings": ['Add "workdir: private" to the problem and run it again']},
        {"details": "\nsummary 1\n", "shared_files": True},
    ],
)
def test_an_opening_decodes_one_file_of_each_pair_and_finds_what_all_rows_say(fill, out, decoded, row):
    problems = (Entry('模型\nsummary 1\n"', {}), Entry("long", {"lower": list(range(5000))}))
    fill(problems=problems, groupings=(Entry("dg", {"method": "dg"}),), runs=3, row=row)

    stored = opened(out)

    assert (len(stored), len(decoded)) == (8, 2)
    assert stored == decoded_whole(out)


def test_an_opening_and_a_full_reading_agree_on_every_damaged_file(fill, out):
    fill(problems=(Entry("own", {}),))
    file = max((out / "trials").iterdir())  # the other has shown their settings
    sound, rng = file.read_bytes(), random.Random(1)
    summary = sound.index(b"summary")
    for position in [*rng.sample(range(len(sound)), 80), *range(summary, summary + 90, 3)]:
        content = bytearray(sound)
        content[position] ^= 1 << rng.randrange(8)
        file.write_bytes(content)
        stored, expected = opened(out), decoded_whole(out)
        assert (stored, stored.damaged) == (expected, expected.damaged), position


def test_a_file_under_another_trials_name_is_a_copy(fill, out):
    fill()
    first, second, *_ = sorted((out / "trials").iterdir())
    shutil.copy(first, second)
    (out / "groupings").mkdir()
    shutil.copy(first, out / "groupings")

    assert opened(out).damaged == [f"trials/{second.name}", f"groupings/{first.name}"]


def test_an_earlier_releases_files_are_decoded_once_even_by_several_shards(earlier, out, decoded):
    opened(out, {file.stem for file in earlier[::2]})
    opened(out, {file.stem for file in earlier[1::2]})
    decoded.clear()

    stored = opened(out)

    assert (len(stored), len(decoded)) == (6, 2)
    assert stored == decoded_whole(out)


def test_a_file_that_has_changed_since_an_opening_is_judged_afresh(earlier, out):
    opened(out)
    earlier[1].write_bytes(earlier[1].read_bytes().replace(b"best_value", b"best_valve"))
    row = pq.read_table(earlier[2])
    pq.write_table(row.set_column(row.column_names.index("seconds"), "seconds", [[9.0]]), earlier[2])

    stored = opened(out)

    assert stored.damaged == [f"trials/{earlier[1].name}"]
    assert stored[earlier[2].stem].seconds == 9


def test_damaged_notes_are_not_believed(earlier, out):
    expected = opened(out)
    [notes] = out.glob(".summaries*/*")
    assert b"budget" in notes.read_bytes()
    notes.write_bytes(notes.read_bytes().replace(b"budget", b"target"))

    assert opened(out) == expected


def test_a_stem_ends_with_the_digest_of_its_names_as_json():
    key = ["optimization", 'F1 "é"]', "模型", 1234]
    assert stem(*key) == f"f1_x_1234_{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:16]}"
