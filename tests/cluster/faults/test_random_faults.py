"""A study ends with the bits of an undisturbed one, whatever strikes it. `make test-faults` tries more."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from .disturbance import KINDS, LOADS, REWRITE, faults_of, run_disturbed, running_nodes
from .study import run_undisturbed

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Unix programs and several Ray nodes")

RAY_SEED = 70
LOCAL_SEEDS = (76, 99)


def test_the_seeds_hold_every_kind_of_fault():
    faults = [fault for seed in (RAY_SEED, *LOCAL_SEEDS) for fault in faults_of(seed, seed == RAY_SEED)]
    assert {fault.kind for fault in faults} == set(KINDS)


def test_random_faults_change_no_bit_and_repeat_few_evaluations(tmp_path):
    undisturbed = run_undisturbed(tmp_path / "undisturbed")

    # Side by side, because the models mostly sleep.
    with running_nodes(tmp_path) as nodes, ThreadPoolExecutor() as pool:
        running = [
            pool.submit(run_disturbed, seed, tmp_path / str(seed), undisturbed, where)
            for seed, where in ({RAY_SEED: nodes} | dict.fromkeys(LOCAL_SEEDS)).items()
        ]
    outcomes = [each.result() for each in running]

    assert not any(each.wrong for each in outcomes), "\n".join(each.wrong for each in outcomes)
    assert all(each.struck.total() for each in outcomes)
    assert all(any(each.struck[kind] for each in outcomes) for kind in (*LOADS, REWRITE))
