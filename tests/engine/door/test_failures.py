"""Only a point's own failure may spend budget or reach a result."""

import errno
import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

import numpy as np
import pytest

import lsgo
from lsgo._problems.spaces import Whole
from lsgo._problems.user_function import UserFunction
from lsgo._workers.pool import Pool
from lsgo._workers.records import Batch, Outage, Records
from lsgo._workers.serving import Answer, Task
from lsgo._workers.worker import READY, Loss

pytestmark = pytest.mark.filterwarnings("ignore:Data that the objective uses")  # the count of calls


class Licensed:
    """Fails for good from some call on, and always where x[0] is above `edge`."""

    def __init__(self, lasts=math.inf, edge=2.0, fault="raise"):
        self.calls, self.lasts, self.edge, self.fault = itertools.count(1), lasts, edge, fault

    def __call__(self, x):
        if next(self.calls) > self.lasts:
            if self.fault == "nan":
                return np.full(x.shape[:-1], math.nan)
            raise OSError(errno.ENOSPC, "disk full") if self.fault == "disk" else RuntimeError("no licence")
        if (x[..., 0] > self.edge).any():
            raise ArithmeticError("no mesh")
        return (x**2).sum(axis=-1)


def run(cost, algorithm="decc-g", vectorized=False, **options):
    problem = lsgo.Problem(cost, -1, 2, 4, vectorized=vectorized)
    return lsgo.minimize(problem, algorithm, **{"budget": 400, "seed": 3, "on_error": "skip"} | options)


def bits(result):
    return result.x.tobytes(), result.fun, result.nfev, result.trace.tobytes(), result.message


@pytest.mark.parametrize("fault", ["raise", "nan", "disk"])
@pytest.mark.parametrize("lasts", [30, 397])
def test_an_outage_stops_the_run_and_spends_nothing(lasts, fault, tmp_path):
    with pytest.warns(RuntimeWarning, match="budget unspent"):
        stopped = run(model := Licensed(lasts, fault=fault), checkpoint=tmp_path / "run")
    assert (stopped.stopped, stopped.nfev, stopped.failed_nfev, stopped.nan_nfev) == ("outage", lasts, 0, 0)
    assert next(model.calls) < lasts + 40

    assert bits(run(model := Licensed(), checkpoint=tmp_path / "run")) == bits(run(Licensed()))
    assert next(model.calls) <= 400 - lasts + 3


@pytest.mark.parametrize("seed", range(12))
def test_an_outage_at_any_moment_among_real_failures_changes_nothing(seed, tmp_path):
    rng = np.random.default_rng(seed)
    algorithm, vectorized = rng.choice(["auto", "decc-g", "cma-es"]), seed % 4 == 3
    undisturbed = run(Licensed(edge=1), algorithm, vectorized)
    with ThreadPoolExecutor(4) if seed % 2 else nullcontext() as workers:
        options = {"workers": workers, "checkpoint": tmp_path / "run"}
        for lasts in (rng.integers(10, 30 if vectorized else 200), 0):
            with pytest.warns(RuntimeWarning, match="no licence"):
                try:
                    run(Licensed(lasts, edge=1), algorithm, vectorized, **options)
                except lsgo.InputError as error:  # at the check of recorded points
                    assert lasts == 0 and "where it worked" in str(error)
                    run(Licensed(0))
        assert bits(run(Licensed(edge=1), algorithm, vectorized, **options)) == bits(undisturbed)


def test_a_long_streak_of_bad_points_is_no_outage():
    def into_the_corner(objective, lower, upper, rng):
        objective(lower)
        objective(np.tile(upper, (399, 1)))

    result = run(model := Licensed(edge=1), into_the_corner)
    assert (result.stopped, result.nfev, result.failed_nfev) == ("budget", 400, 399)
    assert next(model.calls) <= 400 * 1.1 + 2


def test_a_model_that_fails_at_random_is_no_outage():
    rng = np.random.default_rng(0)
    for _ in range(10):
        assert run(lambda x: 1 / int(rng.random() < 0.3)).nfev == 400


