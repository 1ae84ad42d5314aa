"""The one rule for the time left, by itself and for a trial, a study and a folder. All clocks are made up."""

import os
import re
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from lsgo_cluster._pace import Pace
from lsgo_cluster._running.jobs import snapshots
from lsgo_cluster._running.progress import Progress
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store import open_location
from lsgo_cluster._store.format import row_path, write_manifest
from lsgo_cluster._store.status import read_status
from lsgo_cluster._study.outcomes import Failed, Finished, Update
from lsgo_cluster._worker.reporter import Host, Reporter


def study_of(runs, algorithms=("decc-g",), budget=1000):
    problem = {"name": "f1", "benchmark": "cec2010/f1", "dimension": 10}
    return read_spec({"problems": [problem], "algorithms": list(algorithms), "runs": runs, "budget": budget})


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, time=time.time, process_time=time.process_time)
    clock.monotonic = lambda: clock.now
    for module in ("_running.progress", "_worker.clock"):
        monkeypatch.setattr(f"lsgo_cluster.{module}.time", clock)
    return clock


def estimates(ends):
    """At each end that has one: the estimate, and the time that was really left."""
    pace, found = Pace(), []
    for done, now in enumerate(ends, 1):
        pace.note(now, done)
        if (seconds := pace.seconds_for(len(ends) - done, now)) is not None:
            found.append((seconds, ends[-1] - now))
    return np.reshape(found, (-1, 2)).T


def test_a_steady_pace_is_told_exactly_from_the_fifth_result():
    told, true = estimates(np.arange(1, 101) * 60.0)
    assert len(told) == 96
    np.testing.assert_allclose(told, true)


def test_the_first_wave_of_many_cores_is_not_taken_for_a_pace():
    ends = np.sort(np.random.default_rng(1).uniform(80, 120, (200, 12)).cumsum(axis=1), axis=None)
    told, true = estimates(ends)
    assert true.max() < ends[-1] - 120
    is_early = true > 300
    assert is_early.sum() > 500
    np.testing.assert_allclose(told[is_early], true[is_early], rtol=0.5)


def test_a_slow_first_evaluation_misleads_no_estimate_of_a_trial(clock):
    [trial] = study_of(1, budget=2000).trials()
    told = []
    reporter = Reporter(trial, Host(tell=lambda update: told.append((clock.now, update.seconds_left))))
    for count in range(1, 2000):
        clock.now = 90 + count / 10
        so_far = count, 0, 0, 1.0, np.zeros(10)
        objective = SimpleNamespace(spent=count, outage=None)
        reporter.watch(
            SimpleNamespace(objective=objective, so_far=lambda s=so_far: s, details=dict, pool=None)
        )
    when, seconds = np.array([each for each in told if each[1] is not None]).T
    assert told[0][1] is None
    assert len(when) > 40
    np.testing.assert_allclose(seconds, 290 - when)


def test_trials_under_way_count_towards_a_studys_pace(clock, capsys):
    """Ten trials of 1,000 s, two at a time. No pace could be told from the two that have ended."""
    study = study_of(10)
    trials = list(study.trials())
    progress = Progress(study, trials, 0)
    for clock.now in range(10, 1000, 10):
        for trial in trials[:2]:
            progress.update(trial, Update(clock.now, 0, 1.0, None, clock.now, 1000 - clock.now))
    clock.now = 1000
    progress.advance(Finished(trials[0], {}))
    minutes = re.search(r"1 of 10 trials done, about 1:(\d+):\d+ left", capsys.readouterr().err)[1]
    assert 60 + int(minutes) == pytest.approx(4000 / 60, abs=1)


def test_a_terminal_shows_the_counts_and_how_old_the_news_of_a_long_trial_is(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name, value in {"TERM": "xterm", "COLUMNS": "200", "TTY_INTERACTIVE": "1"}.items():
        monkeypatch.setenv(name, value)
    study = study_of(3)
    finished, failed, long = study.trials()
    with Progress(study, study.trials(), 0) as progress:
        progress.advance(Finished(finished, {}))
        progress.advance(Failed(failed, "no mesh"))
        progress.update(long, Update(10, 0, 1.0, None, 5, 700))
        clock.now = 100
    *_, bar, line = capsys.readouterr().err.rpartition("ago")[0].splitlines()
    assert re.search("1 of 3 trials done, 1 failed, about 0:10:00 left.*0:01:40", bar)
    assert re.search("run 3: 10 of 1,000 evaluations.*0:01:40", line)


def test_a_job_logs_its_counts_causes_and_slowest_trial(clock, capsys, monkeypatch, wait_until):
    monkeypatch.setenv(snapshots.PLACE, "there")
    study = study_of(3, ["decc-g", "decc-dg"])
    _, finished, failed, *others = study.trials()
    with Progress(study, [finished, failed, *others], 1) as progress:
        progress.advance(Finished(finished, {}))
        progress.advance(Failed(failed, "no mesh"))
        for trial, seconds_left in zip(others, [50, 700, 20], strict=True):
            progress.update(trial, Update(10, 0, 1.0, None, 5, seconds_left))
        found = []
        wait_until(lambda: found.append(snapshots.latest(capsys.readouterr().err)) or found[-1])
    status = found[-1].status
    assert status[:4] == ("there", 2, 1, 3)
    assert status.algorithms == [["decc-g", 1, 1, 1], ["decc-dg", 1, 0, 2]]
    assert (status.causes, len(status.under_way), status.seconds_left) == (["no mesh"], 3, 700)


@pytest.mark.parametrize(
    ("started", "last", "expected"),
    [(1000, 0, 3000), (1100, 100, None), (0, 0, None), (90_000, 0, None)],
    ids=["being filled", "halted", "begun again", "after a long wait"],
)
def test_a_folder_has_a_time_left_only_while_it_fills_steadily(tmp_path, started, last, expected):
    study, location, now = study_of(200, ["decc-g", "decc-dg"]), open_location(tmp_path), time.time()
    write_manifest(location, study)
    os.utime(tmp_path / "study.json", (now, now - started))
    (tmp_path / "trials").mkdir()
    for number, trial in enumerate(
        [each for each in study.trials() if each.algorithm.name == "decc-g"][:100]
    ):
        (tmp_path / row_path(trial)).touch()
        os.utime(tmp_path / row_path(trial), (now, now - last - 10 * number))
    status = read_status(str(tmp_path))
    assert status.seconds_left == (expected and pytest.approx(expected, rel=0.1))
    assert status.algorithms == [("decc-g", 100, 0, 100), ("decc-dg", 0, 0, 200)]
