"""Runs the study with faults at random moments, mends the cause of each stop, and runs it again.

A seed decides the faults, and how far the study has come when each strikes. The machine's timing decides
the rest, so a seed that has failed may need several tries to fail again.
"""

import os
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import zip_longest

import psutil
import pytest

from ..conftest import running_cluster
from .disk import STAND_IN, Disk
from .processes import SHOW_STACKS, BusyCore, family, is_alive, stacks
from .stores import DELAY, Bucket, Folder, damaged
from .study import BUDGET, PATIENCE, WORKERS, Study

KILLS = ("worker killed", "trial killed", "driver killed", "node killed")
LASTING = ("results disk full", "TMPDIR full", "outage")  # until the driver has stopped
IN_A_WRITE = "interrupt in a write"
REWRITE = "interrupt in study.json"  # as the next start rewrites it on S3
LOADS = ("busy core", "slow store", IN_A_WRITE)
KINDS = (*KILLS, *LASTING, *LOADS, REWRITE)
NODES, NODE_CPUS = 3, 2
S3_EVERY = 3  # a seed that is a multiple of this keeps its results on S3
SLOW_SECONDS = 6  # from the first time that the store keeps the study waiting
# A trial first writes its journal after four seconds, and then every two. One more is for the writing.
UNSAVED_SECONDS = 5
SLOW_WRITE = 6 * DELAY  # a trial writes three files at a time, and may wait for the three before
CHECKS = 5  # evaluations that a trial may spend, each time it starts, on checking points that worked
ENDING = 60  # seconds in which an interrupted driver must end, and the processes that any driver leaves


@dataclass(frozen=True)
class Fault:
    kind: str
    progress: float  # the share of the study's points after which it is due
    delay: float  # seconds, so that it can also meet a start, a replay or the storing of a trial


def faults_of(seed, on_ray):
    """No kind comes twice: a point whose worker is killed again and again would rightly count as failed."""
    rng = random.Random(seed)
    kinds = [kind for kind in (*KILLS, *LASTING) if kind != "node killed"]
    if seed % S3_EVERY == 0:
        kinds[kinds.index("results disk full")] = REWRITE
    chosen = ["node killed", *rng.sample(kinds, 2)] if on_ray else rng.sample(kinds, 3)
    chosen += rng.sample(LOADS, 2)
    faults = [Fault(kind, rng.random(), rng.random()) for kind in chosen]
    return sorted(faults, key=lambda fault: fault.progress)


@dataclass
class Outcome:
    seed: int
    on_ray: bool
    on_s3: bool
    struck: Counter = field(default_factory=Counter)  # the faults that the study really met
    starts: int = 0
    repeated: int = 0
    allowed: int = 0
    refused: int = 0  # calls in an outage
    has_real_disks: bool = False
    wrong: str = ""  # what went wrong, with the driver's output


class Nodes:
    """A cluster that serves one run after another. Its nodes share the disk `scratch` as their TMPDIR."""

    def __init__(self, cluster, scratch):
        self.cluster, self.scratch, self._count = cluster, scratch, 0
        self.stacks = cluster.home / "stacks"
        with (cluster.home / "site" / "sitecustomize.py").open("a") as file:
            file.write(SHOW_STACKS.format(file=str(self.stacks)) + ("" if scratch.is_real else STAND_IN))
        self.replenish()

    def replenish(self):
        while len(self.cluster.nodes) < NODES:
            self._count += 1
            self.cluster.add_node(f"node{self._count}", NODE_CPUS)


@contextmanager
def running_nodes(folder, may_mount=True):
    with Disk(folder, "nodes", may_mount) as scratch, ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TMPDIR", str(scratch.folder))
            cluster = stack.enter_context(running_cluster())
        yield Nodes(cluster, scratch)


def run_disturbed(seed, folder, undisturbed, nodes=None, may_mount=True):
    folder.mkdir()
    if nodes:
        nodes.replenish()
    with (
        Disk(folder, "results", may_mount) as results,
        Disk(folder, "scratch", may_mount) as scratch,
        _store_of(seed, folder, results) as store,
    ):
        run = _DisturbedRun(seed, Study(folder, store.out), store, results, scratch, nodes)
        try:
            run.until_stored(undisturbed.points)
            run.check(undisturbed.bits)
        except AssertionError as error:
            run.outcome.wrong = f"Seed {seed}: {error}\n{run.study.log()}"
        finally:
            run.end()
    return run.outcome


def _store_of(seed, folder, disk):
    return Bucket() if seed % S3_EVERY == 0 else nullcontext(Folder(disk.folder / "out", folder / "signs"))


def _kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _first_difference(stored, undisturbed):
    lines = zip_longest(str(stored).splitlines(), str(undisturbed).splitlines(), fillvalue="nothing")
    return next(f"has {ours}, and undisturbed it has {theirs}" for ours, theirs in lines if ours != theirs)


