"""Shards share a folder or a bucket with no lock."""

import random
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import lsgo
import lsgo_cluster
from lsgo_cluster import StudyError
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store.shards import Shard
from lsgo_cluster._study import Entry

from .. import s3_server

SPEC = """
    name: small
    problems: [{name: small, benchmark: cec2010/f2, dimension: 20}]
    algorithms: [decc-g, decc-dg]
    runs: 3
    budget: 600
"""


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("seed", range(6))
def test_each_trial_is_in_one_shard_and_each_pair_is_shared_out_evenly(seed):
    rng = random.Random(seed)
    runs, count = rng.randint(1, 12), rng.choice([1, 2, 3, 6, 7, 100])
    spec = {"problems": ["paper/f1", "paper/f2"], "algorithms": ["decc-g", "decc-dg", "cso"], "runs": runs}
    study = read_spec(spec | {"grouping": {"methods": ["dg"], "epsilons": [0.1]}})
    shards = [list(Shard(number + 1, count).trials(study)) for number in range(count)]

    assert sorted(str(trial) for shard in shards for trial in shard) == sorted(map(str, study.trials()))
    assert max(map(len, shards)) - min(map(len, shards)) <= 1
    for shard in shards:
        assert all(each <= -(-runs // count) for each in Counter(trial.pair for trial in shard).values())


@pytest.mark.parametrize("text", ["0/3", "4/3", "3", "1/0", "-1/3", "1/2/3", "a/b", "/16", "1.5/3", ""])
def test_a_shard_that_does_not_exist_is_refused(text, call_lsgo, tmp_path):
    refused = call_lsgo("run", "quick", f"--shard={text}")
    assert (refused.returncode, "K/N" in refused.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.fixture
def uri():
    """Its server has a process of its own: PyArrow may hold the GIL while it waits for another's request."""
    with subprocess.Popen([sys.executable, s3_server.__file__], stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().strip()
        server.kill()


@pytest.mark.parametrize("place", ["out", "uri"])
def test_shards_side_by_side_run_each_trial_once(place, fill, request):
    to = request.getfixturevalue(place)
    with ThreadPoolExecutor() as pool:
        ran = pool.map(lambda number: fill(to=to, runs=5, shard=f"{number}/3"), (1, 2, 3))

        assert sorted(map(len, ran)) == [3, 3, 4]
        assert list(lsgo_cluster.load(to).best_value) == [1, 2, 3, 4, 5] * 2
        assert fill(to=to, runs=5, shard="2/4") == fill(to=to, runs=5) == []


def test_a_shard_waits_for_no_lock(fill):
    ran = []
    fill(before=lambda trial: ran.extend(fill(shard="2/2")))
    assert ran == [("own", "mine", 2), ("known", "mine", 2)]


def test_a_shard_leaves_the_files_of_the_others_alone(fill, out):
    fill(shard="1/2", fails=lambda trial: trial.problem.name == "own")
    [row], [failure] = out.glob("trials/*"), out.glob("failures/*")
    for path in (f"journals/{row.stem}.000000001", f"finished/{failure.stem}.000000001", ".drafts/theirs"):
        (out / path).parent.mkdir(exist_ok=True)
        (out / path).write_text("at work")
    row.write_text("damaged")
    before = contents(out)

    assert len(fill(shard="2/2")) == 2
    assert before.items() <= contents(out).items()
    assert len(fill(shard="1/2")) == 2
    assert len(lsgo_cluster.load(out)) == 4


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 8},
        {"budget": 200},
        {"budget": 200, "extend": True},
        {"runs": 3},
        {"runs": 1},
        {"algorithms": (Entry("mine", {"function": "mine.py:search", "step": 2}),)},
        {"algorithms": (Entry("another", {"function": "mine.py:search"}),)},
        {"redo": ["mine"]},
    ],
    ids=str,
)
def test_a_shard_of_another_spec_is_refused_even_before_a_trial_is_stored(change, fill, out):
    def intrude(trial):
        before = contents(out)
        with pytest.raises(StudyError, match="--prepare"):
            fill(shard="2/2", **change)
        assert contents(out) == before

    assert len(fill(shard="1/2", before=intrude)) == 2


def test_shards_carry_on_from_a_whole_run_with_fewer_runs(fill):
    fill()
    assert fill(runs=4, shard="1/2") == [("own", "mine", 3), ("known", "mine", 3)]


def test_an_edited_spec_is_prepared_once_and_then_run_in_shards(call_lsgo, write_file, tmp_path):
    def run(*flags):
        return call_lsgo("run", "small.yaml", "--workers", 1, *flags).returncode

    write_file("small.yaml", SPEC)
    assert run("--shard", "1/2") == 0
    assert "3 done, 0 failed, 3 left" in call_lsgo("status", "results/small").stdout
    assert not (tmp_path / "results/small/report").exists()

    write_file("small.yaml", SPEC.replace("600", "700"))
    assert (run("--shard", "2/2"), run("--prepare"), run("--prepare", "--extend")) == (2, 2, 0)
    assert lsgo_cluster.load(tmp_path / "results/small").empty
    command = [sys.executable, "-m", "lsgo_cluster", "run", "small.yaml", "--workers", "1", "--shard", "1/2"]
    with subprocess.Popen(command) as other:
        assert run("--shard", "2/2") == 0
    assert other.returncode == 0

    for row in (trials := lsgo_cluster.load(tmp_path / "results/small")).itertuples():
        direct = lsgo.minimize(
            lsgo.benchmark("cec2010/f2", dimension=20), row.algorithm, budget=700, seed=row.seed
        )
        assert row.best_x.tobytes() == direct.x.tobytes()
    assert len(trials) == 6