class Scripted:
    """A pool's worker that dies, or hangs, as its script says when it is given points."""

    def __init__(self, events, script):
        self.events, self.script, self.loss, self.is_dead = events, script, Loss(), False
        events.put((self, READY))

    def send(self, request):
        if self.is_dead or request is None:
            return
        if not isinstance(request, tuple):
            self.events.put((self, READY))
        elif not self.script(self):
            self.events.put((self, Answer(Records(request[1], request[0].sum(axis=1)), 1.0, ())))

    def die(self, of_machine, is_noticed=True):
        self.is_dead, self.loss = True, Loss("gone", of_machine)
        if is_noticed:
            self.events.put((self, None))
        return True

    def has_ended(self):
        return True

    def stop(self):
        return self.loss


def value_from_pool(script, size=1, timeout=None):
    made = []

    def start(events, place):
        made.append(Scripted(events, lambda worker: script(worker, made)))
        return made[-1]

    batch = Batch(Whole(), np.array([[1.0, 2.0]]), 0)
    task = Task(None, UserFunction(None, False), True, 0)
    with closing(Pool(start, size, task, 2, timeout, print, print)) as pool:
        warm_up = Batch(Whole(), np.empty((0, 2)), 0)
        for _ in range(2 * size):
            pool.advance(warm_up, 0)
        while not (arrival := pool.advance(batch, 1)):
            pass
    return arrival[1]


@pytest.mark.parametrize("of_machine", [True, False])
def test_workers_that_die_together_are_one_attempt(of_machine):
    def script(worker, made):
        if len(made) == 16:
            for each in reversed(made):
                each.die(of_machine)
        return len(made) == 16

    assert value_from_pool(script, size=16).values.tolist() == [3]


def test_a_point_is_not_blamed_for_machines_that_are_lost_one_after_another():
    assert value_from_pool(lambda worker, made: len(made) < 8 and worker.die(True)).values.tolist() == [3]


def test_a_lost_machine_that_falls_silent_is_no_timeout():
    start = time.monotonic()
    records = value_from_pool(lambda worker, made: len(made) == 1 and worker.die(True, False), timeout=0.05)
    assert (records.values.tolist(), time.monotonic() - start >= 0.05) == ([3], True)


def test_a_point_that_brings_every_machine_down_stops_the_run_and_is_not_skipped():
    records = value_from_pool(lambda worker, made: worker.die(True))
    assert (len(records.values), type(records.error)) == (0, Outage)


def test_a_point_that_crashes_three_workers_has_failed():
    assert "each of 3 attempts" in value_from_pool(lambda worker, made: worker.die(False), size=4).causes[0]


def test_a_start_that_fails_is_named():
    assert "The start, x0, has no value: ArithmeticError: no mesh." in run(Licensed(edge=1), x0=2).message
    assert "The start, x0, has no value" in run(lambda x: math.nan if x[0] == 2 else 1.0, x0=2).message
    with pytest.raises(ArithmeticError, match="at the start"):
        run(Licensed(edge=1), x0=2, on_error="raise")


@pytest.mark.parametrize("vectorized", [False, True])
def test_nan_is_counted(vectorized):
    seen = []

    def cost(x):
        seen.append(int(np.sum(x[..., 0] > 1)))
        return np.where(x[..., 0] > 1, math.nan, 1.0)

    result = run(cost, vectorized=vectorized, on_error="raise")
    assert (result.nan_nfev, result.failed_nfev) == (sum(seen), 0)
    assert f"{sum(seen)} of the evaluations gave NaN" in result.message


def test_minus_infinity_is_said_with_its_place():
    calls, points = itertools.count(1), []

    def cost(x):
        points.append(x.copy())
        return -math.inf if next(calls) == 70 else 1.0

    result = run(cost)
    assert (result.fun, result.x.tolist()) == (-math.inf, points[69].tolist())
    assert "returned -inf, as log(0) does, at evaluation 70." in result.message