class _DisturbedRun:
    def __init__(self, seed, study, store, results, scratch, nodes):
        self.outcome = Outcome(
            seed, nodes is not None, isinstance(store, Bucket), has_real_disks=results.is_real
        )
        self.study, self._store, self._nodes = study, store, nodes
        self._rng, self._faults = random.Random(f"victims {seed}"), faults_of(seed, nodes is not None)
        self._disks = {"results disk full": results, "TMPDIR full": nodes.scratch if nodes else scratch}
        self._lasting = {}  # the faults in force, each with the time and the length of the log at its start
        self._driver, self._started, self._may_stop = None, None, False
        self._left = []  # the processes that drivers had when they were killed or interrupted
        self._busy = self._slow_until = None
        self._waiting = set()  # the interrupts that wait for their write
        self._awaited = self._interrupted = None  # the one for which a write is to be held, and its time
        self._signal = self._rng.choice([signal.SIGINT, signal.SIGTERM])
        self._stacks = nodes.stacks if nodes else study.folder / "stacks"
        if nodes:
            where = {"backend": "ray", "address": nodes.cluster.address}
        else:
            where = {"workers": self._rng.choice([1, 2]) * WORKERS}  # the trials in turn, or side by side
        with_report = self._signal == signal.SIGTERM  # which only the command takes for an interrupt
        self._options = where | {"variables": self._variables(), "with_report": with_report}

    def _variables(self):
        hooks = SHOW_STACKS.format(file=str(self._stacks)) + self._store.hook
        (site := self.study.folder / "site").mkdir()
        (site / "sitecustomize.py").write_text(hooks + ("" if self.outcome.has_real_disks else STAND_IN))
        path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        return {"TMPDIR": str(self._disks["TMPDIR full"].folder), "PYTHONPATH": path}

    def until_stored(self, points):
        deadline, due = time.monotonic() + PATIENCE, None
        self._start()
        while (status := self._driver.poll()) != 0 or self._interrupted or REWRITE in self._waiting:
            assert time.monotonic() < deadline, self._hang("the study is stuck")
            self.study.read_notes()
            self._keep_up_faults()
            if status is not None:
                self._judge_stop(status)
                self._mend()
                self._start()
            elif self._interrupted:
                assert time.monotonic() < self._interrupted + ENDING, self._hang("the driver does not end")
            elif self._store.is_holding():
                self._interrupt()
            elif due is None and self._faults and self.study.points() >= self._faults[0].progress * points:
                due = time.monotonic() + self._faults[0].delay
            elif due is not None and time.monotonic() >= due and self._strike(self._faults[0].kind):
                self.study.say(f"{self._faults.pop(0).kind} after {self.study.points()} points")
                due = None
            time.sleep(0.1)
        self.study.read_notes()
        self._mend()
        self._end_loads()
        deadline = time.monotonic() + ENDING
        while any(map(is_alive, self._left)):
            assert time.monotonic() < deadline, self._hang("processes outlive their driver")
            time.sleep(0.1)

    def check(self, expected):
        outcome, found = self.outcome, self.study.bits()
        outcome.refused = len(self.study.noted("refused"))
        outcome.repeated = len(self.study.noted("evaluation")) - len(expected) * BUDGET
        outcome.allowed += CHECKS * len(self.study.noted("trial"))
        assert not (names := damaged(self._store)), f"{names} are damaged"
        assert found.keys() == expected.keys(), f"only {list(found)} are stored"
        for problem, bits in expected.items():
            for name, value in bits.items():
                stored = found[problem][name]
                assert stored == value, f"{name} of {problem} {_first_difference(stored, value)}"
        assert 0 <= outcome.repeated <= outcome.allowed, (
            f"{outcome.repeated} evaluations were repeated, and the faults explain {outcome.allowed}"
        )

    def end(self):
        _kill_all(self._of_drivers())
        self._driver.wait()
        self._mend()
        self._end_loads()

    def _start(self):
        self.outcome.starts += 1
        self.study.say(f"start {self.outcome.starts}")
        if REWRITE in self._waiting:
            self.study.spec["name"] = f"start-{self.outcome.starts}"  # so that there is something to rewrite
            self._waiting.remove(REWRITE)
            self._awaited = REWRITE
            self._store.hold_a_write("study.json")
        self._driver, self._started = self.study.start(**self._options), time.monotonic()
        self._may_stop, self._interrupted = False, None

    def _judge_stop(self, status):
        if self._interrupted:
            assert status in (130, -signal.SIGINT) or self._may_stop, f"an interrupt gave status {status}"
            assert not (names := damaged(self._store)), f"an interrupt has damaged {names}"
            self._allow_for_lost_work(self._interrupted)
        elif status == -signal.SIGKILL and self._may_stop:
            self._allow_for_lost_work(time.monotonic() - self._kept_back())
        elif status != 0:
            assert self._may_stop, f"the driver stopped with status {status}, and had no cause to"
            self._allow_for_lost_work(time.monotonic())

    def _kept_back(self):
        """The seconds of work that the driver may have had, and not yet written. Only its kill loses them."""
        was_slow = self._slow_until is not None and time.monotonic() < self._slow_until + SLOW_WRITE
        return self._store.wait + (SLOW_WRITE if was_slow else 0)

    def _of_drivers(self):
        running = family(self._driver.pid) if self._driver.poll() is None else []
        return list(dict.fromkeys(running + self._left))

    def _of_study(self):
        return self._of_drivers() + (family(self._nodes.cluster.pid) if self._nodes else [])

    def _hang(self, what):
        in_ray = [each for each in self._ours(self.study.notes) if each not in self._of_drivers()]
        return f"{what}\n{stacks(self._of_drivers() + in_ray, self._stacks)}"

    def _keep_up_faults(self):
        for kind in self._lasting.keys() & self._disks.keys():
            self._disks[kind].fill()  # as the program that filled it would
        if self._busy and self._busy.is_over():
            self._calm_core()
        elif self._busy:
            self._busy.confine(self._of_study())
        if self._slow_until is None and self._store.has_delayed():
            self._slow_until = time.monotonic() + SLOW_SECONDS
        elif self._slow_until is not None and time.monotonic() > self._slow_until:
            self._store.speed_up()
        # Until a trial has started, a write may be the last one of a driver that was killed.
        if IN_A_WRITE in self._waiting and not self._awaited and self.study.noted("trial", self._started):
            self._awaited = IN_A_WRITE
            self._store.hold_a_write()

    def _calm_core(self):
        self.outcome.struck["busy core"] += bool(self.study.noted("evaluation", self._busy.since))
        self._busy.end(self._of_study())
        self._busy = None

    def _end_loads(self):
        if self._busy:
            self._calm_core()
        self._store.speed_up()
        self.outcome.struck["slow store"] = int(self._store.has_delayed())

    def _interrupt(self):
        """Ctrl-C goes to the whole process group, and SIGTERM to the command alone."""
        self.study.say(f"{self._signal.name} as the {self._awaited}")
        self.outcome.struck[self._awaited] += 1
        self._waiting.discard(self._awaited)
        self._left, self._interrupted = self._of_drivers(), time.monotonic()
        with suppress(ProcessLookupError):
            (os.killpg if self._signal == signal.SIGINT else os.kill)(self._driver.pid, self._signal)
        time.sleep(0.5)  # for it to be passed on to the process that writes
        self._store.release()

    def _strike(self, kind):
        """False if there is nothing to strike just now."""
        if kind in KILLS:
            return self._strike_process(kind)
        if kind == "busy core":
            if not self._at_work():
                return False
            self._busy = BusyCore()
        elif kind == "slow store":
            self._store.slow_down()
        elif kind in LASTING:
            self._lasting[kind], self._may_stop = (time.monotonic(), len(self.study.log())), True
            if kind == "outage":
                self.study.outage.touch()
        else:
            self._waiting.add(kind)
        return True

    def _strike_process(self, kind):
        now = time.monotonic()  # killing a node takes seconds
        if not self._kill(kind):
            return False
        self.outcome.struck[kind] += 1
        if kind == "worker killed":
            self.outcome.allowed += 1
        elif kind != "driver killed":  # whose loss is counted with the stop
            self._allow_for_lost_work(now)
        return True

    def _kill(self, kind):
        if kind == "driver killed":
            self._left, self._may_stop = self._of_drivers(), True
            with_its_machine = self._rng.random() < 0.5
            _kill_all(self._left if with_its_machine else self._left[:1])
            return self._driver.wait() < 0
        at_work = self._at_work()
        if kind == "node killed":
            names = sorted({note.node for note in at_work} & self._nodes.cluster.nodes)
            if names:
                self._nodes.cluster.kill_node(self._rng.choice(names))
            return bool(names)
        victims = self._ours(at_work if kind == "worker killed" else self.study.noted("trial")[-2:])
        with suppress(psutil.NoSuchProcess):
            if victims:
                self._rng.choice(victims).kill()
                return True
        return False

    def _at_work(self):
        return self.study.noted("evaluation", since=time.monotonic() - 0.3)

    def _ours(self, notes):
        """The living processes that wrote these notes. An id that has passed to a stranger is left out."""
        pids = {note.pid for note in notes}
        return [process for process in family(os.getpid()) if process.pid in pids and is_alive(process)]

    def _allow_for_lost_work(self, ended):
        """A trial that is ended may lose what it did in the last seconds, or since its disk was full."""
        full_since = self._lasting.get("results disk full", [ended])[0]
        saved_until = min(ended, full_since) - UNSAVED_SECONDS
        self.study.read_notes()
        self.outcome.allowed += len(self.study.noted("evaluation", since=saved_until)) + 2 * WORKERS

    def _mend(self):
        self._store.release()
        self._awaited = None
        for kind, (since, said) in self._lasting.items():
            if kind == "outage":
                self.study.outage.unlink()
                self.outcome.struck[kind] += bool(self.study.noted("refused", since))
            else:
                self._disks[kind].clear()
                self.outcome.struck[kind] += "No space left" in self.study.log()[said:]
        self._lasting = {}
