"""What colleagues see of each other's jobs. The cluster here is a list of jobs, and cannot start another."""

import re
from types import SimpleNamespace

import pytest

from lsgo_cluster import StudyError
from lsgo_cluster._running.jobs import head, owners, snapshots
from lsgo_cluster._running.jobs.api import Job
from lsgo_cluster._running.jobs.overview import job_status, job_table, readable
from lsgo_cluster._running.jobs.studies import find_job, stop_job, submit_study
from lsgo_cluster._spec import read_spec
from lsgo_cluster._store.status import Status

STUDY = read_spec({"name": "wing", "problems": "paper/f1", "algorithms": "decc-g", "runs": 1})
ME, COLLEAGUE = owners.me(), "colleague@lab"
STATUS = Status("there", 1200, 3, 45, algorithms=[("a", 1000, 0, 24), ("b", 200, 3, 21)], seconds_left=3725)


def job(job_id, owner, state="running", **metadata):
    usual = {"study": "wing", "out": "lsgo-results/wing", "digest": STUDY.digest}
    return Job(job_id, state, usual | metadata | ({"owner": owner} if owner else {}), submitted=1e9)


def cluster(*jobs, log=""):
    return SimpleNamespace(jobs=lambda: list(jobs), logs=lambda _: log, ray_version="2.61.0", address="head")


@pytest.fixture
def logged(capsys):
    def line(status, **options):
        snapshots.write(status, **options)
        return capsys.readouterr().err

    return line


@pytest.mark.parametrize("owner", [ME, COLLEAGUE, None])
@pytest.mark.parametrize(("metadata", "redo"), [({"digest": "other"}, []), ({}, ["decc-g"])])
def test_only_its_owner_is_advised_to_stop_a_job(owner, metadata, redo):
    with pytest.raises(StudyError, match="wing-1") as refusal:
        submit_study(cluster(job("wing-1", owner, **metadata)), STUDY, "", None, None, redo=redo)
    assert ("stop" in str(refusal.value)) == (owner == ME)
    assert (COLLEAGUE in str(refusal.value)) == (owner == COLLEAGUE)


def test_a_job_that_is_stopping_is_not_taken_to_be_running():
    api = cluster(job("wing-1", ME), log=head.STOPPING)
    with pytest.raises(StudyError, match="stopping"):
        submit_study(api, STUDY, "", None, None)
    assert "stopping" in job_table(api)[1]


def test_a_name_stands_for_ones_own_job_if_there_is_one(capsys):
    mine, theirs = job("wing-1", ME), job("wing-2", COLLEAGUE, out="elsewhere")
    assert find_job(cluster(mine, theirs), "wing") == mine
    assert re.search(f"wing-2.*{COLLEAGUE}", capsys.readouterr().err)
    assert find_job(cluster(mine, theirs), "wing-2") == theirs
    assert find_job(cluster(theirs), "wing") == theirs
    with pytest.raises(StudyError, match=COLLEAGUE):
        stop_job(cluster(theirs), theirs, "wing")


def test_the_list_has_the_latest_job_of_each_persons_study(logged):
    jobs = job("wing-1", ME, "stopped"), job("wing-2", COLLEAGUE, "finished"), job("wing-3", ME)
    api = cluster(*jobs, job("old-1", None, study="old"), Job("training", "running", {}))
    logs = dict.fromkeys(["wing-2", "wing-3"], logged(STATUS))
    api.logs = lambda job_id: logs.get(job_id, "")
    rows = [line.split() for line in job_table(api)[1:]]
    assert [row[:4] + row[6:] for row in rows] == [
        ["wing-2", "wing", COLLEAGUE, "finished", "1,200", "3", "45", "-"],
        ["wing-3", "wing", ME, "running", "1,200", "3", "45", "1:02:05"],
        ["old-1", "old", "-", "running", "-", "-", "-", "-"],
    ]


def test_a_colleagues_text_cannot_steer_the_terminal(logged):
    odd = "a\x1b[2J\nb\u202e"
    theirs = job("wing-1", odd, study=odd)
    api = cluster(theirs, log=f"{odd}\n{logged(STATUS._replace(algorithms=[(odd, 1, 2, 3)] * 2))}")
    assert all(line.isprintable() for line in job_table(api) + job_status(api, theirs))
    assert all(line.isprintable() for line in readable(api.logs("wing-1")).split("\n"))


def test_status_reads_the_last_whole_snapshot_and_logs_hide_them(logged):
    earlier, last = logged(STATUS._replace(done=7)), logged(STATUS)
    log = f"one\n{earlier}two{last}\n{last[:40]}\n"
    lines = job_status(cluster(log=log), job("wing-1", COLLEAGUE))
    assert lines[0] == "wing-1: running, 1,200 done, 3 failed, 45 left"
    assert ["b", "200", "3", "21"] in [line.split() for line in lines]
    assert COLLEAGUE in str(lines) and "1:02:05" in str(lines)
    assert readable(log) == "one\ntwo\n"


@pytest.mark.parametrize(("is_last", "later", "done"), [(True, 0, "1,200"), (False, 0, "9"), (True, 1, "9")])
def test_the_files_are_counted_after_a_kill_or_a_later_job(logged, monkeypatch, is_last, later, done):
    monkeypatch.setattr("lsgo_cluster._running.jobs.overview.ask_head", lambda *_, **__: ["there", 9, 0, 0])
    ended = job("wing-1", ME, "stopped")
    api = cluster(ended, *[job("wing-2", ME)] * later, log=logged(STATUS, is_last=is_last))
    lines = job_status(api, ended)
    assert lines[0].startswith(f"wing-1: stopped, {done} done")
    assert "1:02:05" not in str(lines)
